"""Hands a plan from `launching` to ROS 2's launch system. Only the launch files import this."""

import atexit
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from kfgp_ros.nodes.launching.plans import ARGUMENTS, plan


def describe(name: str) -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(key, default_value=argument.default, description=argument.help)
        for key, argument in ARGUMENTS[name].items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_actions, args=[name])])


def _actions(context: LaunchContext, name: str) -> list[Action]:
    scratch = Path(tempfile.mkdtemp(prefix="kfgp_ros_"))
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    planned = plan(name, context.launch_configurations, _share("kfgp_ros"), scratch)
    actions: list[Action] = []
    if planned.gazebo_arguments:
        source = PythonLaunchDescriptionSource(f"{_share('ros_gz_sim')}/launch/gz_sim.launch.py")
        arguments = {"gz_args": planned.gazebo_arguments, "on_exit_shutdown": "true"}
        actions.append(IncludeLaunchDescription(source, launch_arguments=arguments.items()))
    for process in planned.processes:
        _share(process.package)  # names a missing package before anything has started
        node = Node(
            package=process.package,
            executable=process.executable,
            namespace=planned.namespace or None,
            parameters=process.parameters,
            arguments=process.arguments,
            output="screen",
            on_exit=Shutdown(reason=f"{process.executable} ended") if process.essential else None,
        )
        actions.append(node)
    return actions


def _share(package: str) -> Path:
    try:
        return Path(get_package_share_directory(package))
    except PackageNotFoundError:
        raise ValueError(
            f"the ROS package {package} is missing; on Ubuntu, install it with "
            f"`sudo apt install ros-$ROS_DISTRO-{package.replace('_', '-')}`"
        ) from None
