"""The time kernel of a field with a daily or yearly cycle."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.kernels.time import StationaryTimeKernel
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.parameters import checked


@dataclass(frozen=True)
class DampedCosineTime(StationaryTimeKernel):
    """cos(2πτ/period) exp(−τ/ℓ). Two states per location: a vector that turns and shrinks."""

    length_scale: float
    period: float

    def __post_init__(self) -> None:
        for name in ("length_scale", "period"):
            object.__setattr__(self, name, checked(f"model.time.{name}", getattr(self, name)))

    @property
    def stationary_covariance(self) -> Array:
        return np.eye(2)

    @property
    def output_row(self) -> Array:
        return np.array([1.0, 0.0])

    def transition_over(self, lags: Array) -> Array:
        decay, angle = np.exp(-lags / self.length_scale), lags * (2 * np.pi / self.period)
        cosine, sine = decay * np.cos(angle), decay * np.sin(angle)
        return np.stack([cosine, sine, -sine, cosine], axis=1).reshape(-1, 2, 2)

    def covariance_at(self, lags: Array) -> Array:
        return np.exp(-lags / self.length_scale) * np.cos(lags * (2 * np.pi / self.period))
