"""The topics that the parameters ask for, and the conflicts that no single parameter can show."""

from collections import Counter
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from kfgp_ros.core.grid import Grid, require_grid_axes
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.model import Model
from kfgp_ros.intake.pairing import PLACED_TOPIC
from kfgp_ros.intake.readings import SensorReader
from kfgp_ros.parameters import Parameters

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


def validate(parameters: Parameters, with_grid: bool = True) -> None:
    """Raises a ValueError that names the first conflict. Logs may choose their own grid."""
    Memory.from_parameters(parameters).check_fits(Model.from_parameters(parameters))
    (Grid.from_parameters if with_grid else require_grid_axes)(parameters)
    robots = parameters["robots"]
    for name, count in Counter(robots).items():
        if count > 1:
            raise ValueError(f"robots names {name} {count} times; each must be there once")
    for robot in robots:
        SensorReader(parameters, robot)
    topics = (parameters.for_robot(robot, "inputs.measurement.topic") for robot in robots)
    for topic, count in Counter(topics).items():
        if count > 1:
            raise ValueError(
                f"inputs.measurement.topic is {topic} for {count} robots; put {{robot}} in it, "
                "or set it under per_robot"
            )
