import struct

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.serialization import serialize_message

from kfgp_ros.nodes.estimator.wire import decoder
from support.messages import odometry, pose, pose_with_covariance


def essentials(message):
    head, place = message.header, getattr(message.pose, "pose", message.pose).position
    return head.stamp.sec, head.stamp.nanosec, head.frame_id, place.x, place.y, place.z


@pytest.mark.parametrize("length", range(9))
def test_poses_are_read_from_their_bytes_at_every_alignment(length):
    random = np.random.default_rng(length)
    content = (random.uniform(0, 2e9), random.normal(0, 1e3, 3), "é" * (length > 4) + "f" * length)
    odometries = [odometry(*content, child="c" * letters) for letters in range(9)]
    for message in (pose(*content), pose_with_covariance(*content), *odometries):
        decoded = decoder(type(message), is_pose=True)(serialize_message(message))
        assert essentials(decoded) == essentials(message)


def test_a_big_endian_senders_pose_is_read_too():
    data = bytes(4) + struct.pack(">iII4s7d", 7, 8, 4, b"map\0", 1, 2, 3, 0, 0, 0, 1)
    assert essentials(decoder(PoseStamped, is_pose=True)(data)) == (7, 8, "map", 1, 2, 3)


def test_a_pose_type_that_carries_a_reading_is_read_whole():
    message = odometry(1, (1, 2, 3))
    message.twist.twist.linear.z = 4.0
    assert decoder(type(message), is_pose=False)(serialize_message(message)) == message


@pytest.mark.parametrize("make", [pose_with_covariance, odometry])
def test_what_marks_a_lost_pose_is_read(make):
    message = make(1, (1, 2, 3))
    message.pose.covariance[0], message.pose.pose.orientation.z = 9999.0, 0.5
    decoded = decoder(type(message), is_pose=True)(serialize_message(message)).pose
    assert decoded.covariance[0] == 9999
    assert vars(decoded.pose.orientation) == {"x": 0, "y": 0, "z": 0.5, "w": 1}
