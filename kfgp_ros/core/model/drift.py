"""The frame that moves with the wind, in which the kernel is separable."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kfgp_ros.core.linalg import Array

_MAX_KNOTS = 4096


def blown_back(gaps: Array, speed: float, lags: Array) -> Array:
    """Gaps on the ground along one axis, as gaps in air that moves at a steady speed."""
    return gaps - speed * lags if speed else gaps


@dataclass(frozen=True)
class Drift:
    """∫ wind dt for a wind that is constant from each knot to the next.

    Older knots are kept so that a late sample is placed by the wind of its own time.
    """

    times: Array  # (k,), rising
    displacements: Array  # (k, d), at those times
    winds: Array  # (k, d), from those times on

    @classmethod
    def steady(cls, wind: Any, start: float = 0.0) -> "Drift":
        return cls(np.array([start]), np.zeros((1, len(wind))), np.array([wind], dtype=float))

    def displacement(self, times: Array | float) -> Array:
        """How far the air has moved by each of (n,) times, as (n, d); or by one time, as (d,)."""
        knots = np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)
        elapsed = np.asarray(times - self.times[knots])
        return self.displacements[knots] + self.winds[knots] * elapsed[..., None]

    def to_air(self, places: Array, times: Array | float) -> Array:
        """Where the air that is over these places at these times was at the start."""
        return places - self.displacement(times)

    def to_ground(self, places: Array, times: Array | float) -> Array:
        return places + self.displacement(times)

    def starting_at(self, start: float) -> "Drift":
        """The same winds from `start` on, with the displacement counted from there."""
        current = max(int(np.searchsorted(self.times, start, side="right")) - 1, 0)
        times, winds = np.append(start, self.times[current + 1 :]), self.winds[current:]
        legs = np.diff(times)[:, None] * winds[:-1]
        return Drift(times, np.vstack([np.zeros_like(winds[0]), legs.cumsum(axis=0)]), winds)

    def changed(self, wind: Array, time: float) -> "Drift":
        """With a new wind from `time` on, or from the last change if that came later."""
        time = max(time, self.times[-1])
        earlier = np.flatnonzero(self.times < time)[-_MAX_KNOTS:]
        return Drift(
            np.append(self.times[earlier], time),
            np.vstack([self.displacements[earlier], self.displacement(time)]),
            np.vstack([self.winds[earlier], wind]),
        )
