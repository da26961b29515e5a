"""The world and the bridge's configuration for any number of drones in Gazebo."""

import copy
import os
from collections.abc import Iterable
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.mission.airspace import Airspace
from kfgp_ros.mission.gazebo_window import camera_pose, mapped_box
from kfgp_ros.mission.patterns import starting_fleet
from kfgp_ros.parameters import Parameters

# The ROS side of the bridge, which is reliable and volatile. `sim.interface: gazebo` imitates it.
ODOMETRY_TOPIC = "{robot}/odometry"
COMMAND_TOPIC = "{robot}/cmd_vel"
BODY_FRAME = "{robot}/base_link"
QUEUE_DEPTH = 10

# What the nodes need in order to take their time and their poses from the bridge.
BRIDGE_PARAMETERS = {
    "use_sim_time": True,
    "inputs.pose.topic": ODOMETRY_TOPIC,
    "inputs.pose.type": "Odometry",
}

_TAKE_OFF = 20.0  # metres from the plateau up to the mission's lowest place

_KINEMATIC = "plugin[@name='gz::sim::systems::VelocityControl']"
_MULTICOPTER = "plugin[@name='gz::sim::systems::MulticopterVelocityControl']"
_ODOMETRY = "gz::sim::systems::OdometryPublisher"


def bridge_entries(parameters: Parameters) -> list[dict[str, str]]:
    """For `ros_gz_bridge`'s `config_file`. The robots' topics are relative to its namespace."""
    rows = [("/clock", "/clock", "rosgraph_msgs", "Clock", "GZ_TO_ROS")]
    for robot in _model_names(parameters):
        odometry, command = ODOMETRY_TOPIC.format(robot=robot), COMMAND_TOPIC.format(robot=robot)
        rows.append((odometry, f"/model/{robot}/odometry", "nav_msgs", "Odometry", "GZ_TO_ROS"))
        rows.append((command, f"/model/{robot}/cmd_vel", "geometry_msgs", "Twist", "ROS_TO_GZ"))
    return [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gz_topic,
            "ros_type_name": f"{package}/msg/{message}",
            "gz_type_name": f"gz.msgs.{message}",
            "direction": direction,
        }
        for ros_topic, gz_topic, package, message, direction in rows
    ]


def populated_world(path: str | os.PathLike[str], parameters: Parameters) -> str:
    """The world with its drones replaced by one copy of the first for each of `robots`.

    A drone is a model with the `VelocityControl` or the `MulticopterVelocityControl` plugin.
    """
    root, world, drones = _read(path)
    for drone in drones:
        world.remove(drone)
    fleet, taken = starting_fleet(parameters), {element.get("name") for element in world}
    places = fleet.positions.copy()
    if drones[0].find(_MULTICOPTER) is not None:
        # Its rotors stand still until its first command, so it must start on the ground.
        places[:, 2] = _pose_of(drones[0])[2] + _lay_plateau(world, parameters)
    for index, robot in enumerate(_model_names(parameters)):
        if robot in taken:
            raise ValueError(f"robots has {robot}, a name that {path} already uses")
        pose = [*places[index], 0, 0, fleet.headings[index]]
        world.append(_drone(drones[0], robot, pose, parameters))
    for camera in world.findall("gui/plugin/camera_pose"):
        camera.text = _text(camera_pose(*_mission_box(parameters)))
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def follower_parameters(path: str | os.PathLike[str], parameters: Parameters) -> dict[str, Any]:
    """What the follower needs in order to fly this world's drones."""
    _, _, drones = _read(path)
    if drones[0].find(_MULTICOPTER) is None:
        return {}
    return {"follower.leans": True, "follower.min_altitude": _lowest_flight(parameters)}


def _read(path: str | os.PathLike[str]) -> tuple[Element, Element, list[Element]]:
    """The document, its world and the world's drones."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    try:
        root = ElementTree.parse(path, parser).getroot()
    except (ElementTree.ParseError, LookupError) as error:
        raise ValueError(f"{path} is not XML: {error}") from error
    world = root.find("world")
    drones = [
        model
        for model in root.findall("world[1]/model")
        if model.findall(_KINEMATIC) or model.findall(_MULTICOPTER)
    ]
    if world is None or not drones:
        raise ValueError(
            f"{path} has no model with the VelocityControl plugin to copy, "
            "nor one with MulticopterVelocityControl"
        )
    return root, world, drones


def _mission_box(parameters: Parameters) -> tuple[Array, Array]:
    lower, upper = mapped_box(Grid.from_parameters(parameters), parameters["sim.altitude"])
    airspace = Airspace.from_parameters(parameters)
    return airspace.fenced(lower), airspace.fenced(upper)


def _lowest_flight(parameters: Parameters) -> float:
    return float(_mission_box(parameters)[0][2])


def _lay_plateau(world: Element, parameters: Parameters) -> float:
    """How far the ground was raised. Any other ground than a `plateau` stays where it is."""
    plateau = world.find("model[@name='plateau']")
    if plateau is None:
        return 0.0
    x, y, before, *angles = _pose_of(plateau)
    height = _lowest_flight(parameters) - _TAKE_OFF
    _place(plateau, [x, y, height, *angles])
    return height - before


def _pose_of(model: Element) -> list[float]:
    text = model.findtext("pose", "").strip() or "0 0 0 0 0 0"
    try:
        x, y, z, *angles = map(float, text.split())
    except ValueError:
        raise ValueError(f"the pose of {model.get('name')} is '{text}', not six numbers") from None
    return [x, y, z, *angles]


def _place(model: Element, pose: Iterable[float]) -> None:
    model[:] = [Element("pose"), *(part for part in model if part.tag != "pose")]
    model[0].text = _text(pose)


def _text(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.10g}" for number in numbers)


def _model_names(parameters: Parameters) -> tuple[str, ...]:
    for robot in parameters["robots"]:
        if "/" in robot or robot == "world" or (robot.startswith("__") and robot.endswith("__")):
            raise ValueError(f"robots has {robot}, which cannot name a model in Gazebo")
    return parameters["robots"]


def _drone(pattern: Element, robot: str, pose: list[float], parameters: Parameters) -> Element:
    model = copy.deepcopy(pattern)
    model.set("name", robot)
    _place(model, pose)
    for replaced in model.findall(f"plugin[@name='{_ODOMETRY}']"):
        model.remove(replaced)
    # Each copy must listen under its own model's name.
    for control in model.findall(_KINEMATIC) + model.findall(_MULTICOPTER):
        control[:] = [part for part in control if part.tag not in ("topic", "commandSubTopic")]
    for namespace in model.findall("plugin/robotNamespace"):
        namespace.text = f"model/{robot}"
    odometry = ElementTree.SubElement(
        model, "plugin", filename="gz-sim-odometry-publisher-system", name=_ODOMETRY
    )
    for name, value in {
        "dimensions": "3",
        "odom_frame": parameters["frame_id"],
        "robot_base_frame": BODY_FRAME.format(robot=robot),
        "odom_publish_frequency": f"{parameters['sim.pose_rate']:g}",
    }.items():
        ElementTree.SubElement(odometry, name).text = value
    return model
