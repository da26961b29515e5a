"""What the mission's nodes say about drones."""

import math

import numpy as np
from geometry_msgs.msg import Pose, Quaternion, Twist
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from kfgp_ros.core.linalg import Array
from kfgp_ros.nodes import conversions

GOAL_TOPIC = "{robot}/goal"

# Matches reliable and best-effort publishers alike. An old pose is of no use in flight.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def now(node: Node) -> float:
    return node.get_clock().now().nanoseconds * 1e-9


def pose(position: Array, heading: float) -> Pose:
    level = Quaternion(z=math.sin(heading / 2), w=math.cos(heading / 2))
    return Pose(position=conversions.point(position), orientation=level)


def twist(command: Array) -> Twist:
    message = Twist()
    message.linear.x, message.linear.y, message.linear.z, message.angular.z = command.tolist()
    return message


def command_of(message: Twist) -> Array:
    return np.array([message.linear.x, message.linear.y, message.linear.z, message.angular.z])
