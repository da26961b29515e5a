"""Turns the bytes of an input into a message, away from the executor's thread.

Poses are most of the traffic, and building a whole pose message costs many times more than reading
the few numbers that the estimator needs out of its bytes.
"""

import struct
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace as Fields
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from kfgp_ros.nodes.distributions import deserialize_message

# Plain little-endian CDR. The body follows four bytes in, and alignment counts from there.
_PLAIN_CDR = b"\x00\x01"
_BODY = 4

_HEADER = struct.Struct("<iII")  # seconds, nanoseconds, and the frame's length with its final 0
_LENGTH = struct.Struct("<I")
_POSE = struct.Struct("<7d")
_VARIANCE = struct.Struct("<d")  # the covariance's first entry


def decoder(kind: type, is_pose: bool) -> Callable[[bytes], Any]:
    if is_pose and kind in (PoseStamped, PoseWithCovarianceStamped, Odometry):
        return partial(_header_and_position, kind)
    return lambda data: deserialize_message(data, kind)


def _header_and_position(kind: type, data: bytes) -> Any:
    if not data.startswith(_PLAIN_CDR):
        return deserialize_message(data, kind)
    sec, nanosec, length = _HEADER.unpack_from(data, _BODY)
    start = _BODY + _HEADER.size
    end = start + length
    frame = data[start:end].rstrip(b"\0").decode(errors="replace")
    if kind is Odometry:  # skip the child frame
        start = _aligned(end, 4)
        end = start + _LENGTH.size + _LENGTH.unpack_from(data, start)[0]
    x, y, z, i, j, k, w = _POSE.unpack_from(data, start := _aligned(end, 8))
    pose = Fields(position=Fields(x=x, y=y, z=z), orientation=Fields(x=i, y=j, z=k, w=w))
    if kind is not PoseStamped:
        pose = Fields(pose=pose, covariance=_VARIANCE.unpack_from(data, start + _POSE.size))
    header = Fields(stamp=Fields(sec=sec, nanosec=nanosec), frame_id=frame)
    return Fields(header=header, pose=pose)


def _aligned(offset: int, size: int) -> int:
    return offset + (_BODY - offset) % size
