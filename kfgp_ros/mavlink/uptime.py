"""Brings a vehicle's times since boot onto the map's, since a radio delivers in bursts."""

from kfgp_ros.intake.clock import Clock
from kfgp_ros.intake.ledger import Rejection
from kfgp_ros.intake.stamps import Stamps
from kfgp_ros.parameters import Parameters

_SINCE_BOOT = Parameters({"inputs.stamp": "boot"})
# Positions that stay so many seconds late for so many are on a slow clock, such as a simulator's.
_LATE, _LASTING = 1.0, 5.0


class Uptime:
    """Times are given in seconds; 0 stands for none."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._on_time_at = self._latest_reading = 0.0
        self._start_over()

    def of_position(self, uptime: float) -> float:
        time = self._time(self._positions, uptime)
        if self._clock.now.clock - time <= _LATE:
            self._on_time_at = self._clock.now.clock
        elif self._clock.now.clock - self._on_time_at > _LASTING:
            self._start_over()
        return time

    def of_reading(self, uptime: float) -> float:
        """A payload may have a clock of its own, or send one number for the time."""
        is_timed, self._latest_reading = uptime != self._latest_reading, uptime
        return self._time(self._readings, uptime if is_timed else 0.0)

    def _start_over(self) -> None:
        self._positions = Stamps(_SINCE_BOOT, "", self._clock)
        self._readings = Stamps(_SINCE_BOOT, "", self._clock, leader=self._positions)

    def _time(self, stamps: Stamps, uptime: float) -> float:
        try:
            return stamps.time_of(uptime)
        except Rejection:  # the estimator will count it as too old
            return self._clock.oldest_usable
