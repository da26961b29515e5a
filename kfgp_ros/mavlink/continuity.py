"""Tells whether the packets under one system id come from one vehicle, in one unbroken flight."""

import math
from collections import deque
from collections.abc import Hashable

from kfgp_ros.mavlink.places import Place

SETTLING = 2.0  # seconds of listening in which a second vehicle would show

# A restart breaks everything once. So many breaks at different times, this close, are two vehicles.
_CLASH_BREAKS, _CLASH_WITHIN = 3, 10.0
_REORDERED = 1.0  # seconds by which a packet may be overtaken
_SLACK, _SLACK_SPEED = 20.0, 30.0  # m and m/s beyond what the reported speeds explain


class Continuity:
    def __init__(self) -> None:
        self.cause = ""  # of the latest break
        self._breaks: deque[float] = deque(maxlen=_CLASH_BREAKS)
        self._clashed_at = -math.inf
        self._traits: dict[str, Hashable] = {}
        self._latest: tuple[float, Place, float] | None = None

    def expect(self, trait: str, value: Hashable, now: float) -> None:
        """Something that stays the same for one vehicle."""
        if self._traits.setdefault(trait, value) != value:
            self._traits[trait] = value
            self._break(f"its {trait} has changed", now)

    def follow(self, uptime: float, place: Place, speed: float, now: float) -> None:
        former, self._latest = self._latest, (uptime, place, speed)
        if not former:
            return
        elapsed, distance = uptime - former[0], math.hypot(*place.apart(former[1]))
        if elapsed < -_REORDERED:
            self._break("its clock has gone back, as at a restart", now)
        elif distance > _SLACK + (max(speed, former[2]) + _SLACK_SPEED) * abs(elapsed):
            self._break(f"its position has leapt by {distance:.0f} m", now)

    def is_broken(self, now: float) -> bool:
        return bool(self._breaks) and now - self._breaks[-1] < SETTLING

    def is_clashing(self, now: float) -> bool:
        return now - self._clashed_at < _CLASH_WITHIN

    def _break(self, cause: str, now: float) -> None:
        self.cause = cause
        if now not in self._breaks:
            self._breaks.append(now)
        if len(self._breaks) == _CLASH_BREAKS and now - self._breaks[0] < _CLASH_WITHIN:
            self._clashed_at = now
