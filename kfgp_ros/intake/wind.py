"""Screens the measured wind, since one wrong message would shift the map for good."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any, NamedTuple

from kfgp_ros.intake.clock import Clock, Moment
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Cause, Ledger, Rejection
from kfgp_ros.intake.readings import WindReader
from kfgp_ros.parameters import Parameters

# A change of more m/s than this is believed only if the next messages confirm it.
_WILD = 30.0
# Once the usual change is known, one of so many times that, and of so many m/s, is suspect too.
_SUSPECT_FACTOR, _LEAST_SUSPECT, _FEWEST_CHANGES = 8.0, 8.0, 3
_SUSPECT_AT_FIRST = 15.0  # plus the wind's speed, since strong winds gust more


class _Held(NamedTuple):
    wind: list[float]
    since: float
    arrival: Moment


class WindGate:
    """Hands each wind that it believes to `use`, with the time from which it holds."""

    def __init__(
        self,
        parameters: Parameters,
        frame: MapFrame,
        clock: Clock,
        ledger: Ledger,
        first_guess: Sequence[float],
        use: Callable[[list[float], float], None],
    ) -> None:
        self._read = WindReader(parameters, frame, clock)
        self._clock, self._ledger, self._account, self._use = clock, ledger, ledger.wind, use
        self._is_on = bool(parameters["gate.deviations"])
        self._confirmations = parameters["gate.confirmations"]
        self._wind = list(first_guess)
        self._changes: deque[float] = deque(maxlen=32)
        self._held: list[_Held] = []
        self._before_first_tick: Any = None

    def add(self, message: Any) -> None:
        self._account.received += 1
        if self._clock.has_started:
            self.tick(expire=False)
            self._judge(message)
            return
        # It may be sent only once, so the latest is kept.
        if self._before_first_tick is not None:
            self._ledger.reject(self._account, Cause.NO_CLOCK)
        self._before_first_tick = message

    def tick(self, expire: bool = True, last_call: bool = False) -> None:
        """A suspect wind that nothing has contradicted counts in the end, but not a wild one."""
        if self._before_first_tick is not None and self._clock.has_started:
            message, self._before_first_tick = self._before_first_tick, None
            self._judge(message)
        if self._held and expire and (last_call or self._clock.has_waited(self._held[-1].arrival)):
            self._decide(math.dist(self._held[-1].wind, self._wind) <= _WILD)

    def clear(self) -> None:
        if self._held:
            self._ledger.reject(self._account, Cause.RESET, count=len(self._held))
        self._held = []

    def _judge(self, message: Any) -> None:
        try:
            wind, since = self._read(message)
        except Rejection as rejection:
            self._ledger.reject(self._account, rejection.cause, rejection.detail)
            return
        limit = self._limit
        is_usual = math.dist(wind, self._wind) <= limit
        if self._held and (is_usual or math.dist(wind, self._held[-1].wind) > _WILD):
            self._decide(False)
        self._held.append(_Held(wind, since, self._clock.now))
        if is_usual or len(self._held) >= self._confirmations:
            self._decide(True)

    @property
    def _limit(self) -> float:
        if not self._is_on:
            return math.inf
        if len(self._changes) < _FEWEST_CHANGES:
            return min(_SUSPECT_AT_FIRST + math.hypot(*self._wind), _WILD)
        return min(max(_SUSPECT_FACTOR * median(self._changes), _LEAST_SUSPECT), _WILD)

    def _decide(self, is_believed: bool) -> None:
        held, self._held = self._held, []
        for wind, since, _ in held:
            change = math.dist(wind, self._wind)
            if not is_believed:
                self._ledger.reject(self._account, Cause.OUTLIER, f"a change of {change:.0f} m/s")
                continue
            self._use(wind, since)
            self._changes.append(change)
            self._wind, self._account.latest_stamp = wind, since
            self._account.used += 1
