"""The topics that the parameters ask for: what the node subscribes to and a bag is read for."""

from contextlib import suppress
from typing import Any, Literal, NamedTuple

from kfgp_ros.core.parameters import Parameters
from kfgp_ros.intake.pairing import PLACED_TOPIC
from kfgp_ros.intake.readings import SensorReader

_POSE_PACKAGES = {"Odometry": "nav_msgs", "NavSatFix": "sensor_msgs"}


class InputTopic(NamedTuple):
    """`name` is as in the parameters: relative names lie in the node's namespace."""

    role: Literal["pose", "measurement", "placed", "wind"]
    robot: str
    name: str
    type_name: str  # package/msg/Type
    reliability: str

    def check_readable(self, example: Any, parameters: Parameters) -> None:
        """Raises a ValueError if messages like `example` can never hold the value."""
        if self.role != "measurement":
            return
        reader = SensorReader(parameters, self.robot)
        try:
            # A list that is empty in the example may be filled in flight.
            with suppress(IndexError):
                reader.reading_in(example)
        except (AttributeError, TypeError) as error:
            raise ValueError(
                f"{self.robot}: inputs.measurement.field is {reader.field!r}, which is not a "
                f"number in {self.type_name}: {error}"
            ) from None


def input_topics(parameters: Parameters) -> list[InputTopic]:
    common = parameters["inputs.reliability"]
    topics = [InputTopic("placed", "", PLACED_TOPIC, "kfgp_ros/msg/PointMeasurement", common)]
    if name := parameters["wind.topic"]:
        wind_type = f"geometry_msgs/msg/{parameters['wind.type']}"
        topics.append(InputTopic("wind", "", name, wind_type, common))
    for robot in parameters["robots"]:
        pose, pose_type, sensor, reliability = (
            parameters.for_robot(robot, f"inputs.{name}")
            for name in ("pose.topic", "pose.type", "measurement.topic", "reliability")
        )
        pose_type = f"{_POSE_PACKAGES.get(pose_type, 'geometry_msgs')}/msg/{pose_type}"
        sensor_type = SensorReader(parameters, robot).type_name
        topics.append(InputTopic("pose", robot, pose, pose_type, reliability))
        topics.append(InputTopic("measurement", robot, sensor, sensor_type, reliability))
    return topics
