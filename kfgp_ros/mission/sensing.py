"""The simulated truth, and noisy readings of it."""

import math
from collections import defaultdict, deque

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


class SlowSensor:
    """A first-order sensor behind a pure delay. It starts settled, and again if time goes back."""

    def __init__(self, response_time: float, delay: float) -> None:
        self._response_time, self._delay = response_time, delay
        self._levels: deque[tuple[float, Array]] = deque()
        self._field: Array = np.empty(0)

    def shown(self, field: Array, time: float) -> Array:
        """Exact for a field that changes at a steady rate from one call to the next."""
        levels, level = self._levels, field
        if levels and time <= levels[-1][0]:
            levels.clear()
        if levels and self._response_time:
            steps = (time - levels[-1][0]) / self._response_time
            behind = (field - self._field) * math.expm1(-steps) / steps
            level = field + behind + (levels[-1][1] - self._field) * math.exp(-steps)
        self._field, then = field, time - self._delay
        levels.append((time, level))
        while len(levels) > 1 and levels[1][0] <= then:
            levels.popleft()
        start, first = levels[0]
        if then <= start:
            return first
        end, second = levels[1]
        return first + (second - first) * (then - start) / (end - start)


class TrueField:
    """The field of `sim.*`. Times count from the mission's start; positions are (k, 3)."""

    def __init__(self, parameters: Parameters, replay: Replay | None = None) -> None:
        self._field = named_field(parameters, replay)
        self._grid, self._follow = Grid.from_parameters(parameters), parameters["grid.follow"]
        self._wind = true_wind(parameters)
        self._random = np.random.default_rng([parameters["sim.seed"], 3])
        self._relative_noise = parameters["model.relative_noise"]
        self._noise_variance = _true(parameters, "noise_variance")
        lag = _true(parameters, "sensor.response_time"), _true(parameters, "sensor.delay")
        self._sensors: dict[str, SlowSensor] = defaultdict(lambda: SlowSensor(*lag))

    def readings(self, positions: Array, time: float, carrier: str = "") -> Array:
        """A slow sensor remembers, so each `carrier` must bring the same drones every time."""
        field = self._field.at(positions[:, : self._grid.dimension], time)
        values = self._sensors[carrier].shown(field, time)
        deviations = np.sqrt(self._noise_variance + (self._relative_noise * values) ** 2)
        return self._random.normal(values, deviations)

    def truth(self, grid: Grid, time: float) -> FieldMap:
        return FieldMap.exact(grid, time, self._field.on_grid(grid, time))

    def own_grid(self, positions: Array, time: float) -> Grid:
        """Where an estimator that knew the true wind would have its grid."""
        robots = positions[:, : self._grid.dimension]
        return followed(self._grid, self._follow, self._wind * time, robots)


def _true(parameters: Parameters, name: str) -> float:
    simulated = parameters[f"sim.{name}"]
    return float(parameters[f"model.{name}"] if simulated is None else simulated)
