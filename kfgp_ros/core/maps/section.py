"""A vertical cut through a volume."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid

_CELLS_ALONG = 200
_CELLS_UP = 80


@dataclass(frozen=True, eq=False)
class Section:
    """Above the line between two (2,) places, at the middles of equal cells."""

    start: Array
    end: Array
    along: Array
    heights: Array

    @classmethod
    def through(cls, grid: Grid, start: Array, end: Array) -> "Section":
        """Over all the heights of a grid."""
        along = middles(0, float(np.linalg.norm(end - start)), _CELLS_ALONG)
        bottom = grid.origin[2]
        return cls(start, end, along, middles(bottom, bottom + grid.size[2], _CELLS_UP))

    @classmethod
    def lengthwise(cls, grid: Grid, place: Array) -> "Section":
        """Through a place, along the longer of the grid's level axes."""
        axis, ends = int(grid.size[1] > grid.size[0]), np.array([place[:2], place[:2]])
        ends[:, axis] = grid.origin[axis], grid.origin[axis] + grid.size[axis]
        return cls.through(grid, *ends)

    @property
    def points(self) -> Array:
        """(heights × along, 3), row by row from the bottom."""
        along, heights = (each.ravel() for each in np.meshgrid(self.along, self.heights))
        return np.column_stack([self.start + np.outer(along, self._direction), heights])

    def near(self, positions: Array, reach: float) -> tuple[np.ndarray, Array]:
        """Which (n, 3) positions are within `reach` of the cut, and their (k, 2) places in it."""
        east, north = self._direction
        along, across = ((positions[:, :2] - self.start) @ [[east, -north], [north, east]]).T
        is_near = np.abs(across) <= reach
        return is_near, np.column_stack([along, positions[:, 2]])[is_near]

    @property
    def _direction(self) -> Array:
        return (self.end - self.start) / np.linalg.norm(self.end - self.start)


def middles(low: float, high: float, count: int) -> Array:
    """Of so many equal cells."""
    return low + (high - low) * (np.arange(count) + 0.5) / count
