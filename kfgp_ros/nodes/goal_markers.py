"""Drones and their goals as markers that RViz draws without a plugin."""

from builtin_interfaces.msg import Duration
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.nodes import conversions

_ORANGE = ColorRGBA(r=1.0, g=0.5, b=0.15, a=1.0)


def goal_markers(
    header: Header, legs: dict[str, tuple[Array, Array]], size: float, lifetime: float
) -> MarkerArray:
    """For each robot's (position, goal): a ball at the drone, and an arrow on to its goal."""
    lasting = conversions.stamp(lifetime)
    common = {"header": header, "color": _ORANGE}
    common["lifetime"] = Duration(sec=lasting.sec, nanosec=lasting.nanosec)
    markers = []
    for robot, (position, goal) in legs.items():
        ball = Marker(ns=robot, id=0, type=Marker.SPHERE, **common)
        ball.pose.position = conversions.point(position)
        ball.scale.x = ball.scale.y = ball.scale.z = size
        arrow = Marker(ns=robot, id=1, type=Marker.ARROW, **common)
        arrow.points = [conversions.point(position), conversions.point(goal)]
        arrow.scale.x, arrow.scale.y = size / 4, size / 1.5
        markers += [ball, arrow]
    return MarkerArray(markers=markers)
