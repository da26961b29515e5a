"""A map that is ready to be written."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array
from kfgp_ros.logs.log import Log


@dataclass(frozen=True, eq=False)
class FieldMap:
    """The field's mean and variance, as (n,), on a grid or at (n, d) points.

    `time` is one time, or one per point. `log` gives the labels, the datum and the tracks.
    """

    where: Grid | Array
    time: float | Array
    mean: Array
    variance: Array
    log: Log

    @property
    def grid(self) -> Grid:
        if not isinstance(self.where, Grid):
            raise ValueError("this map is of single points, and has no grid")
        return self.where

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a layer: (nz, ny, nx) without the axes that a grid lacks, or (n,) for points."""
        return self.where.counts[::-1] if isinstance(self.where, Grid) else self.mean.shape

    @property
    def points(self) -> Array:
        return self.where.points if isinstance(self.where, Grid) else self.where

    @property
    def coordinates(self) -> dict[str, Array]:
        """A grid's cell centres along each axis, or each point's own."""
        axes = self.where.axes if isinstance(self.where, Grid) else self.where.T
        return dict(zip("xyz", axes, strict=False))

    @property
    def layers(self) -> dict[str, Array]:
        return {
            "mean": self.mean.reshape(self.shape),
            "variance": self.variance.reshape(self.shape),
        }

    @property
    def geodetic(self) -> dict[str, Array]:
        """Latitude and longitude, as (ny, nx) or (n,); nothing if the log has no datum."""
        axes = self.coordinates
        if self.log.datum is None or "y" not in axes:
            return {}
        east, north = axes["x"], axes["y"]
        if isinstance(self.where, Grid):
            east, north = np.meshgrid(east, north)
        return dict(zip(("lat", "lon"), self.log.datum.to_geodetic(east, north), strict=True))
