"""Maps as a mission sees them, and how good they are."""

from dataclasses import astuple, dataclass

import numpy as np

from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array


@dataclass(frozen=True)
class FieldMap:
    """The content of a `FieldGrid` message: values in grid order, valid at `time`."""

    grid: Grid
    time: float
    mean: Array
    variance: Array

    @classmethod
    def exact(cls, grid: Grid, time: float, values: Array) -> "FieldMap":
        return cls(grid, time, values, np.zeros_like(values))


def cells_at(grid: Grid, layer: Array, points: Array, outside: float) -> Array:
    """The values of the cells that hold (..., d) points. A slice holds every height."""
    cells = np.floor((points - grid.origin) / grid.resolution) * (np.array(grid.edges) > 0)
    inside = ((cells >= 0) & (cells < grid.counts)).all(axis=-1)
    indices = (cells * np.expand_dims(inside, -1)).astype(int) @ np.cumprod([1, *grid.counts[:-1]])
    return np.where(inside, layer[indices], outside)


@dataclass(frozen=True)
class Score:
    error: float  # root mean square, in the field's unit
    coverage: float  # the share of the truth inside the 95 % band
    overlap: float  # intersection over union of the cells above the threshold; NaN without any

    @classmethod
    def of(cls, estimate: FieldMap, truth: FieldMap, threshold: float | None) -> "Score":
        """Over the cells that the two grids share."""
        actual = cells_at(truth.grid, truth.mean, estimate.grid.points, outside=np.nan)
        shared = np.isfinite(actual)
        if not shared.any():
            raise ValueError("the map and the truth share no cell")
        actual, mean = actual[shared], estimate.mean[shared]
        covered = np.abs(mean - actual) <= 1.96 * np.sqrt(estimate.variance[shared])
        level = np.inf if threshold is None else threshold
        either = np.sum((mean > level) | (actual > level))
        overlap = np.sum((mean > level) & (actual > level)) / either if either else np.nan
        return cls(np.sqrt(np.mean((mean - actual) ** 2)), covered.mean(), overlap)

    @classmethod
    def average(cls, scores: "list[Score]") -> "Score":
        errors, coverages, overlaps = np.array([astuple(score) for score in scores]).T
        known = overlaps[np.isfinite(overlaps)]
        return cls(errors.mean(), coverages.mean(), known.mean() if len(known) else np.nan)
