"""A map of the field, and where it exceeds a threshold: a cloud, a plume or a hot spot."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model.drift import Drift
from kfgp_ros.core.model.model import Model
from kfgp_ros.core.model.warp import Link


@dataclass(frozen=True, eq=False)
class FieldMap:
    """The field's mean and variance, as (n,), on a grid or at (n, d) points.

    `time` is one time, or one per point. Unless the map `is_gaussian`, the field is `link` of a
    Gaussian one, whose mean and variance are `latent`.
    """

    where: Grid | Array
    time: Any
    mean: Array
    variance: Array
    link: Link = field(default_factory=Link)
    latent: tuple[Array, Array] | None = None
    _prior: tuple[float, float] | None = None  # the latent field's mean and variance
    _drift: Drift | None = None  # what has carried the field to `time`

    @classmethod
    def through(
        cls, link: Link, where: Grid | Array, time: Any, mean: Array, variance: Array
    ) -> "FieldMap":
        """From the latent field's mean and variance."""
        return cls(where, time, *link.moments(mean, variance), link, (mean, variance))

    @classmethod
    def _of(
        cls,
        model: Model,
        where: Grid | Array,
        time: Any,
        *latent: Array,
        drift: Drift | None = None,
    ) -> "FieldMap":
        mapped = cls.through(model.link, where, time, *latent)
        return replace(mapped, _prior=(model.mean, model.variance), _drift=drift)

    @classmethod
    def exact(cls, grid: Grid, time: float, values: Array) -> "FieldMap":
        return cls(grid, time, values, np.zeros_like(values))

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
    def is_gaussian(self) -> bool:
        return self.link.is_identity

    @property
    def latent_mean(self) -> Array:
        return self.latent[0] if self.latent else self.mean

    @property
    def latent_variance(self) -> Array:
        return self.latent[1] if self.latent else self.variance

    @property
    def _informed(self) -> Array:
        """How far each value has moved from the prior, as a share of the prior's variance."""
        if self._prior is None:
            return np.ones(len(self.mean))
        mean, variance = self._prior
        moves = np.abs(self.latent_variance - variance), (self.latent_mean - mean) ** 2
        return np.maximum(*moves) / variance

    @property
    def median(self) -> Array:
        return self.link.field(self.latent_mean)

    def quantiles(self, levels: ArrayLike) -> Array:
        """(n, k), for k levels between 0 and 1."""
        shares = np.atleast_1d(np.asarray(levels, dtype=float))
        if shares.ndim > 1 or not ((shares > 0) & (shares < 1)).all():
            raise ValueError(f"levels is {shares.tolist()}; each must be above 0 and below 1")
        spread = np.outer(np.sqrt(self.latent_variance), ndtri(shares))
        return self.link.field(self.latent_mean[:, None] + spread)

    def exceedance(self, threshold: float) -> Array:
        """(n,) probabilities that the field is above the threshold."""
        if np.isnan(threshold):
            raise ValueError("threshold is nan; it must be a number")
        return self.link.exceedance(self.latent_mean, self.latent_variance, threshold)

    def geodetic(self, datum: Datum | None) -> dict[str, Array]:
        """Latitude and longitude, as (ny, nx) or (n,); nothing without a datum."""
        axes = self.coordinates
        if datum is None or "y" not in axes:
            return {}
        east, north = axes["x"], axes["y"]
        if isinstance(self.where, Grid):
            east, north = np.meshgrid(east, north)
        return dict(zip(("lat", "lon"), datum.to_geodetic(east, north), strict=True))


def cells_at(grid: Grid, layer: Array, points: Array, outside: float) -> Array:
    """The values of the cells that hold (..., d) points. A slice holds every height."""
    cells = np.floor((points - grid.origin) / grid.resolution) * (np.array(grid.edges) > 0)
    inside = ((cells >= 0) & (cells < grid.counts)).all(axis=-1)
    indices = (cells * np.expand_dims(inside, -1)).astype(int) @ np.cumprod([1, *grid.counts[:-1]])
    return np.where(inside, layer[indices], outside)


def exceedance(mean: Array, variance: Array, threshold: float) -> Array:
    """The probability that the field is above the threshold, cell by cell."""
    return Link().exceedance(mean, variance, threshold)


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
