"""Publishes simulated readings and the true grid, for the simulator and the field sensor."""

from kfgp_ros.core.linalg import Array
from kfgp_ros.logs.gridded import read_replay
from kfgp_ros.mission.sensing import Cadence, TrueField
from kfgp_ros.msg import FieldGrid, ScalarMeasurement
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.running import LATCHED, SchemaNode


class Sensors:
    """`elapsed` is the time since the mission began, and `stamp` the same moment on the clock."""

    def __init__(self, node: SchemaNode) -> None:
        self._settings = settings = node.settings
        self._field = TrueField(settings, read_replay(settings))
        self._readings = {
            robot: node.create_publisher(ScalarMeasurement, f"{robot}/measurement", 100)
            for robot in settings["robots"]
        }
        self._cadences = {robot: Cadence(settings["sim.sample_rate"]) for robot in self._readings}
        self._truth = node.create_publisher(FieldGrid, "~/truth", LATCHED)
        self._truth_cadence = Cadence(settings["sim.truth_rate"])

    @property
    def are_heard(self) -> bool:
        return all(publisher.get_subscription_count() for publisher in self._readings.values())

    def sample(self, robot: str, position: Array, elapsed: float, stamp: float) -> None:
        if self._cadences[robot].is_due(elapsed):
            (value,) = self._field.readings(position[None], elapsed).tolist()
            header = conversions.header(stamp, robot)
            self._readings[robot].publish(ScalarMeasurement(header=header, value=value))

    def reveal(self, positions: Array, elapsed: float, stamp: float) -> None:
        if self._truth_cadence.is_due(elapsed):
            truth = self._field.truth(positions, elapsed)
            header = conversions.header(stamp, self._settings["frame_id"])
            labels = {name: self._settings[name] for name in ("quantity", "unit")}
            layers = truth.mean, truth.variance
            self._truth.publish(conversions.field_grid(header, truth.grid, *layers, **labels))
