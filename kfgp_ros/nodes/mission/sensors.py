"""Publishes simulated readings and the true grid, for the simulator and the field sensor."""

import math

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.intake.clock import seconds
from kfgp_ros.logs.gridded import read_replay
from kfgp_ros.mission.sensing import Cadence, TrueField
from kfgp_ros.msg import FieldGrid, ScalarMeasurement, VarianceMap
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.running import LATCHED, SchemaNode

_GRIDS = "adaptive_estimator/variance"
_PATIENCE = 1.5  # periods of `sim.truth_rate` for which the truth waits for the estimator's grid


class Sensors:
    """`elapsed` is the time since the mission began, and `stamp` the same moment on the clock.

    The truth answers each of the estimator's grids with the same stamp and cells, since only the
    estimator knows where a learned wind has moved them. It has a pace of its own only
    between rare grids, on the last cells, and without an estimator.
    """

    def __init__(self, node: SchemaNode) -> None:
        self._settings = settings = node.settings
        self._node, self._logger = node, node.get_logger()
        self._field = TrueField(settings, read_replay(settings))
        self._readings = {
            robot: node.create_publisher(ScalarMeasurement, f"{robot}/measurement", 100)
            for robot in settings["robots"]
        }
        self._cadences = {robot: Cadence(settings["sim.sample_rate"]) for robot in self._readings}
        self._truth = node.create_publisher(FieldGrid, "~/truth", LATCHED)
        rate = settings["sim.truth_rate"]
        self._answers, self._between_answers = Cadence(rate), Cadence(rate)
        self._grid: Grid | None = None  # the estimator's latest
        self._start: float | None = None  # on the clock
        self._answered_at = -math.inf
        if rate:
            node.create_subscription(VarianceMap, _GRIDS, self._answer, LATCHED)

    @property
    def are_heard(self) -> bool:
        return all(publisher.get_subscription_count() for publisher in self._readings.values())

    def sample(self, robot: str, position: Array, elapsed: float, stamp: float) -> None:
        if self._cadences[robot].is_due(elapsed):
            (value,) = self._field.readings(position[None], elapsed, robot).tolist()
            header = conversions.header(stamp, robot)
            self._readings[robot].publish(ScalarMeasurement(header=header, value=value))

    def reveal(self, positions: Array, elapsed: float, stamp: float) -> None:
        self._start = stamp - elapsed
        waited = abs(stamp - self._answered_at) * self._settings["sim.truth_rate"]
        if self._between_answers.is_due(elapsed) and waited > _PATIENCE and not self._is_led:
            self._publish(self._grid or self._field.own_grid(positions, elapsed), elapsed, stamp)

    @property
    def _is_led(self) -> bool:
        is_often = self._settings["grid.rate"] >= self._settings["sim.truth_rate"]
        return is_often and bool(self._node.count_publishers(self._node.resolve_topic_name(_GRIDS)))

    def _answer(self, message: VarianceMap) -> None:
        try:
            self._grid = conversions.grid_of(message.grid, self._settings.dimension)
        except ValueError as error:
            self._logger.warning(f"a grid is ignored: {error}", throttle_duration_sec=5.0)
            return
        stamp = seconds(message.header.stamp)
        if self._start is not None and stamp >= self._start and self._answers.is_due(stamp):
            self._answered_at = stamp - self._settings["grid.horizon"]
            self._publish(self._grid, stamp - self._start, stamp)

    def _publish(self, grid: Grid, elapsed: float, stamp: float) -> None:
        truth = self._field.truth(grid, elapsed)
        header = conversions.header(stamp, self._settings["frame_id"])
        labels = {name: self._settings[name] for name in ("quantity", "unit")}
        layers = truth.mean, truth.variance
        self._truth.publish(conversions.field_grid(header, grid, *layers, **labels))
