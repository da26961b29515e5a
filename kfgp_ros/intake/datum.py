"""Chooses the map's place on Earth from the first fixes, of which any one may be wrong."""

import math
from collections import deque

import numpy as np

from kfgp_ros.core.geodesy import Datum

Fix = tuple[float, float, float]  # latitude, longitude, altitude

# Fixes agree if they are within so many metres, across and in height.
_ACROSS, _HEIGHT = 1000.0, 100.0
# A receiver may repeat its last known place, so the very same fix must come this often, and for
# longer than so many seconds.
_REPEATS, _REPEATS_LAST = 3, 2.0
# A coordinate of exactly 0 is a half-filled fix, unless it lasts for so many seconds.
_ZERO_LASTS = 30.0


class DatumVote:
    """The datum is the earliest fix that a later one bears out."""

    def __init__(self) -> None:
        self._candidates: deque[tuple[float, Fix]] = deque(maxlen=512)
        self._zero_since = math.inf

    def add(self, time: float, fix: Fix, is_origin: bool = False) -> Datum | None:
        """An autopilot's origin never changes, so its repeats need not last."""
        if 0 in fix[:2]:
            self._zero_since = min(self._zero_since, time)
            if time - self._zero_since < _ZERO_LASTS:
                return None
        if (time, fix) in self._candidates:
            return None
        self._candidates.append((time, fix))
        times, fixes = zip(*self._candidates, strict=True)
        east, north, up = Datum(*fix).to_local(*np.transpose(fixes)).T
        is_near = (np.hypot(east, north) <= _ACROSS) & (np.abs(up) <= _HEIGHT)
        agreeing = [candidate for candidate, near in zip(fixes, is_near, strict=True) if near]
        has_lasted = is_origin or np.ptp(np.array(times)[is_near]) > _REPEATS_LAST
        is_borne_out = len(set(agreeing)) > 1 or (len(agreeing) >= _REPEATS and has_lasted)
        return Datum(*agreeing[0]) if is_borne_out else None
