"""scikit-learn's GP on the latest samples, tuned by its own optimiser for every map."""

import warnings

import numpy as np
from scipy.special import ndtri
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from kfgp_ros.core.linalg import Array

_WINDOW = 600  # samples


class ScikitTuned:
    """Matérn 3/2 with a scale for each axis and for time. Each fit starts from the last one's."""

    def __init__(self, axes: int) -> None:
        field = ConstantKernel() * Matern([0.1] * axes + [1.0], (1e-3, 1e3), nu=1.5)
        self._kernel = field + WhiteKernel(0.03)
        self._rows = np.empty((0, axes + 2))
        self._units: Array | None = None

    def update(self, positions: Array, times: Array, values: Array, sources: object = None) -> None:
        self._rows = np.vstack([self._rows, np.column_stack([positions, times, values])])[-_WINDOW:]

    def quantiles(self, points: Array, levels: Array, time: float) -> Array:
        inputs, values = self._rows[:, :-1], self._rows[:, -1]
        if self._units is None:
            self._units = np.ptp(inputs, axis=0)
        gp = GaussianProcessRegressor(self._kernel, normalize_y=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            self._kernel = gp.fit(inputs / self._units, values).kernel_
        asked = np.column_stack([points, np.full(len(points), time)]) / self._units
        mean, deviation = gp.predict(asked, return_std=True)
        # Its deviation is a reading's, and the map is of the field.
        variance = np.maximum(deviation**2 - self._kernel.k2.noise_level * values.var(), 0)
        return mean[:, None] + np.outer(variance**0.5, ndtri(levels))
