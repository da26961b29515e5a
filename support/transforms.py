"""A robot with a sensor on a boom, under a frame that is rotated and shifted, as TF tells it."""

import numpy as np
from scipy.spatial.transform import Rotation

_ODOM = Rotation.from_euler("xyz", [5, -3, 70], degrees=True), np.array([40.0, 25, 2])
_BOOM = Rotation.from_euler("y", 30, degrees=True), np.array([3.0, 0, -1])

# Each is the parent, the child, the rotation and the translation. The map is not the root.
STATIC = [
    ("earth", "map", Rotation.from_euler("z", 20, degrees=True), np.array([7.0, 8, 9])),
    ("map", "odom", *_ODOM),
    ("base_link", "boom", *_BOOM),
]


def body(time):
    """It flies straight and spins steadily, so interpolation is exact."""
    turn = Rotation.from_rotvec((time - 1000) * np.array([0.1, -0.2, 0.9]))
    return "odom", "base_link", turn, (time - 1000) * np.array([1.5, -1.0, 0.2])


def in_map(point_in_odom):
    return _ODOM[0].apply(point_in_odom) + _ODOM[1]


def sensor_at(time):
    *_, turn, place = body(time)
    return in_map(turn.apply(_BOOM[1]) + place)
