"""Hands a plan from `plans` to ROS 2's launch system. Only the launch files import this."""

import atexit
import os
import shutil
import signal
import sys
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from ament_index_python.packages import (
    PackageNotFoundError,
    get_package_share_directory,
    get_packages_with_prefixes,
)
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.logging import get_logger
from launch_ros.actions import Node

from kfgp_ros.nodes.launching.arguments import Argument, is_own_command, strangers
from kfgp_ros.nodes.launching.gazebo_paths import search_paths
from kfgp_ros.nodes.launching.plans import ARGUMENTS, Gazebo, MakePlan, plan
from kfgp_ros.nodes.launching.tether import ending_with_parent, tethered


def describe(name: str) -> LaunchDescription:
    return describe_plan(ARGUMENTS[name], partial(plan, name))


def describe_plan(known: Mapping[str, Argument], make_plan: MakePlan) -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(key, default_value=argument.default, description=argument.help)
        for key, argument in known.items()
    ]
    start = OpaqueFunction(function=_actions, args=[known, make_plan])
    return LaunchDescription([*declarations, start])


def _actions(
    context: LaunchContext, known: Mapping[str, Argument], make_plan: MakePlan
) -> list[Action]:
    scratch = Path(tempfile.mkdtemp(prefix="kfgp_ros_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    given = context.launch_configurations
    for warning in strangers(known, given, is_own_command(sys.argv, _share("kfgp_ros"))):
        get_logger("kfgp_ros").warning(warning)
    planned = make_plan(given, _share("kfgp_ros"), scratch)
    actions = _gazebo(planned.gazebo) if planned.gazebo else []
    # A prefix of ours would replace the user's, such as a debugger.
    prefix = "" if given.get("launch-prefix") else " ".join(ending_with_parent())
    for process in planned.processes:
        _share(process.package)  # names a missing package before anything has started
        node = Node(
            package=process.package,
            executable=process.executable,
            exec_name=process.executable,
            namespace=planned.namespace_for(process) or None,
            parameters=process.parameters,
            arguments=process.arguments,
            output="screen",
            prefix=prefix or None,
            on_exit=_end_all if process.essential else None,
        )
        actions.append(node)
    return actions


def _gazebo(gazebo: Gazebo) -> list[Action]:
    if not shutil.which("gz"):
        raise ValueError(
            "Gazebo's command gz is missing; on Ubuntu, install it with "
            "`sudo apt install ros-$ROS_DISTRO-ros-gz`, and source ROS 2 again"
        )
    shares = [Path(prefix, "share", name) for name, prefix in get_packages_with_prefixes().items()]
    paths = search_paths(os.environ, shares, gazebo.original_world)
    return [
        ExecuteProcess(
            cmd=tethered(command),
            name=name,
            additional_env=paths,
            output="screen",
            on_exit=_end_all,
        )
        for name, command in gazebo.commands.items()
    ]


def _end_all(event: ProcessExited, context: LaunchContext) -> list[Action]:
    """After a crash the launch fails too, which only an exception brings about."""
    # Ctrl-C ends a process that is still starting by the signal itself.
    if event.returncode not in (0, -signal.SIGINT) and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")
    return [] if context.is_shutdown else [Shutdown(reason=f"{event.process_name} ended")]


def _share(package: str) -> Path:
    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        raise ValueError(
            f"the ROS package {package} is missing; on Ubuntu, install it with "
            f"`sudo apt install ros-$ROS_DISTRO-{package.replace('_', '-')}`"
        ) from None
