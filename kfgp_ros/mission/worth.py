"""What a reading is worth at each place, whatever kind of drone is to take it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import cells_at
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.mission.airspace import Airspace
from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.mission.trails import Trails
from kfgp_ros.mission.vehicles import in_space

OTHERS_WORTH = 0.2  # what counts of air that is nearer to another drone

_MAX_CANDIDATES = 500
_FOOTPRINT = 0.5  # how far around it a reading informs, in length scales
_EDGE_FOOTPRINT = 0.25  # and about an edge, which is sharper than the field
_RIM = 0.4  # the width of the band along the mapped border, in length scales
_RIM_WORTH = 4.0  # against air that is as likely above the threshold as below
_OVERHEAD = 0.4  # added to every leg, in length scales, so that the shortest do not win


def worth_of(
    outlook: Outlook, threshold: float | None, trails: Trails, wind: Array, scales: Array
) -> Array:
    """What a reading in each cell would teach about it and its neighbours, in grid order.

    That is the variance, or with a threshold the sum of two terms. The first is greatest where the
    threshold is as likely exceeded as not, and leads the search. The second lies just outside the
    mapped border, where a growing cloud shows first.
    """
    field, grid = outlook.field, outlook.field.grid
    variance = field.variance.astype(float)
    if threshold is None:
        return _blurred(grid, variance, _FOOTPRINT * scales)
    chance, doubt = outlook.chance(threshold), variance / (variance.max() or 1.0)
    inside = _blurred(grid, (chance > 0.5).astype(float), _RIM * scales, beyond="nearest")
    rim = 4 * inside * (4 / 3 * (1 - inside)) ** 3  # at most 1, where a quarter is inside
    worth = doubt * (4 * chance * (1 - chance)) ** 2 + _RIM_WORTH * np.sqrt(doubt) * rim
    worth *= trails.neglect(grid.points, field.time, wind, scales)
    return _blurred(grid, worth, _EDGE_FOOTPRINT * scales)


def _blurred(grid: Grid, values: Array, widths: Array, beyond: str = "constant") -> Array:
    widths = np.minimum(widths / grid.resolution, np.array(grid.counts) - 1)
    layers = values.reshape(grid.counts[::-1])
    return gaussian_filter(layers, widths[::-1], mode=beyond, truncate=2).ravel()


@dataclass(frozen=True)
class Scene:
    """The worth of the air, which drifts. Points are (..., 3)."""

    grid: Grid
    variance: Array
    worth: Array
    scales: Array
    wind: Array  # (3,)
    drift: Array  # (3,), of the air since the map's time

    @property
    def overhead(self) -> float:
        """In metres."""
        return _OVERHEAD * float(self.scales[:2].mean())

    @cached_property
    def cells(self) -> Array:
        """Evenly spread cell centres, as (n, d)."""
        grid, step = self.grid, 1
        while math.prod(math.ceil(count / step) for count in grid.counts) > _MAX_CANDIDATES:
            step += 1
        axes = [axis[(len(axis) - 1) % step // 2 :: step] for axis in grid.axes]
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, grid.dimension)

    def worth_at(self, points: Array) -> Array:
        """Of the air that is there now."""
        in_map = (points - self.drift)[..., : self.grid.dimension]
        return cells_at(self.grid, self.worth, in_map, outside=0.0)

    def variance_at(self, points: Array) -> Array:
        return cells_at(self.grid, self.variance, points[..., : self.grid.dimension], outside=0.0)

    def errand(self, start: Array, airspace: Airspace) -> tuple[Array, float]:
        """The way round the fence to the air that best repays it, and what that gathers.

        The way is as (n, 3) corners, and the gain in worth times metres.
        """
        points = airspace.fenced(in_space(self.cells, start) + self.drift)
        # The tiny term brings a drone back from where nothing is worth a visit.
        gains = self.worth_at(points) * self.scales[:2].mean() + 1e-300
        best = np.argmax(gains / (np.linalg.norm(points - start, axis=1) + self.overhead))
        return airspace.route(start, points[best]), gains[best]
