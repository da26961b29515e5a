"""Starts a node, refuses bad parameters in one line, and ends quietly on Ctrl-C."""

import signal
import sys
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from kfgp_ros.core.parameters import Parameters
from kfgp_ros.nodes.declarations import parameters_of

try:
    # Several times cheaper per message, but not in Humble.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    Executor = SingleThreadedExecutor


class SchemaNode(Node):
    """A node whose `settings` are its ROS parameters, checked against the schema.

    `groups` are the names and groups that it declares to ROS; none of them can change in flight
    unless the node says so.
    """

    def __init__(self, name: str, groups: tuple[str, ...], live: bool = False) -> None:
        super().__init__(name)
        self.settings: Parameters = parameters_of(self, groups, live)
        self.finished = False  # set it, and the process ends
        self.failure = ""  # set it too, and the process ends with this message and status 1

    def close(self) -> None:
        """Called once before the node is destroyed, while it can still publish and log."""


def run(make_node: Callable[[], SchemaNode]) -> int:
    """Spin the node until it is finished or interrupted. Returns the exit status."""
    interruptions: list[int] = []
    # rclpy's own handlers would pull the context from under a thread that is publishing.
    for number in (signal.SIGINT, signal.SIGTERM):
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
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
    return _refuse(node.failure) if node.failure else 0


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
