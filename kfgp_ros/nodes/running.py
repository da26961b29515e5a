"""Starts a node with the schema's parameters, refuses bad ones in one line, and ends quietly."""

import signal
import sys
import time
from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions

from kfgp_ros.logs.parameter_files import unread_section, without_unset
from kfgp_ros.nodes.distributions import Executor, overrides
from kfgp_ros.parameters import SCHEMA, Parameters, find

# Reliable, and a late joiner gets the last one.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_PARTING = 2.0  # seconds


class SchemaNode(Node):
    """A node whose `settings` are its ROS parameters, checked against the schema.

    `groups` are the names and groups that it declares to ROS; none of them can change in flight
    unless the node says so.
    """

    def __init__(self, name: str, groups: tuple[str, ...], live: bool = False) -> None:
        super().__init__(name)
        self.settings: Parameters = parameters_of(self, groups, live)
        self.unread_files = _unread_files(self, name)  # a warning, or empty
        if self.unread_files:
            self.get_logger().warning(self.unread_files)
        self.finished = False  # set it, and the process ends
        self.failure = ""  # set it too, and the process ends with this message and status 1

    def close(self) -> None:
        """Called once before the node is destroyed, while it can still publish and log."""


def run(make_node: Callable[[], SchemaNode]) -> int:
    """Spin the node until it is finished or interrupted. Returns the exit status."""
    interruptions: list[int] = []
    # rclpy's own handlers would pull the context from under a thread that is publishing.
    endings = (signal.SIGINT, signal.SIGTERM, *_hangup())
    for number in endings:
        signal.signal(number, lambda received, _: interruptions.append(received))
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        return _refuse(_argument_problem(error))
    try:
        node = make_node()
    except (ValueError, OSError) as error:
        rclpy.shutdown()
        return _refuse(str(error))

    executor: Any = Executor()
    executor.add_node(node)
    try:
        while not (interruptions or node.finished):
            executor.spin_once(timeout_sec=0.1)
    finally:
        node.close()
        _deliver_the_last(node)
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
        # Python restores the default handlers as it ends, and a second Ctrl-C would then kill it.
        for number in endings:
            signal.signal(number, signal.SIG_IGN)
    return _refuse(node.failure) if node.failure else 0


def _deliver_the_last(node: Node) -> None:
    """On a busy computer, a last message such as a stop would otherwise end with the process."""
    deadline = time.monotonic() + _PARTING
    for publisher in node.publishers:
        if (left := deadline - time.monotonic()) > 0:
            publisher.wait_for_all_acked(Duration(seconds=left))


def _hangup() -> list[signal.Signals]:
    """SIGHUP, unless `nohup` has asked that it be ignored."""
    number = getattr(signal, "SIGHUP", None)
    return [number] if number and signal.getsignal(number) != signal.SIG_IGN else []


def _unread_files(node: Node, usual_name: str) -> str:
    full_name = f"{node.get_namespace().rstrip('/')}/{node.get_name()}"
    files = [path for flag, path in pairwise(sys.argv) if flag == "--params-file"]
    return "; ".join(filter(None, (unread_section(path, full_name, usual_name) for path in files)))


def _argument_problem(error: RuntimeError) -> str:
    text = " ".join(str(error).split())
    if "Sequence should be of same type" in text:
        return f"ROS 2 wants a list's numbers alike: write [9.0, 0.5], not [9, 0.5]. {text}"
    if "Error parsing a event" in text:
        return f"the parameter file must be YAML, indented with spaces and saved as UTF-8. {text}"
    if "No value at line" in text:
        return f"a name in the parameter file has no value. {text}"
    return text


def _refuse(reason: str) -> int:
    print(f"{sys.argv[0].rsplit('/', 1)[-1]}: {reason}", file=sys.stderr, flush=True)
    return 1


def parameters_of(node: Node, groups: tuple[str, ...], live: bool) -> Parameters:
    """Check every value that the node was started with, and declare those in `groups`."""
    parameters = Parameters(without_unset(overrides(node)))
    declare(node, values_in(parameters, groups), live)
    # ROS declares this one itself, and would let it swap the clock in flight.
    node.set_descriptor("use_sim_time", _descriptor("use_sim_time", live))
    return parameters


def values_in(parameters: Parameters, groups: tuple[str, ...]) -> dict[str, Any]:
    names = {**SCHEMA, **parameters.given}
    return {name: parameters[name] for name in names if name.split(".")[0] in groups}


def declare(node: Node, values: Mapping[str, Any], live: bool) -> None:
    """With `live`, the parameters that the schema calls live are left writable."""
    for name, value in values.items():
        if not node.has_parameter(name):
            descriptor = _descriptor(name, live)
            node.declare_parameter(name, _ros_value(value), descriptor, ignore_override=True)


def undeclared_problem(name: str) -> str:
    """Why a name that the node has not declared cannot be set."""
    try:
        find(name)
    except ValueError as error:
        return str(error)
    return f"{name} is not a parameter that this node can change in flight"


def _descriptor(name: str, live: bool) -> ParameterDescriptor:
    parameter = find(name)
    unit = f" [{parameter.unit}]" if parameter.unit else ""
    return ParameterDescriptor(
        description=parameter.description + unit,
        additional_constraints=parameter.allowed,
        read_only=not (live and parameter.live),
        # The schema checks types itself, and lets 80 or "1e-8" stand for a float.
        dynamic_typing=True,
    )


def _ros_value(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value) or [""]
    return value
