"""Which samples can change a grid that stays where it is."""

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.mapper import FADING, Mapper

# Beyond so many length scales, a sample explains under 1 % of a cell's variance.
_HALO = 3.0


def within_reach(positions: Array, mapper: Mapper) -> NDArray[np.bool_]:
    """Whether the wind takes each of (n, d) positions near the grid before its sample fades."""
    parameters, estimator, model = mapper.parameters, mapper.estimator, mapper.estimator.model
    is_fixed = parameters["grid.follow"] == "none" and parameters["grid.size"]
    is_guessing = estimator.is_learning and not estimator.is_learned
    if is_guessing or not is_fixed:
        return np.ones(len(positions), dtype=bool)
    grid, halo = mapper.grid_at(estimator.time or 0.0), _HALO * np.array(model.space_scales)
    low, high = np.array(grid.origin) - halo, np.add(grid.origin, grid.size) + halo
    # When each path is between the two sides, axis by axis. Calm is as a wind too slow to matter.
    wind = np.where(estimator.wind == 0, 1e-100, estimator.wind)
    crossings = np.sort([(low - positions) / wind, (high - positions) / wind], axis=0)
    enters, leaves = np.maximum(crossings[0].max(axis=1), 0), crossings[1].min(axis=1)
    return enters <= np.minimum(leaves, min(FADING * model.time_scale, 1e20))
