"""The air that the drones have lately flown through."""

import numpy as np
from scipy.spatial import cKDTree

from kfgp_ros.core.linalg import Array

_REACH = 0.4  # to each side, in length scales
_FADING = 6.0  # the time in which a drone flies this many length scales
_FARTHEST = 3.0  # reaches or fading times, beyond which a trail counts for nothing


class Trails:
    """They keep drones moving on, also where a rough model's variance never falls."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._places, self._times = np.empty((0, 3)), np.empty(0)
        self._now = 0.0

    def add(self, positions: Array, time: float, scales: Array) -> None:
        """(k, 3) positions. A jump back in time forgets what now lies ahead."""
        ages = (time - self._times) / self._fading(scales)
        kept = (ages >= 0) & (ages < _FARTHEST)
        self._places, self._times, self._now = self._places[kept], self._times[kept], time
        if ages[kept].min(initial=np.inf) > _REACH / _FADING / 4:
            self._places = np.vstack([self._places, positions])
            self._times = np.append(self._times, np.full(len(positions), time))

    def neglect(self, points: Array, time: float, wind: Array, scales: Array) -> Array:
        """Of the air at (n, d) points at `time`: 0 where a drone has just been, 1 far from any."""
        if not len(self._times):
            return np.ones(len(points))
        air = self._places[:, : len(scales)] + np.outer(time - self._times, wind)
        ages, reach = (self._now - self._times) / self._fading(scales), _REACH * scales
        distances, _ = cKDTree(np.column_stack([air / reach, ages])).query(
            np.pad(points / reach, [(0, 0), (0, 1)]), distance_upper_bound=_FARTHEST
        )
        return 1 - np.exp(-(distances**2) / 2)

    def _fading(self, scales: Array) -> float:
        return _FADING * float(scales[:2].mean()) / self._speed
