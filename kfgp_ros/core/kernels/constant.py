"""The time kernel of a field that never changes."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.kernels.time import StationaryTimeKernel
from kfgp_ros.core.linalg import Array


@dataclass(frozen=True)
class ConstantTime(StationaryTimeKernel):
    """h = 1: a static field, of which nothing is ever forgotten. One state per location."""

    @property
    def stationary_covariance(self) -> Array:
        return np.ones((1, 1))

    @property
    def output_row(self) -> Array:
        return np.ones(1)

    def transition_over(self, lags: Array) -> Array:
        return np.ones((len(lags), 1, 1))

    def covariance_at(self, lags: Array) -> Array:
        return np.ones(len(lags))
