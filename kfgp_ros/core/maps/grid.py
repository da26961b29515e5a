"""Regular grids, laid out as in `nav_msgs/OccupancyGrid`, and how they follow a drifting field."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.parameters import Parameters, checked
from kfgp_ros.parameters.limits import MAX_GRID_CELLS

# Of a grid whose cells follow the samples or a learned model: a fraction of a second's work.
MOST_CHOSEN_CELLS = 40_000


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
    def from_parameters(
        cls, parameters: Parameters, learned_scales: Sequence[float] | None = None
    ) -> "Grid":
        """What is not given follows the model's space scales, or the learned ones."""
        require_grid_axes(parameters)
        scales = np.resize(parameters["model.space.length_scale"], parameters.dimension).tolist()
        if learned_scales:  # rounded, so that the cells do not change with every refit
            scales = [4 * round_edge(scale / 4) for scale in learned_scales]
        size = parameters["grid.size"] or [*(15 * scale for scale in scales[:2]), 0][: len(scales)]
        edge = parameters["grid.resolution"] or min(scales) / 4
        if learned_scales and not parameters["grid.size"]:
            longest = edge * (MOST_CHOSEN_CELLS ** (1 / min(len(size), 2)) - 1)
            size = [min(extent, longest) for extent in size]
        elif parameters["model.learn"] and not parameters["grid.resolution"]:
            edge = next(e for e in coarser_edges(edge) if _is_small(size, e))
        return cls(parameters["grid.origin"] or [0.0 - extent / 2 for extent in size], size, edge)

    @property
    def dimension(self) -> int:
        return len(self.size)

    @property
    def counts(self) -> tuple[int, ...]:
        """Cells along x, y and z. Reversed, it is the shape of a layer of values."""
        return _counts(self.size, self.resolution)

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


def round_edge(length: float) -> float:
    """The nearest of 1, 2, 3 and 5 times a power of ten."""
    return min(_round_edges(length), key=lambda edge: abs(math.log(edge / max(length, 1e-9))))


def coarser_edges(edge: float) -> Iterator[float]:
    """This edge, and then all round ones above it."""
    while True:
        yield edge
        edge = next(coarser for coarser in _round_edges(edge) if coarser > edge * 1.001)


def _round_edges(near: float) -> list[float]:
    decade = math.floor(math.log10(max(near, 1e-9)))
    return [float(f"{step}e{decade}") for step in (1, 2, 3, 5, 10, 20)]


def _counts(size: Sequence[float], edge: float) -> tuple[int, ...]:
    # The margin keeps 0.9 / 0.3 from making four cells.
    return tuple(max(1, math.ceil(extent / edge - 1e-6)) for extent in size)


def _is_small(size: Sequence[float], edge: float) -> bool:
    return math.prod(_counts(size, edge)) <= MOST_CHOSEN_CELLS


def require_grid_axes(parameters: Parameters) -> None:
    for name in ("grid.origin", "grid.size"):
        if parameters[name] and len(parameters[name]) != parameters.dimension:
            raise ValueError(
                f"{name} is {list(parameters[name])}; it must have one entry for each of "
                f"the {parameters.dimension} axes of the model"
            )
