"""The simulated truth, and noisy readings of it."""

import math

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.maps.placement.following import followed
from kfgp_ros.mission.fields.catalogue import named_field, true_wind
from kfgp_ros.mission.fields.gridded import Replay
from kfgp_ros.parameters import Parameters


class Cadence:
    """Picks, from a stream of times, the first in each period. A rate of 0 picks none."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._period: int | None = None

    def is_due(self, time: float) -> bool:
        # The margin keeps a time that is rounded just below a period's start in that period.
        previous, self._period = self._period, math.floor(time * self._rate + 1e-4)
        return self._rate > 0 and self._period != previous


class TrueField:
    """The field of `sim.*`. Times count from the mission's start; positions are (k, 3)."""

    def __init__(self, parameters: Parameters, replay: Replay | None = None) -> None:
        self._field = named_field(parameters, replay)
        self._grid, self._follow = Grid.from_parameters(parameters), parameters["grid.follow"]
        self._wind = true_wind(parameters)
        self._random = np.random.default_rng([parameters["sim.seed"], 3])
        self._relative_noise = parameters["model.relative_noise"]
        noise = parameters["sim.noise_variance"]
        self._noise_variance = parameters["model.noise_variance"] if noise is None else noise

    def readings(self, positions: Array, time: float) -> Array:
        values = self._field.at(positions[:, : self._grid.dimension], time)
        deviations = np.sqrt(self._noise_variance + (self._relative_noise * values) ** 2)
        return self._random.normal(values, deviations)

    def truth(self, grid: Grid, time: float) -> FieldMap:
        return FieldMap.exact(grid, time, self._field.on_grid(grid, time))

    def own_grid(self, positions: Array, time: float) -> Grid:
        """Where an estimator that knew the true wind would have its grid."""
        robots = positions[:, : self._grid.dimension]
        return followed(self._grid, self._follow, self._wind * time, robots)
