"""Drones that patrol a drifting draw from the model, and never retrace a path."""

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.fields.prior import PriorDraw
from kfgp_ros.parameters import Parameters

SIDE = 600.0
MODEL = {
    "mean": 20.0,
    "variance": 1.0,
    "noise_variance": 0.01,
    "space": {"kernel": "matern52", "length_scale": [40.0, 40.0]},
    "time": {"kernel": "matern32", "length_scale": 150.0},
    "wind": [0.5, 0.2],
}


class Patrol:
    """Each drone flies a Lissajous curve of its own over the square, at about 10 m/s."""

    def __init__(self, drones: int, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self.field = PriorDraw(Parameters({"model": MODEL}), np.array(MODEL["wind"]), self._random)
        self._rates = self._random.uniform(0.02, 0.05, (drones, 2))
        self._phases = self._random.uniform(0, 2 * np.pi, (drones, 2))

    def positions(self, time: float) -> Array:
        return SIDE / 2 * (1 + np.sin(self._rates * time + self._phases))

    def readings(self, time: float) -> Array:
        truth = self.field.at(self.positions(time), time)
        return self._random.normal(truth, MODEL["noise_variance"] ** 0.5)
