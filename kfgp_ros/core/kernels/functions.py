"""A stationary time kernel that a user gives as a plain function of the lag."""

from collections.abc import Callable

import numpy as np

from kfgp_ros.core.linalg import Array

LagFunction = Callable[[Array], Array]


def evaluated(covariance: LagFunction, lags: Array) -> Array:
    """h(τ) for (n,) lags of at least 0."""
    values = np.asarray(covariance(lags.copy()), dtype=float)
    if values.shape != lags.shape or not np.isfinite(values).all():
        raise ValueError("the covariance must return one finite number for each lag, 0 included")
    return values
