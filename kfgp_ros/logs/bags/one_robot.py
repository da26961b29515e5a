"""The inputs for a bag of one robot, from nothing but the name of the number to map."""

import dataclasses
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from kfgp_ros.logs.bags.storage import Bags, open_bags
from kfgp_ros.parameters import Parameters

# The best first: a fix places the map on Earth, and odometry drifts.
_POSE_TYPES = (
    "sensor_msgs/msg/NavSatFix",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
    "nav_msgs/msg/Odometry",
)


def with_value(parameters: Parameters, paths: Sequence[Path], value: str) -> Parameters:
    """`value` is /topic.field. The pose topic is found too, unless the parameters name one."""
    topic, _, field = f"/{value.lstrip('/')}".partition(".")
    with open_bags(paths) as bags:
        if topic not in bags.types:
            raise ValueError(
                f"--value {value} must be /topic.field, with one of {', '.join(sorted(bags.types))}"
            )
        field = field or _only_number(bags, topic)
        inputs = {"measurement": {"topic": topic, "type": min(bags.types[topic]), "field": field}}
        if not any(name.startswith("inputs.pose.") for name in parameters.given):
            inputs["pose"] = _only_pose(bags)
    quantity = parameters["quantity"] or (topic[1:] if field in ("data", "value") else field)
    return parameters.changed({"robots": ["robot"], "inputs": inputs, "quantity": quantity})


def _only_number(bags: Bags, topic: str) -> str:
    first = next((message for _, _, message in bags.messages([topic])), None)
    numbers = [path for path in _numbers(first) if path != "variance"]
    if len(numbers) != 1:
        choices = ", ".join(f"{topic}.{path}" for path in numbers) or f"{topic}.field"
        raise ValueError(f"--value must name a number of {topic}: {choices}")
    return numbers[0]


def _numbers(message: Any) -> Iterator[str]:
    """The paths of its plain numbers, without its stamp and its constants."""
    for field in dataclasses.fields(message) if dataclasses.is_dataclass(message) else ():
        if field.name != "header" and field.name.islower():
            member = getattr(message, field.name)
            if isinstance(member, int | float):
                yield field.name
            yield from (f"{field.name}.{path}" for path in _numbers(member))


def _only_pose(bags: Bags) -> dict[str, str]:
    poses = [
        {"topic": topic, "type": kind.rpartition("/")[2]}
        for kind in _POSE_TYPES
        for topic in sorted(bags.types)
        if kind in bags.types[topic]
    ]
    if not poses:
        raise ValueError("no topic holds a usual kind of pose; set inputs.pose in --params")
    if len(poses) > 1 and poses[1]["type"] == poses[0]["type"]:
        file = {
            "/**": {"ros__parameters": {"model": {"learn": True}, "inputs": {"pose": poses[0]}}}
        }
        raise ValueError(
            f"the positions could be on {', '.join(pose['topic'] for pose in poses)}; "
            f"choose with --params and a file such as {json.dumps(file)}"
        )
    return poses[0]
