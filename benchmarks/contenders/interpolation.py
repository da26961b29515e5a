"""What crews use today: interpolation in space alone, over all samples so far."""

import warnings

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import ndtri

from kfgp_ros.core.linalg import Array

_NEIGHBOURS = 12
_KRIGED = 500  # samples


class InverseDistance:
    """With the power 2. It has no band."""

    def __init__(self, axes: int) -> None:
        self.positions, self.values = np.empty((0, axes)), np.empty(0)

    def update(self, positions: Array, times: Array, values: Array, sources: object = None) -> None:
        self.positions = np.vstack([self.positions, positions])
        self.values = np.append(self.values, values)

    def quantiles(self, points: Array, levels: Array, time: float) -> Array:
        distances, rows = cKDTree(self.positions).query(points, _NEIGHBOURS)
        mean = np.average(self.values[rows], 1, 1 / np.maximum(distances, 1e-9) ** 2)
        return np.outer(mean, np.ones(len(levels)))


class Kriging(InverseDistance):
    """scikit-learn's self-tuned GP with an exponential kernel, on evenly spread samples."""

    def quantiles(self, points: Array, levels: Array, time: float) -> Array:
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels

        rows = np.unique(np.linspace(0, len(self.values) - 1, _KRIGED).astype(int))
        side, values = np.ptp(self.positions, axis=0).max(), self.values[rows]
        field = kernels.ConstantKernel() * kernels.Matern(0.2, (1e-3, 1e2), nu=0.5)
        gp = GaussianProcessRegressor(field + kernels.WhiteKernel(0.03), normalize_y=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            gp.fit(self.positions[rows] / side, values)
        mean, deviation = gp.predict(points / side, return_std=True)
        variance = np.maximum(deviation**2 - gp.kernel_.k2.noise_level * values.var(), 0)
        return mean[:, None] + np.outer(variance**0.5, ndtri(levels))
