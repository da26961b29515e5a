"""The field sensor node: samples the simulated field wherever another simulator flies."""

from rclpy.qos import qos_profile_sensor_data

from kfgp_ros.mission.sightings import Sighting, fleet_of
from kfgp_ros.nodes.mission.poses import POSE_GROUPS, PoseListener
from kfgp_ros.nodes.mission.sensors import Sensors
from kfgp_ros.nodes.running import SchemaNode, run

_GROUPS = ("sim", "model", "grid", "quantity", "unit", *POSE_GROUPS)


class FieldSensor(SchemaNode):
    """The field's time begins with the first pose, and again when the clock jumps back."""

    def __init__(self) -> None:
        super().__init__("field_sensor", _GROUPS)
        self._sensors = Sensors(self)
        self._poses_heard = PoseListener(self, self._sample, qos_profile_sensor_data)
        self._start = 0.0
        self._stamps: dict[str, float] = {}

    def _sample(self, robot: str, sighting: Sighting) -> None:
        if not self._stamps or sighting.time < self._stamps.get(robot, sighting.time):
            self._start, self._stamps = sighting.time, {}
        self._stamps[robot] = sighting.time
        elapsed = max(sighting.time - self._start, 0.0)
        self._sensors.sample(robot, sighting.position, elapsed, sighting.time)
        if sighting.time >= max(self._stamps.values()):
            positions = fleet_of(list(self._poses_heard.latest.values())).positions
            self._sensors.reveal(positions, elapsed, sighting.time)


def main() -> int:
    return run(FieldSensor)
