"""The policy for time: only the node's clock moves it, and each stamp is judged against that."""

import math
from typing import Any, NamedTuple

from kfgp_ros.intake.ledger import Cause, Rejection
from kfgp_ros.parameters import Parameters

# A smaller step back is a correction of the system clock, not a bag that loops.
_JUMP = 1.0

# For this much real time after a jump back, messages from before it may still be under way.
_STRAGGLING = 2.0

_TOLERATED = 2.0
_LASTING = 10.0


class Moment(NamedTuple):
    """When something happened, by the node's clock and in steady real time. In a bag both agree."""

    clock: float
    real: float


def seconds(stamp: Any) -> float:
    """A `builtin_interfaces/Time` as a number."""
    return float(stamp.sec + stamp.nanosec * 1e-9)


def header_stamp(message: Any) -> float | None:
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return None if stamp is None else seconds(stamp)


class Clock:
    """Follows the node's clock. `resumed_at` is the time of a checkpoint that was loaded."""

    def __init__(self, parameters: Parameters, resumed_at: float | None = None) -> None:
        self._max_age = parameters["timing.max_age"]
        self._max_lead = parameters["timing.max_lead"]
        self._max_wait = parameters["timing.max_wait"]
        self.now = Moment(0.0, 0.0)
        self.shift = 0.0  # the node's clock, less the map's time
        self._has_run = False
        self._highest = -math.inf if resumed_at is None else resumed_at - self._max_lead
        self._before_jump = Moment(0.0, -math.inf)

    def advance(self, now: Moment) -> bool:
        """Whether the clock jumped back."""
        self.now = now
        # Simulated time reads zero until its first tick.
        self._has_run = self._has_run or now.clock != 0
        if not self._has_run:
            return False
        jumped = now.clock < self._highest - _JUMP
        if jumped:
            self._before_jump = Moment(self._highest, now.real)
        self._highest = now.clock if jumped else max(self._highest, now.clock)
        return jumped

    def stamp_of(self, time: float) -> float:
        """What the node's clock reads at this time of the map."""
        return time + self.shift

    def time_at(self, stamp: float) -> float:
        """The inverse of `stamp_of`."""
        return stamp - self.shift

    def time_of(self, stamp: float | None) -> float:
        """When a message with this stamp, or with none, counts. It may still be early."""
        now = self.now
        if stamp is None:
            return now.clock
        if stamp == 0 and now.clock > _JUMP:
            raise Rejection(Cause.ZERO_STAMP)
        if now.clock - stamp > self._max_age:
            raise Rejection(Cause.TOO_OLD, f"by {now.clock - stamp:.1f} s")
        may_straggle = now.real - self._before_jump.real < _STRAGGLING
        nearer_old_clock = abs(stamp - self._before_jump.clock) < stamp - now.clock
        if may_straggle and nearer_old_clock and self.is_early(stamp):
            raise Rejection(Cause.RESET, "the clock jumped back")
        return stamp

    def is_early(self, time: float) -> bool:
        return time > self.now.clock + self._max_lead

    def is_still_early(self, time: float, arrival: Moment) -> bool:
        """Whether an early message should wait on. Raises once it has waited long enough."""
        if not self.is_early(time):
            return False
        if self.now.real - arrival.real > self._max_wait:
            raise Rejection(Cause.FUTURE_STAMP, f"by {time - self.now.clock:.1f} s")
        return True

    def has_waited(self, arrival: Moment) -> bool:
        """By both clocks: a slow simulator needs longer in real time, a fast one in its own."""
        return min(self.now.clock - arrival.clock, self.now.real - arrival.real) > self._max_wait

    @property
    def oldest_usable(self) -> float:
        return self.now.clock - self._max_age - self._max_wait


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
