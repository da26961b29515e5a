"""Space kernels: how the field at two places is correlated."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from kfgp_ros.core.linalg import Array
from kfgp_ros.parameters import checked


class SpaceKernel(ABC):
    """A covariance k(x, x') between places, in units of the model's variance.

    Subclass it for a kernel of your own, stationary or not. Make it a dataclass of plain values
    if checkpoints are to rebuild it.
    """

    @property
    @abstractmethod
    def dimension(self) -> int:
        """How many coordinates a place has: 1, 2 or 3."""

    @abstractmethod
    def covariance(self, first: Array, second: Array) -> Array:
        """k between each of (m, d) places and each of (n, d) places, as a new (m, n) array."""

    def variance(self, points: Array) -> Array:
        """k(x, x) at (n, d) places. Override it where there is a quicker way."""
        chunks = np.array_split(points, len(points) // 64 + 1)
        return np.concatenate([self.covariance(chunk, chunk).diagonal() for chunk in chunks])


@dataclass(frozen=True)
class RadialKernel(SpaceKernel):
    """A function of d, the distance counted in length scales, of which there is one per axis."""

    length_scale: Sequence[float]

    # `profile` wants (stretch × d)², and stretching the points is cheaper than the distances.
    stretch: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        scales = checked("model.space.length_scale", self.length_scale)
        object.__setattr__(self, "length_scale", scales)

    @property
    def dimension(self) -> int:
        return len(self.length_scale)

    @property
    def axis_scales(self) -> Array:
        """stretch over each length scale."""
        return self.stretch / np.array(self.length_scale)

    @cached_property
    def metric(self) -> Array:
        """(d, d). A gap times this has the length stretch × d. Only y may leak into x."""
        return np.diag(self.axis_scales)

    def covariance(self, first: Array, second: Array) -> Array:
        # A nearby origin keeps the digits of UTM-sized coordinates.
        origin, metric = first[0] if len(first) else 0.0, self.metric
        squared = cdist((first - origin) @ metric, (second - origin) @ metric, "sqeuclidean")
        return self.profile(squared)

    def at_gaps(self, gaps: list[Array]) -> Array:
        """k for places that are so far apart along each axis, in arrays of any one shape."""
        metric, squared = self.metric, np.zeros(gaps[0].shape)
        for axis, gap in enumerate(gaps):
            scaled = gap * metric[axis, axis]
            if axis == 0 and len(gaps) > 1 and metric[1, 0]:
                scaled += gaps[1] * metric[1, 0]
            squared += np.square(scaled, out=scaled)
        return self.profile(np.minimum(squared, 1e4, out=squared))

    def variance(self, points: Array) -> Array:
        return np.ones(len(points))

    @abstractmethod
    def profile(self, squared: NDArray) -> NDArray:
        """k from (stretch × d)², in that array's precision. The array is overwritten."""


class GaussianSpace(RadialKernel):
    """exp(−d²/2): infinitely smooth."""

    stretch = 0.5**0.5

    def profile(self, squared: NDArray) -> NDArray:
        return np.exp(np.negative(squared, out=squared), out=squared)


class ExponentialSpace(RadialKernel):
    """exp(−d): continuous, but rough."""

    def profile(self, squared: NDArray) -> NDArray:
        return np.exp(_negative_root(squared), out=squared)


class Matern32Space(RadialKernel):
    """(1 + s) exp(−s) with s = √3 d: differentiable once."""

    stretch = 3**0.5

    def profile(self, squared: NDArray) -> NDArray:
        exponent = _negative_root(squared)
        polynomial = 1 - exponent
        polynomial *= np.exp(exponent, out=exponent)
        return polynomial


class Matern52Space(RadialKernel):
    """(1 + s + s²/3) exp(−s) with s = √5 d: differentiable twice."""

    stretch = 5**0.5

    def profile(self, squared: NDArray) -> NDArray:
        polynomial = squared * (1 / 3)
        exponent = _negative_root(squared)
        polynomial -= exponent
        polynomial += 1
        polynomial *= np.exp(exponent, out=exponent)
        return polynomial


SPACE_KERNELS: dict[str, type[RadialKernel]] = {
    "gaussian": GaussianSpace,
    "exponential": ExponentialSpace,
    "matern32": Matern32Space,
    "matern52": Matern52Space,
}

# CompositeSpace's own fields, and the name of each under `model.space`.
COMPOSITE_NAMES = {
    "kernel": "kernel",
    "share": "fine.share",
    "ratio": "fine.ratio",
    "slant": "slant",
}


@dataclass(frozen=True)
class CompositeSpace(RadialKernel):
    """(1 − share) k(d) + share k(d / ratio): broad forms with finer detail. `kernel` names k.

    With gaps u and v along x and y in length scales, d² = (u² − 2 slant u v + v²) / (1 − slant²).
    """

    kernel: str = "matern32"
    share: float = 0.3
    ratio: float = 0.25
    slant: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for field, name in COMPOSITE_NAMES.items():
            object.__setattr__(self, field, checked(f"model.space.{name}", getattr(self, field)))

    @cached_property
    def metric(self) -> Array:
        metric = self._broad.metric.copy()
        if self.dimension > 1:
            metric[1, 0] = -self.slant * metric[1, 1]
            metric[:, 0] /= (1 - self.slant**2) ** 0.5
        return metric

    def profile(self, squared: NDArray) -> NDArray:
        if not self.share:
            return self._broad.profile(squared)
        # Numbers too small for single precision are slow to work with, and mean nothing.
        fine = self._broad.profile(np.minimum(squared * self.ratio**-2, self._vanishing))
        fine *= self.share
        broad = self._broad.profile(squared)
        broad *= 1 - self.share
        broad += fine
        return broad

    @property
    def _vanishing(self) -> float:
        return 45.0 if self.kernel == "gaussian" else 45.0**2

    @cached_property
    def _broad(self) -> RadialKernel:
        return SPACE_KERNELS[self.kernel](self.length_scale)


def _negative_root(squared: NDArray) -> NDArray:
    return np.negative(np.sqrt(squared, out=squared), out=squared)
