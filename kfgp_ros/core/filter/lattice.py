"""Where tiles lie, how far their halos reach, and how neighbours blend."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model.kernels.space import SpaceKernel

Key = tuple[float, ...]

# In length scales. A tile with its halo needs so many locations along each, in 1, 2 and 3-D.
_LOCATIONS_PER_SCALE = (4.0, 1.45, 1.0)
_HALOS = (1.0, 1.0, 1.5)  # in a volume, most places are near a border
SEAM = 0.5  # to either side of a border
_CORRELATION_AT_ONE_SCALE = 0.5


@dataclass(frozen=True)
class Lattice:
    """The tile with the key k reaches from `origin` + k × `side` onwards."""

    origin: Array
    side: Array
    scales: Array

    @classmethod
    def around(cls, place: Array, kernel: SpaceKernel, cap: int) -> "Lattice":
        """With `place` in the middle of a tile, so that level flight keeps to one layer."""
        axes, scales = kernel.dimension, _scales(kernel, place)
        reach, halos = cap ** (1 / axes) / _LOCATIONS_PER_SCALE[axes - 1], 2 * _HALOS[axes - 1]
        side = max(reach - halos, halos) * scales
        return cls(place - side / 2, side, scales)

    @property
    def halo(self) -> float:
        return _HALOS[len(self.scales) - 1]

    def members(self, points: Array, margin: float) -> Iterator[tuple[Key, Indices]]:
        """Each tile's rows of (n, d) points: those within `margin` length scales of it."""
        low, high = (
            np.floor((points + sign * margin * self.scales - self.origin) / self.side)
            for sign in (-1, 1)
        )
        corners = map(np.array, itertools.product((False, True), repeat=points.shape[1]))
        found = [(up, np.flatnonzero((high > low)[:, up].all(axis=1))) for up in corners]
        keys = np.vstack([low[rows] + up for up, rows in found])
        rows = np.concatenate([rows for _, rows in found])
        order = np.lexsort((rows, *keys.T))
        starts = np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1
        for group in np.split(order, starts) if len(order) else ():
            yield tuple(keys[group[0]].tolist()), rows[group]

    def weights(self, key: Key, axis: int, coordinates: Array) -> Array:
        """A tile's share of the map along one axis. Those of all tiles add up to 1."""
        middle = self.origin[axis] + (key[axis] + 0.5) * self.side[axis]
        depth = self.side[axis] / 2 - np.abs(coordinates - middle)
        return np.clip(0.5 + depth / (2 * SEAM * self.scales[axis]), 0, 1)


def _scales(kernel: SpaceKernel, place: Array) -> Array:
    """How far the correlation reaches along each axis. Any kernel can be asked that."""
    distances, scales = np.geomspace(1e-9, 1e12, 2000), []
    for direction in np.eye(kernel.dimension):
        points = place + np.outer(distances, direction)
        covariances = kernel.covariance(place[None], points)[0]
        deviations = np.sqrt(kernel.variance(points) * kernel.variance(place[None]))
        is_near = np.minimum.accumulate(covariances >= _CORRELATION_AT_ONE_SCALE * deviations)
        scales.append(distances[is_near].max(initial=distances[0]))
    return np.array(scales)
