"""What the mission's nodes say about drones, and how they hear where the drones are."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import Pose, PoseStamped, PoseWithCovarianceStamped, Quaternion, Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.frames import MapFrame, PoseReader
from kfgp_ros.intake.ledger import Rejection
from kfgp_ros.mission.vehicles import Fleet
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.running import SchemaNode

GOAL_TOPIC = "{robot}/goal"

# Matches reliable and best-effort publishers alike. An old pose is of no use in flight.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)

_POSE_TYPES = {kind.__name__: kind for kind in (PoseStamped, PoseWithCovarianceStamped, Odometry)}


def now(node: Node) -> float:
    return node.get_clock().now().nanoseconds * 1e-9


def pose(position: Array, heading: float) -> Pose:
    level = Quaternion(z=math.sin(heading / 2), w=math.cos(heading / 2))
    return Pose(position=conversions.point(position), orientation=level)


def heading_of(q: Quaternion) -> float:
    """Where the body's x axis points, seen from above. An all-zero quaternion gives 0."""
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def twist(command: Array) -> Twist:
    message = Twist()
    message.linear.x, message.linear.y, message.linear.z, message.angular.z = command.tolist()
    return message


def command_of(message: Twist) -> Array:
    return np.array([message.linear.x, message.linear.y, message.linear.z, message.angular.z])


@dataclass(frozen=True)
class Sighting:
    time: float
    position: Array  # (3,), in the map frame
    heading: float
    orientation: tuple[float, ...]  # x, y, z, w, as it was sent


def fleet_of(sightings: list[Sighting]) -> Fleet:
    positions = np.array([sighting.position for sighting in sightings])
    return Fleet(positions, np.array([sighting.heading for sighting in sightings]))


class PoseListener:
    """Keeps each robot's latest pose, read by the same `inputs.pose.*` as the estimator's."""

    def __init__(
        self,
        node: SchemaNode,
        on_pose: Callable[[str, Sighting], None] = lambda robot, sighting: None,
        qos: QoSProfile = LATEST,
    ) -> None:
        self._node, self._on_pose, settings = node, on_pose, node.settings
        self.latest: dict[str, Sighting] = {}
        self.frame = MapFrame(settings, inform=lambda text: None)
        self.frame.dimension = 3  # drones fly in space, whatever the map's axes
        if not settings["robots"]:
            raise ValueError("robots is empty; name at least one, as in `robots: [drone_0]`")
        for robot in settings["robots"]:
            kind = settings.for_robot(robot, "inputs.pose.type")
            if kind not in _POSE_TYPES:
                raise ValueError(
                    f"{robot}: inputs.pose.type is {kind}, which has no heading; "
                    f"this node needs one of {', '.join(_POSE_TYPES)}"
                )
            receive = partial(self._receive, robot, PoseReader(settings, robot, self.frame))
            topic = settings.for_robot(robot, "inputs.pose.topic")
            node.create_subscription(_POSE_TYPES[kind], topic, receive, qos)

    def _receive(self, robot: str, read: PoseReader, message: Any) -> None:
        setting = partial(self._node.settings.for_robot, robot)
        q = getattr(message.pose, "pose", message.pose).orientation
        heading = heading_of(q)
        try:
            position = np.array(read(message))
        except Rejection as rejection:
            return self._ignore(robot, f"its frame or position is wrong: {rejection.detail}")
        if not math.isfinite(heading):
            return self._ignore(robot, "its orientation is not finite")
        if setting("inputs.pose.axes") == "ned":
            heading = math.pi / 2 - heading
        by_header = setting("inputs.stamp") == "header"
        time = seconds(message.header.stamp) if by_header else now(self._node)
        self.latest[robot] = Sighting(time, position, heading, (q.x, q.y, q.z, q.w))
        return self._on_pose(robot, self.latest[robot])

    def _ignore(self, robot: str, reason: str) -> None:
        text = f"{robot}: a pose is ignored, because {reason}"
        self._node.get_logger().warning(text, throttle_duration_sec=5.0)
