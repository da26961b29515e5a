"""The grid that covers a whole log."""

import math
from contextlib import suppress
from dataclasses import asdict, replace

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid, require_grid_axes
from kfgp_ros.core.model import Model
from kfgp_ros.parameters import Parameters

_FEWEST_ALONG = 64
_MOST_ALONG = 1000
_MOST_CELLS = 60_000
_MOST_LIVE_CELLS = 250_000
_LEAST_INSIDE = 0.9


def is_placed(parameters: Parameters) -> bool:
    return bool(parameters["grid.origin"] or parameters["grid.size"])


def for_the_node(positions: Array, parameters: Parameters) -> dict[str, object]:
    """The `grid.*` values to add if the defaults make too many cells, or miss the positions."""
    with suppress(ValueError):
        default = Grid.from_parameters(parameters)
        is_chosen = parameters["grid.origin"] or parameters["grid.follow"] == "robots"
        is_small = default.cell_count <= _MOST_LIVE_CELLS or parameters["grid.resolution"]
        if is_small and (is_chosen or share_inside(positions, default) > _LEAST_INSIDE):
            return {}
    sized = parameters.changed({"grid.origin": None}) if parameters["grid.size"] else parameters
    grid = asdict(covering(positions, sized))
    return {f"grid.{name}": grid[name] for name in grid if not parameters[f"grid.{name}"]}


def covering(positions: Array, parameters: Parameters) -> Grid:
    """The `grid.*` values that are given, and for the rest what covers the (n, d) positions."""
    origin, size, edge = (parameters[f"grid.{name}"] for name in ("origin", "size", "resolution"))
    if origin and size:
        return Grid.from_parameters(parameters)
    require_grid_axes(parameters)
    scales = np.array(Model.from_parameters(parameters).space_scales)
    low, high = positions.min(axis=0), positions.max(axis=0)
    margin = np.minimum(scales, 0.05 * (high - low).max() or scales)
    # Level flight is mapped at its own height.
    margin[2:] *= high[2:] > low[2:]
    low, high = low - margin, high + margin
    if size:
        edge = edge or _resolution(np.array(size), scales)
        return Grid((low + high - size) / 2, size, edge)
    if origin:
        low = np.array(origin)
        high = np.where(margin > 0, np.maximum(high, low + margin), low)
    edge = edge or _resolution(high - low, scales)
    if not origin:
        low = np.where(margin > 0, np.floor(low / edge) * edge, low)
        if len(low) == 3 and margin[2] and edge > scales[2]:
            # Layers this far apart could all miss the flight.
            low[2] -= (low[2] + edge / 2 - _middle(positions[:, 2])) % edge
    return Grid(_tidy(low), _tidy(np.ceil((high - low) / edge) * edge), edge)


def share_inside(positions: Array, grid: Grid) -> float:
    """Of the (n, d) positions. A slice counts as holding every height."""
    offsets, size = positions - grid.origin, np.array(grid.size)
    return float((((offsets >= 0) & (offsets <= size)) | (size == 0)).all(axis=1).mean())


def flattened(grid: Grid, positions: Array) -> Grid:
    """A volume's slice for a picture: across its thinnest axis, through the middle sample."""
    if sum(map(bool, grid.size)) < 3:
        return grid
    # Air is flatter than it is wide, so a level slice is preferred unless the volume is a column.
    axis = int(np.argmin(np.array(grid.size) * [2, 2, 1]))
    origin, size = list(grid.origin), list(grid.size)
    origin[axis] = min(max(_middle(positions[:, axis]), origin[axis]), origin[axis] + size[axis])
    size[axis] = 0.0
    return replace(grid, origin=origin, size=size)


def _middle(coordinates: Array) -> float:
    """One of them: the median of two levels could lie between them."""
    return float(np.sort(coordinates)[(len(coordinates) - 1) // 2])


def _resolution(extents: Array, scales: Array) -> float:
    """A round number near a quarter of the shortest scale, within bounds on the cell count."""
    spanned = extents[extents > 0] if extents.any() else scales
    edge = max(
        min(scales.min() / 4, spanned.max() / _FEWEST_ALONG),
        spanned.max() / _MOST_ALONG,
        (spanned.prod() / _MOST_CELLS) ** (1 / len(spanned)),
    )
    decade = 10.0 ** math.floor(math.log10(edge))
    step = min((1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10), key=lambda step: abs(step * decade - edge))
    return _tidy(np.array([step * decade]))[0]


def _tidy(numbers: Array) -> list[float]:
    """Without the last digits' noise, as in 0.30000000000000004."""
    return [float(f"{number:.14g}") for number in numbers]
