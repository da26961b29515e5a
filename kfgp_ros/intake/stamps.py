"""Finds a message's stamp, and brings a robot's own clock onto the node's."""

import math
from typing import Any

from kfgp_ros.intake.clock import Clock, header_stamp, seconds
from kfgp_ros.intake.fields import FieldPath
from kfgp_ros.intake.ledger import Cause, Rejection
from kfgp_ros.parameters import Parameters

_PER_SECOND = {"": 1, "s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}

# Stamps since boot that keep within so many seconds of the node's clock are on that clock.
_SAME_CLOCK = 0.5
_CRYSTAL_DRIFT = 1e-4
_REBOOT = 1.0  # seconds back

_TOLERATED = 2.0
_LASTING = 10.0


class Stamps:
    """When one stream's messages count. Streams that belong to no robot have the name "".

    Stamps since boot that keep close to those of `leader` are on the same clock.
    """

    def __init__(
        self, parameters: Parameters, robot: str, clock: Clock, leader: "Stamps | None" = None
    ) -> None:
        self._clock, self._leader = clock, leader
        self._kind = parameters.for_robot(robot, "inputs.stamp")
        self.are_trusted = self._kind != "arrival"
        field = parameters.for_robot(robot, "inputs.stamp_field")
        self._field = FieldPath(field, "inputs.stamp_field") if field else None
        self._latest, self._least_delay = math.inf, math.inf
        self.rebooted_at = -math.inf  # by the node's clock

    def read(self, message: Any) -> float | None:
        """As the sender wrote it, in seconds. A type without the field has its header's, if any."""
        if self._field is None:
            return header_stamp(message)
        try:
            found = self._field.find(message)
        except (AttributeError, IndexError, TypeError):
            return header_stamp(message)
        if hasattr(found, "nanosec"):
            return seconds(found)
        stamp = self._field(message) / _PER_SECOND[self._field.suffix]
        if not math.isfinite(stamp):
            raise Rejection(Cause.UNREADABLE, f"inputs.stamp_field: it is {stamp}")
        return stamp

    def time_of(self, stamp: float | None) -> float:
        if self._kind == "header":
            return self._clock.time_of(stamp)
        if self._kind == "arrival" or not stamp or not self._clock.has_started:
            return self._clock.time_of(None)
        return self._clock.time_of(stamp + self._offset(stamp))

    def _offset(self, stamp: float) -> float:
        """The quickest message so far is taken to have come at once."""
        delay = self._clock.now.clock - stamp
        if stamp < self._latest - _REBOOT:
            self._least_delay = delay
            self.rebooted_at = self._clock.now.clock
        else:
            drifted = self._least_delay + _CRYSTAL_DRIFT * (stamp - self._latest)
            self._least_delay = min(drifted, delay)
        self._latest = stamp
        led = (self._leader or self)._least_delay
        is_led = abs(led - self._least_delay) <= _SAME_CLOCK
        offset = self._clock.stamp_of(led if is_led else self._least_delay)
        return 0.0 if abs(offset) <= _SAME_CLOCK else offset


class Skew:
    """How far readings' stamps keep ahead of the latest pose's; 0 while they agree.

    After a burst, or a pause of the poses, they agree again. With two clocks they never do.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._since: tuple[float, float] | None = None

    def add(self, reading: float, latest_pose: float | None, clock: float) -> None:
        if latest_pose is None or abs(reading - latest_pose) <= _TOLERATED:
            self.seconds, self._since = 0.0, None
        elif self._since is None:
            self._since = (latest_pose, clock)
        elif min(latest_pose - self._since[0], clock - self._since[1]) > _LASTING:
            self.seconds = reading - latest_pose
