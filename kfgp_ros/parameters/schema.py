"""Every parameter by name. One file serves all nodes and commands, so all know all names."""

import difflib
from typing import Any

from kfgp_ros.parameters.fleet import FLEET
from kfgp_ros.parameters.grid import GRID
from kfgp_ros.parameters.inputs import INPUTS
from kfgp_ros.parameters.mavlink import MAVLINK
from kfgp_ros.parameters.memory import MEMORY
from kfgp_ros.parameters.mission import MISSION
from kfgp_ros.parameters.model import MODEL
from kfgp_ros.parameters.node import NODE
from kfgp_ros.parameters.parameter import Parameter
from kfgp_ros.parameters.player import PLAYER
from kfgp_ros.parameters.viewer import VIEWER

SECTIONS = {
    "Model": MODEL,
    "Memory": MEMORY,
    "Grid": GRID,
    "Estimator node": NODE,
    "Inputs": INPUTS,
    "Fleet": FLEET,
    "Viewer": VIEWER,
    "Log player": PLAYER,
    "Mission": MISSION,
    "MAVLink bridge": MAVLINK,
}
SCHEMA = {parameter.name: parameter for section in SECTIONS.values() for parameter in section}

_ROS_OWN = ("qos_overrides.", "start_type_description_service")


def belongs_to_ros(name: str) -> bool:
    """Whether ROS itself reads this name, which may then stand in a parameter file."""
    return name.startswith(_ROS_OWN)


def overridden_robot(name: str) -> str | None:
    """The robot in a name such as per_robot.<robot>.pose.topic."""
    parts = name.split(".", 2)
    return parts[1] if len(parts) == 3 and parts[0] == "per_robot" else None


def per_robot_name(robot: str, name: str) -> str:
    """The name that sets one of `inputs.*` for one robot."""
    return name.replace("inputs", f"per_robot.{robot}", 1)


def find(name: str) -> Parameter:
    """The parameter of this name, or a ValueError that suggests the nearest one."""
    robot = overridden_robot(name)
    known = {per_robot_name(robot, entry.name): entry for entry in INPUTS} if robot else SCHEMA
    if name in known:
        return known[name]
    if members := [other for other in known if other.startswith(name + ".")]:
        raise ValueError(f"{name} is a group, not a value; it holds {', '.join(members)}")
    same_ending = [other for other in known if other.endswith("." + name)]
    (nearest,) = difflib.get_close_matches(name[:200], same_ending or known, n=1, cutoff=0)
    raise ValueError(f"unknown parameter {name}; did you mean {nearest}?")


def checked(name: str, value: Any) -> Any:
    """The value in the parameter's own type, or a ValueError that says what is allowed."""
    return find(name).convert(value, name)
