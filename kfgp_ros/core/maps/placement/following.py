"""A live grid that follows the tracks, the wind or the robots."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import MOST_CHOSEN_CELLS, Grid, coarser_edges, round_edge
from kfgp_ros.parameters import Parameters

_MOST_BOXES = 64
_FEWEST_ALONG = 32
_MOST_CELLS_AS_GIVEN = 250_000  # at a `grid.resolution` that the user chose

# The grid's sides move by this many cells at a time, so that its shape seldom changes.
_STRIDE = 4


class _Box(NamedTuple):
    until: float
    low: Array
    high: Array


class Tracks:
    """Boxes round the samples, one for each stretch of time."""

    def __init__(self) -> None:
        self._boxes: list[_Box] = []

    def __bool__(self) -> bool:
        return bool(self._boxes)

    def add(self, positions: Array, time: float) -> None:
        boxes = self._boxes
        until = max(time, boxes[-1].until) if boxes else time
        boxes.append(_Box(until, positions.min(axis=0), positions.max(axis=0)))
        if len(boxes) > _MOST_BOXES:
            # The shortest stretch for its age goes, so that recent ones stay finely divided.
            ends = np.array([box.until for box in boxes])
            index = 1 + int(np.argmin((ends[2:] - ends[:-2]) / (until - ends[:-2] + 1e-9)))
            first, second = boxes[index], boxes.pop(index + 1)
            low, high = np.minimum(first.low, second.low), np.maximum(first.high, second.high)
            boxes[index] = _Box(second.until, low, high)

    def grid(self, parameters: Parameters, scales: Sequence[float], faded_before: float) -> Grid:
        """It grows to its bound, then leaves what has faded behind, and only then coarsens."""
        given = parameters["grid.resolution"]
        most = _MOST_CELLS_AS_GIVEN if given else MOST_CHOSEN_CELLS
        lows = np.minimum.accumulate([box.low for box in reversed(self._boxes)])[::-1]
        highs = np.maximum.accumulate([box.high for box in reversed(self._boxes)])[::-1]
        for box, lowest, highest in zip(self._boxes, lows, highs, strict=True):
            low, high = _surroundings(lowest, highest, np.array(scales), parameters)
            edge = given or _fine_edge(high - low, np.array(scales))
            if _snapped(low, high, edge)[1].prod() <= most or box.until >= faded_before:
                break
        edge = next(e for e in coarser_edges(edge) if _snapped(low, high, e)[1].prod() <= most)
        origin, counts = _snapped(low, high, edge)
        return Grid(origin.tolist(), np.where(high > low, counts * edge, 0.0).tolist(), edge)


def followed(grid: Grid, follow: str, displacement: Array, robots: Array) -> Grid:
    """The grid as `grid.follow` places it, given the wind's displacement and (k, d) robots.

    It moves by whole cells. A slice keeps its place, and following the robots keeps the height.
    """
    shift = np.zeros(grid.dimension)
    if follow == "wind":
        shift = displacement
    elif follow == "robots" and len(robots):
        centre = np.array(grid.origin) + np.array(grid.size) / 2
        shift[:2] = ((robots.min(axis=0) + robots.max(axis=0)) / 2 - centre)[:2]
    return grid.shifted(np.where(grid.edges, shift, 0.0))


def _surroundings(
    low: Array, high: Array, scales: Array, parameters: Parameters
) -> tuple[Array, Array]:
    """The box with a margin. Its corners agree on an axis that is a slice."""
    extents = high - low
    margin = np.clip(extents.max() / 4, scales / 8, scales)
    is_level = (np.arange(len(low)) == 2) & (extents < scales.min() / 4)
    height = np.round((low + high) / 2 / (step := round_edge(scales.min() / 100))) * step
    low, high = (np.where(is_level, height, side) for side in (low - margin, high + margin))
    if size := parameters["grid.size"]:
        origin = parameters["grid.origin"] or 0.0
        low, high = (np.where(np.array(size) == 0, origin, side) for side in (low, high))
    return low, high


def _fine_edge(extents: Array, scales: Array) -> float:
    if not extents.any():
        return 1.0
    return round_edge(min(scales[extents > 0].min() / 4, extents.max() / _FEWEST_ALONG))


def _snapped(low: Array, high: Array, edge: float) -> tuple[Array, Array]:
    """The origin and the cell counts of the least grid of whole strides that holds the box."""
    # Air is flatter than it is wide, and a stride there would be mostly waste.
    strides = np.array([_STRIDE, _STRIDE, 1][: len(low)])
    first, last = np.floor(low / edge / strides), np.ceil(high / edge / strides)
    is_slice = high == low
    return (
        np.where(is_slice, low, first * strides * edge),
        np.where(is_slice, 1.0, np.maximum(last - first, 1) * strides),
    )
