"""A map in a few figures: how large the region above a threshold is, the total, and the peaks."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np

from kfgp_ros.core.answers.interval import Interval
from kfgp_ros.core.answers.peaks import peak_cells
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid

# From a count and a generator to (count, cells) joint draws of the field.
Draw = Callable[[int, np.random.Generator], Array]

_DRAWS = 200
_VALUES_AT_ONCE = 5_000_000


@dataclass(frozen=True)
class Peak:
    """`probability` is that of its being above the threshold."""

    height: Interval
    place: Interval
    probability: float


@dataclass(frozen=True)
class Summary:
    """Of the field within a grid, which has `dimension` axes that are not slices.

    `size` is the length, area or volume above the threshold, and `total` the field's integral over
    the whole grid. `peaks` are the median map's above the threshold, highest first.
    """

    threshold: float
    dimension: int
    size: Interval
    total: Interval
    peaks: tuple[Peak, ...]

    @classmethod
    def of(cls, field: FieldMap, threshold: float, draw: Draw) -> "Summary":
        """The seed is fixed, so that one map always has one summary."""
        grid, random = field.grid, np.random.default_rng(0)
        hills = peak_cells(field, checked_threshold(threshold))
        sizes, totals = np.empty((2, _DRAWS))
        heights, tops = np.empty((len(hills), _DRAWS)), np.empty((len(hills), _DRAWS), np.intp)
        at_once = max(1, _VALUES_AT_ONCE // grid.cell_count)
        for first in range(0, _DRAWS, at_once):
            some, draws = slice(first, first + at_once), draw(min(at_once, _DRAWS - first), random)
            sizes[some], totals[some] = (draws > threshold).sum(axis=1), draws.sum(axis=1)
            for index, cells in enumerate(hills):
                hill = draws[:, cells]
                heights[index, some], tops[index, some] = hill.max(1), cells[hill.argmax(1)]
        peaks = [
            Peak(Interval.of(height), _place(grid, top), float((height > threshold).mean()))
            for height, top in zip(heights, tops, strict=True)
        ]
        peaks.sort(key=lambda peak: -peak.height.median)
        edges = [edge for edge in grid.edges if edge]
        size, total = (Interval.of(each * math.prod(edges)) for each in (sizes, totals))
        return cls(float(threshold), len(edges), size, total, tuple(peaks))


def checked_threshold(threshold: float) -> float:
    if not (isinstance(threshold, Real) and math.isfinite(threshold)):
        raise ValueError(f"threshold is {threshold!r}; it must be a finite number")
    return threshold


def _place(grid: Grid, cells: Indices) -> Interval:
    """A top may be anywhere in its cell."""
    indices = np.unravel_index(cells, grid.counts[::-1])[::-1]
    centres = np.column_stack([axis[each] for axis, each in zip(grid.axes, indices, strict=True)])
    middle, half = Interval.of(centres), np.array(grid.edges) / 2
    return Interval(middle.low - half, middle.median, middle.high + half)
