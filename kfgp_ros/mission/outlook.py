"""All that the planner knows of a map: what the estimator's `~/field` and `~/exceedance` carry."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid

_LEAST_CHANCE = 0.005  # what whole per cents cannot tell from none


@dataclass(frozen=True, eq=False)
class Outlook:
    field: FieldMap
    exceedance: Array | None = None  # (ny * nx,), of each column's likeliest cell

    def __post_init__(self) -> None:
        columns = math.prod(self.field.grid.counts[:2])
        if self.exceedance is not None and len(self.exceedance) != columns:
            raise ValueError(f"it has {len(self.exceedance)} cells, but its grid {columns} columns")

    @classmethod
    def as_published(cls, field: FieldMap, threshold: float | None) -> "Outlook":
        moments = FieldMap(field.grid, field.time, field.mean, field.variance)
        if threshold is None:
            return cls(moments)
        likeliest = _by_layer(field.grid, field.exceedance(threshold)).max(axis=0)
        return cls(moments, np.rint(100 * likeliest) / 100)

    def chance(self, threshold: float) -> Array:
        """Of exceeding the threshold, in grid order.

        The mean and the variance only rank the cells of a column. Where the estimator states no
        exceedance, they give the chance itself, as if the field were Gaussian.
        """
        field = self.field
        deviations = np.sqrt(np.maximum(field.variance, 1e-300, dtype=float))
        scores = np.clip((field.mean - threshold) / deviations, -40, 40)
        if self.exceedance is None:
            return ndtr(scores)
        layers = _by_layer(field.grid, scores)
        stated = ndtri(np.clip(self.exceedance, _LEAST_CHANCE, 1 - _LEAST_CHANCE))
        return ndtr(layers - layers.max(axis=0) + stated).ravel()


def _by_layer(grid: Grid, values: Array) -> Array:
    """As (nz, ny * nx)."""
    return values.reshape(-1, math.prod(grid.counts[:2]))
