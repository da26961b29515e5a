"""From the filter's latent Gaussian field to one that is skewed, or zero in most places."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from kfgp_ros.core.linalg import Array
from kfgp_ros.parameters import checked


@dataclass(frozen=True)
class Warp:
    """A rising function through the knots (latent, value), joined and continued by lines."""

    latent: Sequence[float]
    values: Sequence[float]

    def __post_init__(self) -> None:
        for field in ("latent", "values"):
            name = f"model.warp.{field}"
            knots = checked(name, getattr(self, field))
            if knots is None:
                raise ValueError(f"{name} is missing; a warp needs both lists of knots")
            if min(np.diff(knots)) <= 0:
                raise ValueError(f"{name} is {list(knots)}; each must be above the one before")
            object.__setattr__(self, field, knots)
        if len(self.latent) != len(self.values):
            raise ValueError(
                f"model.warp.latent has {len(self.latent)} knots and model.warp.values has "
                f"{len(self.values)}; they must have as many"
            )


_UNWARPED = (0.0, 1.0)


@dataclass(frozen=True)
class Link:
    """g, which turns the latent field z into the field: the warp, held level below the floor.

    The level is the floor's, or the first knot's if that is lower. So a floor can lie above the
    noise of clear air, and the map still show clear air at its true value.
    """

    warp: Warp | None = None
    floor: float | None = None

    @property
    def is_identity(self) -> bool:
        return self.warp is None and self.floor is None

    @property
    def lowest(self) -> float:
        """The field is never below this."""
        if self.floor is None:
            return -math.inf
        return min(self.floor, self.warp.values[0]) if self.warp else self.floor

    def field(self, latent: Array) -> Array:
        """g(z)."""
        knots, values, slopes = self._lines
        line = np.searchsorted(knots[1:-1], latent)
        return np.maximum(values[line] + slopes[line] * (latent - knots[line]), self.lowest)

    def latent(self, field: Array) -> Array:
        """The warp's inverse."""
        knots, values, slopes = self._lines
        line = np.searchsorted(values[1:-1], field)
        return knots[line] + (field - values[line]) / slopes[line]

    def slope(self, field: Array) -> Array:
        """The warp's slope where it has these values."""
        _, values, slopes = self._lines
        return slopes[np.searchsorted(values[1:-1], field)]

    def floored(self, readings: Array) -> np.ndarray:
        """Which readings say only that the field is at or below the floor."""
        return readings <= (-math.inf if self.floor is None else self.floor)

    def observed(self, readings: Array, noise: Array) -> tuple[Array, Array]:
        """Readings and their noise variances as latent ones. A floored one gives the floor's."""
        raised = readings if self.floor is None else np.maximum(readings, self.floor)
        if self.warp is None:
            return raised, noise
        return self.latent(raised), noise / self.slope(raised) ** 2

    def exceedance(self, mean: Array, variance: Array, threshold: float) -> Array:
        """P(g(z) > threshold) for a Gaussian z."""
        if threshold < self.lowest:
            return np.ones(np.shape(mean))
        return ndtr((mean - self.latent(np.array(threshold))) / _deviation(variance))

    def moments(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """The mean and variance of g(z) for a Gaussian z, summed over g's straight parts."""
        if self.is_identity:
            return mean, variance
        deviation, median = _deviation(variance), self.field(mean)
        knots, values, slopes = self._lines
        bottom = -math.inf if self.floor is None else float(self.latent(np.array(self.lowest)))
        edges = np.maximum([bottom, *knots[1:-1], math.inf], bottom)
        below = _partial_moments((bottom - mean) / deviation)
        # Moments about the median lose no digits to a high level.
        level = 0.0 if self.floor is None else self.lowest - median
        first, second = level * below[0], level**2 * below[0]
        for knot, value, slope, edge in zip(knots, values, slopes, edges[1:], strict=False):
            above = _partial_moments((edge - mean) / deviation)
            (mass, tilt, spread), below = above - below, above
            offset, gain = value + slope * (mean - knot) - median, slope * deviation
            first += offset * mass + gain * tilt
            second += offset**2 * mass + 2 * offset * gain * tilt + gain**2 * spread
        return median + first, np.maximum(second - first**2, 0)

    @cached_property
    def _lines(self) -> tuple[Array, Array, Array]:
        knots, values = (self.warp.latent, self.warp.values) if self.warp else (_UNWARPED,) * 2
        return np.array(knots), np.array(values), np.diff(values) / np.diff(knots)


def _deviation(variance: Array) -> Array:
    return np.sqrt(np.maximum(variance, 1e-300, dtype=float))


def _partial_moments(limits: Array) -> Array:
    """∫ uᵏ φ(u) du up to each limit, for k = 0, 1 and 2."""
    limits = np.clip(limits, -30, 30)
    mass, density = ndtr(limits), np.exp(-(limits**2) / 2) / math.sqrt(2 * math.pi)
    return np.array([mass, -density, mass - limits * density])
