"""The planner's goals and its fence, for RViz and other displays."""

import numpy as np
from builtin_interfaces.msg import Duration
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.outline import flat, raised
from kfgp_ros.nodes import conversions

_ORANGE = ColorRGBA(r=1.0, g=0.5, b=0.15, a=1.0)
_FENCE_COLOURS = {
    "fence": ColorRGBA(r=0.2, g=0.75, b=0.35, a=1.0),
    "keep_out": ColorRGBA(r=0.9, g=0.15, b=0.15, a=1.0),
}
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 37))


def goal_markers(
    header: Header,
    legs: dict[str, tuple[Array, Array]],
    size: float,
    lifetime: float,
    radius: float,
) -> MarkerArray:
    """For each robot's (position, goal): a ball, an arrow to the goal, and a plane's circle."""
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
        if radius:
            circle = raised(flat(goal) + radius * _CIRCLE, goal[2])
            markers.append(_line(circle, size / 8, ns=robot, id=2, **common))
    return MarkerArray(markers=markers)


def fence_markers(header: Header, fence: Fence, width: float) -> MarkerArray:
    """Each ring at the floor and at the ceiling, or else at height 0."""
    heights = [z for z in (fence.lower[2], fence.upper[2]) if np.isfinite(z)] or [0.0]
    markers = []
    for (name, colour), rings in zip(_FENCE_COLOURS.items(), fence.rings(), strict=True):
        lines = [raised(ring, height) for ring in rings for height in heights]
        common = {"header": header, "ns": name, "color": colour}
        markers += [_line(line, width, id=index, **common) for index, line in enumerate(lines)]
    return MarkerArray(markers=markers)


def _line(points: Array, width: float, **fields: object) -> Marker:
    line = Marker(type=Marker.LINE_STRIP, points=[*map(conversions.point, points)], **fields)
    line.scale.x = width
    return line
