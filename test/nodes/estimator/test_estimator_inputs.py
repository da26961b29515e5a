"""One node with a mixed fleet, in which every robot speaks another type."""

import numpy as np
import pytest
from geometry_msgs.msg import PointStamped, PoseStamped, Vector3Stamped
from rclpy.serialization import serialize_message
from sensor_msgs.msg import (
    FluidPressure,
    Illuminance,
    NavSatFix,
    NavSatStatus,
    Range,
    RelativeHumidity,
    Temperature,
)
from std_msgs.msg import Float32MultiArray, Float64

from support.estimator_node import MODEL, EstimatorNode
from support.messages import (
    fix,
    header,
    odometry,
    placed,
    point,
    pose,
    pose_with_covariance,
    reading,
    wind,
)
from support.ros import BEST_EFFORT, LATCHED

NOW = 1000.0
HEAD = header(NOW, "sensor")

# Each sensor's settings, and a message that then means 23.
SENSORS = {
    "celsius": ({"type": "Temperature"}, Temperature(header=HEAD, temperature=23.0)),
    "humid": (
        {"type": "RelativeHumidity", "scale": 100},
        RelativeHumidity(header=HEAD, relative_humidity=0.23),
    ),
    "baro": (
        {"type": "FluidPressure", "scale": 0.01, "offset": -1000},
        FluidPressure(header=HEAD, fluid_pressure=102300.0),
    ),
    "lux": ({"type": "Illuminance"}, Illuminance(header=HEAD, illuminance=23.0)),
    "sonar": ({"type": "Range"}, Range(header=HEAD, range=23.0, max_range=40.0)),
    "nested": (
        {"type": "geometry_msgs/msg/PointStamped", "field": "point.y"},
        PointStamped(header=HEAD, point=point(1, 23, 2)),
    ),
    "bare": ({"type": "std_msgs/Float64", "field": "data"}, Float64(data=23.0)),
    "listed": (
        {"type": "std_msgs/Float32MultiArray", "field": "data[1]"},
        Float32MultiArray(data=[5.0, 23.0]),
    ),
    "lagging": ({"delay": 0.25}, reading(NOW + 0.25, 23)),
}

# Each robot's pose settings, a message, and the place in the map that it means.
POSES = {
    "ned": ({"axes": "ned"}, pose(NOW, (100, 20, -50), ""), (20, 100, 50)),
    "uncertain": (
        {"type": "PoseWithCovarianceStamped", "offset": [0, 1000, 5]},
        pose_with_covariance(NOW, (1, 2, 3)),
        (1, 1002, 8),
    ),
    "wheeled": (
        {"type": "Odometry", "frame": "{robot}/odom", "offset": [0, 2000, 0]},
        odometry(NOW, (4, 5, 6), "wheeled/odom"),
        (4, 2005, 6),
    ),
}


@pytest.fixture(scope="module")
def node(shared_rig):
    per_robot = {
        **{name: {"measurement": settings} for name, (settings, _) in SENSORS.items()},
        **{name: {"pose": settings} for name, (settings, _, _) in POSES.items()},
        "gps": {"pose": {"type": "NavSatFix", "topic": "{robot}/fix"}},
        "lost": {"tf_topic": ""},
        "strict": {"reliability": "reliable"},
        "unstamped": {"stamp": "arrival"},
    }
    space = {"kernel": "matern52", "length_scale": [10, 10, 10]}
    return EstimatorNode(
        shared_rig,
        NOW,
        robots=[*per_robot, "garbled"],
        per_robot=per_robot,
        inputs={"measurement": {"topic": "sensors/{robot}"}},
        model={**MODEL, "space": space, "noise_variance": 1e-4},
        grid={"size": [10, 10, 0], "rate": 10},
        wind={"topic": "wind"},
        diagnostics={"period": 0.2},
    )


def publish(node, topic, *messages):
    publisher = node.rig.publisher(type(messages[0]), topic)
    for message in messages:
        publisher.publish(message)


def assert_mapped_at(node, robot, place):
    node.wait_for_counts(robot, samples_used=1)
    # The wrong place by 0.2 m, or the wrong time by a second, would show in the variance.
    mean, variance = node.query([place])
    assert mean == pytest.approx(23, abs=0.01)
    assert variance < 1e-3


@pytest.mark.parametrize("robot", SENSORS)
def test_every_sensor_type_is_read(node, robot):
    place = (1000 * (1 + list(SENSORS).index(robot)), 0, 0)
    publish(node, f"{robot}/pose", pose(NOW, place))
    publish(node, f"sensors/{robot}", SENSORS[robot][1])
    assert_mapped_at(node, robot, place)


@pytest.mark.parametrize("robot", POSES)
def test_every_pose_type_comes_into_the_map_frame(node, robot):
    _, message, place = POSES[robot]
    publish(node, f"{robot}/pose", message)
    publish(node, f"sensors/{robot}", reading(NOW, 23))
    assert_mapped_at(node, robot, place)


def test_the_first_fix_is_reported_as_the_datum(node):
    searching = fix(NOW - 2, 12, 34, status=NavSatStatus.STATUS_NO_FIX)
    publish(node, "gps/fix", searching, fix(NOW - 1, 45, 5, 200), fix(NOW, 44.999, 5, 230))
    publish(node, "sensors/gps", reading(NOW, 23))
    assert_mapped_at(node, "gps", (0, -111.132, 30))

    datums = node.rig.listen(NavSatFix, "adaptive_estimator/datum", LATCHED)
    (datum,) = node.rig.wait_for(lambda: datums)
    assert (datum.latitude, datum.longitude, datum.altitude) == (45, 5, 200)
    node.wait_for_counts("gps", poses_rejected__no_fix=1)
    node.wait_for_counts(datum="[45.0, 5.0, 200.0]")


def test_zero_stamps_count_by_arrival_when_asked(node):
    publish(node, "unstamped/pose", pose(0, (-1000, 0, 0)))
    publish(node, "sensors/unstamped", reading(0, 23))
    assert_mapped_at(node, "unstamped", (-1000, 0, 0))


def test_another_frame_is_refused_and_the_offset_is_pointed_to(node):
    publish(node, "lost/pose", pose(NOW, (0, 0, 0), "odom"))
    status = node.wait_for_counts("lost", poses_rejected__wrong_frame=1, poses_used=0)
    assert "lost/pose: rejecting wrong_frame" in status["message"]
    node.wait_for_warning("lost/pose", "'odom'", "inputs.pose.offset")


def test_a_message_that_is_cut_short_is_counted(node):
    publisher = node.rig.publisher(PoseStamped, "garbled/pose")
    publisher.publish(serialize_message(pose(NOW, (1, 2, 3)))[:24])
    publisher.publish(pose(NOW, (1, 2, 3)))
    node.wait_for_counts("garbled", poses_rejected__malformed=1, poses_used=1)


def test_a_subscription_that_must_stay_reliable_names_a_best_effort_publisher(node):
    node.rig.node.create_publisher(PoseStamped, "strict/pose", BEST_EFFORT)
    node.wait_for_warning("strict/pose", "best-effort", "inputs.reliability")


def test_wind_from_a_topic_carries_the_field(node):
    node.send(placed(NOW, (-2000, 0, 0), 23))
    node.wait_for_counts("probe", samples_used=1)
    winds = node.rig.publisher(Vector3Stamped, "wind")
    for message in (wind(NOW, 9, 0), wind(NOW + 1, np.nan, 0), wind(NOW + 2, 0, -20)):
        winds.publish(message)
    node.wait_for_counts("wind", wind_used=2, wind_rejected__bad_value=1)
    mean, _ = node.query([(-2000 + 18, -60, 0), (-2000, 0, 0)], NOW + 5)
    assert mean == pytest.approx([23, 20], abs=0.02)
