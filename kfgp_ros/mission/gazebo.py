"""The world and the bridge's configuration for any number of drones in Gazebo Harmonic."""

import copy
import os
from typing import Any
from xml.etree import ElementTree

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

_CONTROL = "plugin[@name='gz::sim::systems::VelocityControl']"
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

    A drone is a model with the `VelocityControl` plugin.
    """
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    try:
        root = ElementTree.parse(path, parser).getroot()
    except ElementTree.ParseError as error:
        raise ValueError(f"{path} is not XML: {error}") from error
    world, drones = root.find("world"), root.findall(f"world[1]/model/{_CONTROL}/..")
    if world is None or not drones:
        raise ValueError(f"{path} has no model with the VelocityControl plugin to copy")
    for drone in drones:
        world.remove(drone)
    fleet, taken = starting_fleet(parameters), {element.get("name") for element in world}
    for index, robot in enumerate(_model_names(parameters)):
        if robot in taken:
            raise ValueError(f"robots has {robot}, a name that {path} already uses")
        pose = [*fleet.positions[index], 0, 0, fleet.headings[index]]
        world.append(_drone(drones[0], robot, pose, parameters))
    ElementTree.indent(root)
    return '<?xml version="1.0"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _model_names(parameters: Parameters) -> tuple[str, ...]:
    for robot in parameters["robots"]:
        if "/" in robot or robot == "world" or (robot.startswith("__") and robot.endswith("__")):
            raise ValueError(f"robots has {robot}, which cannot name a model in Gazebo")
    return parameters["robots"]


def _drone(
    pattern: ElementTree.Element, robot: str, pose: list[Any], parameters: Parameters
) -> ElementTree.Element:
    model = copy.deepcopy(pattern)
    model.set("name", robot)
    for replaced in model.findall("pose") + model.findall(f"plugin[@name='{_ODOMETRY}']"):
        model.remove(replaced)
    # Without a topic of its own, each copy listens under its model's name.
    for control in model.findall(_CONTROL):
        control[:] = [setting for setting in control if setting.tag != "topic"]
    model.insert(0, ElementTree.Element("pose"))
    model[0].text = " ".join(f"{number:.10g}" for number in pose)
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
