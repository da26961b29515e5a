"""TF in the node. No wheel has tf2, so most of this runs only where ROS 2 is installed in full."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Quaternion, TransformStamped, Vector3
from rclpy.qos import DurabilityPolicy, QoSProfile
from scipy.spatial.transform import Rotation

from kfgp_ros.intake.transforms import TransformTree
from kfgp_ros.msg import ScalarMeasurement
from kfgp_ros.nodes.estimator.transforms import IS_INSTALLED, Tf2Tree
from support.estimator_node import EstimatorNode
from support.messages import header, pose
from support.transforms import STATIC, body, in_map, sensor_at

needs_tf2 = pytest.mark.skipif(not IS_INSTALLED, reason="tf2_ros is not installed")

BY_TF = {"pose": {"type": "tf"}}


def stamped(time, parent, child, turn, place):
    message = TransformStamped(header=header(time, parent), child_frame_id=child)
    message.transform.translation = Vector3(**dict(zip("xyz", place.tolist(), strict=True)))
    quaternion = dict(zip("xyzw", turn.as_quat().tolist(), strict=True))
    message.transform.rotation = Quaternion(**quaternion)
    return message


@pytest.mark.skipif(IS_INSTALLED, reason="tf2_ros is installed")
def test_a_setting_that_needs_tf2_names_it(rig):
    process = rig.start("adaptive_estimator", {"robots": ["a"], "inputs": BY_TF})
    assert process.wait() == 1
    assert "inputs.pose.type is tf, which needs tf2_ros" in process.output


@needs_tf2
@pytest.mark.parametrize("seed", range(3))
def test_the_tree_for_bags_agrees_with_tf2(seed):
    random, trees = np.random.default_rng(seed), [kind(9, 1e9) for kind in (TransformTree, Tf2Tree)]
    times = 1.8e9 + np.cumsum(random.uniform(0.1, 1, 6))
    for child in range(1, 8):
        frames, is_static = (f"f{random.integers(child)}", f"f{child}"), child % 3 == 0
        for time in random.permutation(times)[: 1 if is_static else None]:
            link = Rotation.from_quat(random.normal(size=4)), random.normal(0, 50, 3)
            for tree in trees:
                tree.add(stamped(time, *frames, *link), is_static)
    for time in [*times, *random.uniform(times[0], times[-1], 20)]:
        question = tuple(random.normal(size=3)), *(f"f{n}" for n in random.permutation(8)[:2]), time
        ours, theirs = (tree.carry(*question) for tree in trees)
        assert ours == pytest.approx(theirs, abs=0.02)  # tf2's stamps are rounded to a microsecond


@needs_tf2
def test_readings_and_poses_are_placed_by_tf_that_comes_late_or_never(rig):
    from tf2_msgs.msg import TFMessage

    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    static = rig.node.create_publisher(TFMessage, "/tf_static", latched)
    static.publish(TFMessage(transforms=[stamped(0, *link) for link in STATIC]))
    model = {"mean": 20.0, "variance": 4.0, "space": {"length_scale": [0.5, 0.5, 0.5]}}
    settings = {"robots": ["a", "b"], "per_robot": {"a": BY_TF}, "grid": {"rate": 10.0}}
    node = EstimatorNode(rig, 1003, model=model, **settings)
    boom, other = (rig.publisher(ScalarMeasurement, f"{robot}/measurement") for robot in "ab")
    boom.publish(ScalarMeasurement(header=header(1002.3, "boom"), value=23.0))
    boom.publish(ScalarMeasurement(header=header(1002.4, "mast"), value=17.0))
    node.wait_for_counts("a", samples_waiting=2)

    moving = rig.publisher(TFMessage, "/tf")
    for time in (1002, 1e6, 1003):
        moving.publish(TFMessage(transforms=[stamped(time, *body(time))]))
    rig.publisher(PoseStamped, "b/pose").publish(pose(1003, (20, 30, 5), "odom"))
    other.publish(ScalarMeasurement(header=header(1003), value=18.0))
    node.wait_for_counts(samples_used=2)
    mean, _ = node.query([sensor_at(1002.3), in_map([20, 30, 5])])
    assert mean == pytest.approx([23, 18], abs=0.02)

    node.set_clock(1009)
    status = node.wait_for_counts("a", samples_rejected__no_transform=1)
    assert "from 'mast' to 'map'" in status["message"]
    node.wait_for_warning("a/measurement", "from 'mast' to 'map'")

    node.set_clock(1001)  # the static transforms outlast a restart of the simulator
    moving.publish(TFMessage(transforms=[stamped(1001, *body(1001))]))
    boom.publish(ScalarMeasurement(header=header(1001, "boom"), value=22.0))
    node.wait_for_counts("a", samples_used=2)
    assert node.query([sensor_at(1001)])[0] == pytest.approx(22, abs=0.02)
