"""Reads a `FieldGrid` message, which may come from anybody's estimator."""

import numpy as np

from kfgp_ros.intake.clock import seconds
from kfgp_ros.mission.maps import FieldMap
from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes import conversions


def field_map(message: FieldGrid, dimension: int) -> FieldMap:
    grid = conversions.grid_of(message.grid, dimension)
    mean, variance = (np.array(layer, dtype=float) for layer in (message.mean, message.variance))
    if not len(mean) == len(variance) == grid.cell_count:
        raise ValueError(
            f"it has {len(mean)} means and {len(variance)} variances, but {grid.cell_count} cubic "
            f"cells along the {dimension} axes of model.space.length_scale"
        )
    if not (np.isfinite(mean).all() and np.isfinite(variance).all() and variance.min() >= 0):
        raise ValueError("it has a value that is not finite, or a negative variance")
    return FieldMap(grid, seconds(message.header.stamp), mean, variance)
