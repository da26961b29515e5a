"""The air that the drones have lately flown through."""

import numpy as np
from scipy.spatial import cKDTree

from kfgp_ros.core.linalg import Array

_NEAREST = 8
_KEPT = 3.0  # fading times


class Trails:
    """A learned model may take a border for settled, or for never settled. This knows no model."""

    def __init__(self) -> None:
        self._places, self._times = np.empty((0, 3)), np.empty(0)

    def add(self, positions: Array, time: float, fading: float) -> None:
        kept = (self._times < time) & (self._times > time - _KEPT * fading)
        self._places = np.vstack([self._places[kept], positions])
        self._times = np.append(self._times[kept], np.full(len(positions), time))

    def neglect(
        self, points: Array, time: float, wind: Array, reach: Array, fading: float
    ) -> Array:
        """For (n, d) points: 0 in air that was just flown through, and 1 far from any."""
        ages, dimension = time - self._times, points.shape[1]
        air = (self._places + ages[:, None] * wind)[:, :dimension]
        tree = cKDTree(np.column_stack([air / reach, np.maximum(ages, 0) / fading]))
        distances, _ = tree.query(
            np.column_stack([points / reach, np.zeros(len(points))]), distance_upper_bound=3
        )
        return 1 - np.exp(-(distances**2) / 2)
