"""Regular grids, laid out as in `nav_msgs/OccupancyGrid`, and how they follow a drifting field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.parameters import Parameters, checked
from kfgp_ros.parameters.limits import MAX_GRID_CELLS


@dataclass(frozen=True)
class Grid:
    """Cells of edge `resolution` that cover `size` from the lowest corner, `origin`.

    Values stand at cell centres, at the index (iz * ny + iy) * nx + ix. An axis of size 0 is one
    slice, exactly at the origin's coordinate.
    """

    origin: Sequence[float]
    size: Sequence[float]
    resolution: float

    def __post_init__(self) -> None:
        for name in ("origin", "size", "resolution"):
            value = checked(f"grid.{name}", getattr(self, name))
            if value is None:
                raise ValueError(f"grid.{name} is missing")
            object.__setattr__(self, name, value)
        if len(self.origin) != len(self.size):
            raise ValueError(
                f"grid.origin is {list(self.origin)} and grid.size is {list(self.size)}; "
                "they must have as many entries"
            )
        if self.cell_count > MAX_GRID_CELLS:
            raise ValueError(
                f"grid.size {list(self.size)} at grid.resolution {self.resolution:g} makes "
                f"{self.cell_count} cells; the limit is {MAX_GRID_CELLS}"
            )

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "Grid":
        scales = parameters["model.space.length_scale"]
        require_grid_axes(parameters)
        size = parameters["grid.size"] or [*(15 * scale for scale in scales[:2]), 0][: len(scales)]
        return cls(
            origin=parameters["grid.origin"] or [0.0 - extent / 2 for extent in size],
            size=size,
            resolution=parameters["grid.resolution"] or min(scales) / 4,
        )

    @property
    def dimension(self) -> int:
        return len(self.size)

    @property
    def counts(self) -> tuple[int, ...]:
        """Cells along x, y and z. Reversed, it is the shape of a layer of values."""
        # The margin keeps 0.9 / 0.3 from making four cells.
        return tuple(max(1, math.ceil(extent / self.resolution - 1e-6)) for extent in self.size)

    @property
    def cell_count(self) -> int:
        return math.prod(self.counts)

    @property
    def edges(self) -> tuple[float, ...]:
        """A cell's edge along each axis; 0 for a slice."""
        return tuple(self.resolution if extent else 0.0 for extent in self.size)

    @property
    def axes(self) -> list[Array]:
        """The cell centres' coordinates along each axis."""
        layout = zip(self.origin, self.edges, self.counts, strict=True)
        return [start + edge * (np.arange(count) + 0.5) for start, edge, count in layout]

    @property
    def points(self) -> Array:
        """All cell centres in grid order, as (n, d)."""
        mesh = np.meshgrid(*reversed(self.axes), indexing="ij")
        return np.stack([coordinate.ravel() for coordinate in reversed(mesh)], axis=1)

    def shifted(self, displacement: Array) -> "Grid":
        """Moved by the nearest whole number of cells, so that cells keep their places."""
        steps = np.round(displacement / self.resolution) * self.resolution
        return replace(self, origin=list(self.origin + steps))


def require_grid_axes(parameters: Parameters) -> None:
    for name in ("grid.origin", "grid.size"):
        if parameters[name] and len(parameters[name]) != parameters.dimension:
            raise ValueError(
                f"{name} is {list(parameters[name])}; it must have one entry for each of "
                f"the {parameters.dimension} axes of model.space.length_scale"
            )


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
