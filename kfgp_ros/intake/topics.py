"""The topics that the parameters ask for, and the conflicts that no single parameter can show."""

from collections import Counter
from typing import Any, Literal, NamedTuple

from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.maps.grid import Grid, require_grid_axes
from kfgp_ros.core.model import Model
from kfgp_ros.intake.clock import header_stamp
from kfgp_ros.intake.fields import FieldPath, field_paths
from kfgp_ros.intake.frames import is_geodetic
from kfgp_ros.intake.pairing import PLACED_TOPIC
from kfgp_ros.intake.readings import ReadingLimits, SensorReader
from kfgp_ros.intake.transforms import tf_topic
from kfgp_ros.parameters import SCHEMA, Parameters

TYPE_PARAMETERS = {
    "pose": "inputs.pose.type",
    "measurement": "inputs.measurement.type",
    "wind": "wind.type",
}

_PACKAGES = {"Odometry": "nav_msgs", "NavSatFix": "sensor_msgs"}
_PATH_PARAMETERS = {
    "pose": [f"inputs.pose.{name}" for name in ("fields", "valid", "resets", "origin")],
    "wind": ["wind.fields", "wind.variances"],
}
_STATIC = "_static"


class InputTopic(NamedTuple):
    """`name` is as in the parameters: relative names lie in the node's namespace."""

    role: Literal["pose", "measurement", "placed", "wind", "tf", "tf_static"]
    robot: str
    name: str
    type_name: str  # package/msg/Type
    reliability: str

    @property
    def tf_topic(self) -> str:
        """The `inputs.tf_topic` that this is part of, if any."""
        if self.role == "tf_static":
            return self.name.removesuffix(_STATIC)
        return self.name if self.role == "tf" else ""

    def paths(self, parameters: Parameters) -> list[FieldPath]:
        """Those by which the parameters say that its messages are read, but for the stamp's."""
        if self.role == "measurement":
            return [SensorReader(parameters, self.robot).field]
        return [
            path
            for name in _PATH_PARAMETERS.get(self.role, ())
            for path in field_paths(self._setting(parameters, name), name)
        ]

    def check_readable(self, example: Any, parameters: Parameters) -> None:
        """Raises a ValueError if messages like `example` can never hold what is to be read."""
        try:
            for path in self.paths(parameters):
                path.check(example, self.type_name)
            self._check_stamp(example, parameters)
        except ValueError as error:
            raise ValueError(f"{self.robot or self.name}: {error}") from None

    def _check_stamp(self, example: Any, parameters: Parameters) -> None:
        if not (text := self._setting(parameters, "inputs.stamp_field")):
            return
        path = FieldPath(text, "inputs.stamp_field")
        try:
            is_number = not hasattr(path.find(example), "nanosec")
        except (AttributeError, IndexError, TypeError):
            # Sensors' types often have no stamp at all, but a pose's without one is a slip.
            is_number = self.role == "pose" and header_stamp(example) is None
        if is_number:
            path.check(example, self.type_name)

    def _setting(self, parameters: Parameters, name: str) -> Any:
        return parameters.for_robot(self.robot, name)


def input_topics(parameters: Parameters) -> list[InputTopic]:
    common = parameters["inputs.reliability"]
    topics = [InputTopic("placed", "", PLACED_TOPIC, "kfgp_ros/msg/PointMeasurement", common)]
    if name := parameters["wind.topic"]:
        topics.append(InputTopic("wind", "", name, _full_type(parameters["wind.type"]), common))
    for robot in parameters["robots"]:
        pose, pose_type, sensor, reliability = (
            parameters.for_robot(robot, f"inputs.{name}")
            for name in ("pose.topic", "pose.type", "measurement.topic", "reliability")
        )
        sensor_type = SensorReader(parameters, robot).type_name
        if pose_type != "tf":
            topics.append(InputTopic("pose", robot, pose, _full_type(pose_type), reliability))
        topics.append(InputTopic("measurement", robot, sensor, sensor_type, reliability))
    return topics


def transform_topics(parameters: Parameters) -> list[InputTopic]:
    """The further inputs of whoever can read TF."""
    names = {tf_topic(parameters, robot) for robot in ("", *parameters["robots"])} - {""}
    return [
        topic
        for name in sorted(names)
        for topic in (
            InputTopic("tf", "", name, "tf2_msgs/msg/TFMessage", "auto"),
            InputTopic("tf_static", "", name + _STATIC, "tf2_msgs/msg/TFMessage", "reliable"),
        )
    ]


def placed_by_tf(parameters: Parameters) -> list[str]:
    robots = parameters["robots"]
    return [robot for robot in robots if parameters.for_robot(robot, "inputs.pose.type") == "tf"]


def validate(parameters: Parameters, with_grid: bool = True) -> None:
    """Raises a ValueError that names the first conflict. Logs may choose their own grid."""
    Memory.from_parameters(parameters).check_fits(Model.from_parameters(parameters))
    (Grid.from_parameters if with_grid else require_grid_axes)(parameters)
    robots = parameters["robots"]
    for name, count in Counter(robots).items():
        if count > 1:
            raise ValueError(f"robots names {name} {count} times; each must be there once")
    ReadingLimits(parameters)
    _require_fields("wind", parameters["wind.type"], parameters["wind.fields"])
    for robot in robots:
        SensorReader(parameters, robot)
        _validate_pose(parameters, robot)
    _validate_altitudes(parameters)
    topics = (parameters.for_robot(robot, "inputs.measurement.topic") for robot in robots)
    for topic, count in Counter(topics).items():
        if count > 1:
            raise ValueError(
                f"inputs.measurement.topic is {topic} for {count} robots; put {{robot}} in it, "
                "or set it under per_robot"
            )


def _validate_pose(parameters: Parameters, robot: str) -> None:
    kind, fields, axes, origin = (
        parameters.for_robot(robot, f"inputs.pose.{name}")
        for name in ("type", "fields", "axes", "origin")
    )
    _require_fields("inputs.pose", kind, fields)
    if kind == "tf" and not tf_topic(parameters, robot):
        raise ValueError(f"{robot}: inputs.pose.type is tf, but inputs.tf_topic is empty")
    fewest = max(parameters.dimension, 2 if is_geodetic(parameters, robot) else 1)
    for name, paths in (("fields", fields), ("origin", origin)):
        if 0 < len(paths) < fewest:
            raise ValueError(f"{robot}: inputs.pose.{name} has {len(paths)} paths, not {fewest}")
    if origin and (axes == "geodetic" or kind.endswith("NavSatFix")):
        raise ValueError(f"{robot}: inputs.pose.origin is for local positions, not for fixes")


def _validate_altitudes(parameters: Parameters) -> None:
    """The two kinds differ by up to 100 m, so they cannot be mixed on a guess."""
    robots = [robot for robot in parameters["robots"] if is_geodetic(parameters, robot)]
    kinds = {parameters.for_robot(robot, "inputs.pose.altitude") for robot in robots}
    if parameters["datum"]:
        kinds.add("ellipsoid")
    if parameters.dimension == 3 and len(kinds) > 1 and parameters["geoid_height"] is None:
        raise ValueError(
            "inputs.pose.altitude is sea_level, but datum or another robot's altitude is above "
            "the ellipsoid; set geoid_height"
        )


def _require_fields(group: str, kind: str, fields: tuple[str, ...]) -> None:
    name = kind.rsplit("/", 1)[-1]
    is_known = name in SCHEMA[f"{group}.type"].choices and _full_type(kind) == _full_type(name)
    if not (is_known or fields):
        raise ValueError(f"{group}.type is {kind}, so {group}.fields must say where its axes stand")


def _full_type(kind: str) -> str:
    *packages, name = kind.split("/")
    return f"{packages[0] if packages else _PACKAGES.get(name, 'geometry_msgs')}/msg/{name}"
