"""Where a mapped field exceeds a threshold: a cloud, a plume or a hot spot."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array


def exceedance(mean: Array, variance: Array, threshold: float) -> Array:
    """The probability that the field is above the threshold, cell by cell."""
    return ndtr((mean - threshold) / np.sqrt(np.maximum(variance, 1e-300, dtype=float)))


@dataclass(frozen=True)
class Region:
    """The cells that are more likely above the threshold than below it."""

    centre: Array  # (d,); NaN if there are none
    size: float  # their length, area or volume
    dimension: int  # how many of the grid's axes are not slices

    @classmethod
    def above(cls, threshold: float, grid: Grid, mean: Array) -> "Region":
        edges = [edge for edge in grid.edges if edge]
        cells = np.nonzero((mean > threshold).reshape(grid.counts[::-1]))[::-1]
        count = len(cells[0])
        pairs = zip(grid.axes, cells, strict=True)
        centre = [axis[inside].mean() if count else np.nan for axis, inside in pairs]
        return cls(np.array(centre), count * float(np.prod(edges)), len(edges))
