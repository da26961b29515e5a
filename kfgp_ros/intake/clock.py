"""The policy for time: only the node's clock moves it, and each stamp is judged against that."""

import math
from collections import deque
from typing import Any, NamedTuple

from kfgp_ros.intake.ledger import Cause, Rejection
from kfgp_ros.parameters import Parameters

# Simulated time that goes back by more than this has started over.
_JUMP = 1.0
# A system clock that parts from steady time by more than this at once has been set.
# NTP steps it by no less than 0.128 s.
_STEP = 0.1
_STEPS_KEPT = 8

# For this much real time after a jump back, messages from before it may still be under way.
_STRAGGLING = 2.0

# So many leaps to and fro, each within so many real seconds of the last, are two clocks.
_RIVAL_LEAPS, _RIVAL_PAUSE = 6, 10.0

# A few messages may fall into a pause of the simulator. So many are a flight without a clock.
_MOST_AT_ONE_TICK = 20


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
    """The map's time: the node's clock, less any steps by which the system clock was set.

    `resumed_at` and `shift` are those of a checkpoint that was loaded.
    """

    def __init__(
        self, parameters: Parameters, resumed_at: float | None = None, shift: float = 0.0
    ) -> None:
        self._max_age = parameters["timing.max_age"]
        self._max_lead = parameters["timing.max_lead"]
        self._max_wait = parameters["timing.max_wait"]
        self._is_simulated = parameters["use_sim_time"]
        self.now = Moment(0.0, 0.0)
        self.jumps = 0  # how often time has started over
        self.has_started = False  # simulated time reads zero until its first tick
        self.shift = 0.0 if self._is_simulated else shift  # the node's clock, less the map's time
        self._former_shifts: deque[float] = deque(maxlen=_STEPS_KEPT)
        self._stepped_at = -math.inf
        self._highest = -math.inf if resumed_at is None else resumed_at - self._max_lead
        self._before_jump = Moment(0.0, -math.inf)
        self._rivalry = _Rivalry()
        self._first_arrival, self._arrivals = self.now, 0  # of unstamped messages, at this tick

    def advance(self, now: Moment) -> bool:
        """Follow the node's clock. Returns whether time has started over."""
        if not (self.has_started or now.clock):
            self.now = now
            return False
        if self._is_simulated:
            if self._rivalry.is_intruder(now):
                now = Moment(self.now.clock, now.real)
        elif self.has_started:
            self._follow_system_clock(now)
            return False
        self.has_started, self.now = True, Moment(self.time_at(now.clock), now.real)
        jumped = self.now.clock < self._highest - _JUMP
        if jumped:
            self._before_jump, self.jumps = Moment(self._highest, now.real), self.jumps + 1
        self._highest = self.now.clock if jumped else max(self._highest, self.now.clock)
        return jumped

    @property
    def fault(self) -> str:
        """Why the clock cannot be trusted now, if so."""
        if not self.has_started:
            return "use_sim_time is set, but no time has come on /clock"
        if apart := self._rivalry.apart(self.now.real):
            return (
                f"/clock has two publishers, {apart:.0f} s apart, and the earlier is followed; "
                "stop one of them"
            )
        return ""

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
            return self._arrival()
        if stamp == 0 and now.clock > _JUMP:
            raise Rejection(Cause.ZERO_STAMP)
        time = stamp - self.shift
        if self._former_shifts and not self._is_recent(time, self._stepped_at):
            # It was stamped before the step, or on a computer whose clock was not set.
            formers = (stamp - shift for shift in self._former_shifts)
            recent = [former for former in formers if self._is_recent(former, -math.inf)]
            time = max(recent, default=time)
        if now.clock - time > self._max_age:
            raise Rejection(Cause.TOO_OLD, f"by {now.clock - time:.1f} s")
        may_straggle = now.real - self._before_jump.real < _STRAGGLING and self.is_early(time)
        if may_straggle and abs(time - self._before_jump.clock) < time - now.clock:
            raise Rejection(Cause.RESET, "the clock jumped back")
        return time

    def is_early(self, time: float) -> bool:
        return time > self.now.clock + self._max_lead or not self.has_started

    def is_still_early(self, time: float, arrival: Moment, last_call: bool = False) -> bool:
        """Whether an early message should wait on. Raises once it has waited long enough."""
        if not self.is_early(time):
            return False
        if not (last_call or self.now.real - arrival.real > self._max_wait):
            return True
        if not self.has_started:
            raise Rejection(Cause.NO_CLOCK)
        raise Rejection(Cause.FUTURE_STAMP, f"by {time - self.now.clock:.1f} s")

    def has_waited(self, arrival: Moment) -> bool:
        """By both clocks: a slow simulator needs longer in real time, a fast one in its own."""
        return min(self.now.clock - arrival.clock, self.now.real - arrival.real) > self._max_wait

    @property
    def oldest_usable(self) -> float:
        return self.now.clock - self._max_age - self._max_wait

    def _follow_system_clock(self, now: Moment) -> None:
        step = self.time_at(now.clock) - self.now.clock - (now.real - self.now.real)
        if abs(step) > _STEP:
            self._former_shifts.append(self.shift)
            self._stepped_at = self.now.clock
            self.shift += step
        self.now = Moment(self.time_at(now.clock), now.real) if self.shift else now

    def _is_recent(self, time: float, since: float) -> bool:
        return time >= max(since, self.now.clock - self._max_age) and not self.is_early(time)

    def _arrival(self) -> float:
        """Refused while time stands still, or a whole flight would land on one spot."""
        if not self.has_started:
            raise Rejection(Cause.NO_CLOCK)
        if self.now.clock != self._first_arrival.clock:
            self._first_arrival, self._arrivals = self.now, 0
        self._arrivals += 1
        still_for = self.now.real - self._first_arrival.real
        if self._arrivals > _MOST_AT_ONE_TICK and still_for > max(self._max_wait, _JUMP):
            raise Rejection(Cause.NO_CLOCK, f"it has stood still for {still_for:.0f} s")
        return self.now.clock


class _Rivalry:
    """Tells two publishers of simulated time from restarts: they leap to and fro by one amount."""

    def __init__(self) -> None:
        self._reading = math.nan
        self._leap, self._leapt_at, self._leaps = 0.0, -math.inf, 0

    def is_intruder(self, now: Moment) -> bool:
        """Whether this reading is the later clock's, while the earlier one still ticks."""
        leap, self._reading = now.clock - self._reading, now.clock
        if abs(leap) > _JUMP:
            is_undone = abs(leap + self._leap) < 0.2 * abs(leap)
            goes_on = is_undone and now.real - self._leapt_at < _RIVAL_PAUSE
            self._leaps = self._leaps + 1 if goes_on else 1
            self._leap, self._leapt_at = leap, now.real
        is_ahead = self._leaps >= _RIVAL_LEAPS and self._leap > 0
        return is_ahead and now.real - self._leapt_at < _STRAGGLING

    def apart(self, real_time: float) -> float:
        """By how much the two differ; 0 if there is only one."""
        goes_on = self._leaps >= _RIVAL_LEAPS and real_time - self._leapt_at < _RIVAL_PAUSE
        return abs(self._leap) if goes_on else 0.0
