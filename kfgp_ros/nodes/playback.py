"""The clock of a node that plays time: the simulator's and the log player's."""

import time
from collections.abc import Callable

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer
from rosgraph_msgs.msg import Clock as ClockMessage

from kfgp_ros.nodes.conversions import stamp


def real_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    """A timer that runs whatever simulated time does."""
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Playback:
    """Paces a timeline that begins at `start`, and says how its times are stamped.

    With `use_sim_time`, the timeline is the stamps, runs at `speed`, and goes out on `/clock`.
    Otherwise it is shifted to begin now, and runs with the wall clock.
    """

    def __init__(self, node: Node, start: float, speed: float, speed_name: str) -> None:
        simulated = node.get_parameter("use_sim_time").value
        if not simulated and speed != 1:
            raise ValueError(f"{speed_name} is {speed:g}; without use_sim_time it must be 1")
        self._publisher = node.create_publisher(ClockMessage, "/clock", 10) if simulated else None
        self._start, self._speed = start, speed
        self.restart()

    def restart(self) -> None:
        """Begin the timeline now: for a node that first waits for its subscribers."""
        self._began = time.monotonic()
        self._shift = 0.0 if self._publisher else time.time() - self._start

    @property
    def due(self) -> float:
        """How far the timeline should have come. A node may lag behind it."""
        return self._start + self._speed * (time.monotonic() - self._began)

    def stamped(self, timeline_time: float) -> float:
        """The time to put in a header."""
        return timeline_time + self._shift

    def announce(self, timeline_time: float) -> None:
        """Publish `/clock`, if this node owns it."""
        if self._publisher:
            self._publisher.publish(ClockMessage(clock=stamp(timeline_time)))
