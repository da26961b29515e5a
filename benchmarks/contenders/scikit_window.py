"""scikit-learn's GP, refitted on the latest samples for every map."""

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from kfgp_ros.core.linalg import Array

SMOOTHNESS = {"exponential": 0.5, "matern32": 1.5, "matern52": 2.5, "gaussian": np.inf}

# Its kernels read every column, so each is blinded to the other's by a vast length scale.
_BLIND = 1e12


class ScikitWindow:
    """The true model is given, and no time is spent on fitting its parameters."""

    def __init__(self, model: dict, window: int) -> None:
        space, time = model["space"], model["time"]
        in_space = Matern([*space["length_scale"], _BLIND], "fixed", SMOOTHNESS[space["kernel"]])
        scales = [_BLIND] * len(space["length_scale"]) + [time["length_scale"]]
        in_time = Matern(scales, "fixed", SMOOTHNESS[time["kernel"]])
        self._mean, self._variance = model.get("mean", 0.0), model.get("variance", 1.0)
        noise = model["noise_variance"] / self._variance
        self._gp = GaussianProcessRegressor(in_space * in_time, alpha=noise, optimizer=None)
        self._window, self._rows = window, np.empty((0, len(scales) + 1))

    def update(self, positions: Array, times: Array, values: Array, sources: object = None) -> None:
        rows = np.column_stack([positions, times, values - self._mean])
        self._rows = np.vstack([self._rows, rows])[-self._window :]

    def predict(self, points: Array, time: float) -> tuple[Array, Array]:
        self._gp.fit(self._rows[:, :-1], self._rows[:, -1])
        inputs = np.column_stack([points, np.full(len(points), time)])
        mean, deviation = self._gp.predict(inputs, return_std=True)
        return self._mean + mean, self._variance * deviation**2
