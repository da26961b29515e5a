"""Bags of robots that publish TF, and of PX4 drones. None of this needs ROS."""

from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rosbags")

from kfgp_ros.logs.bags.replay import replay_bags
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.parameters import Parameters
from support import autopilots
from support.bags import KINDS, Bag
from support.commands import kfgp, refusal
from support.flights import write_parameter_file
from support.transforms import STATIC, body, in_map, sensor_at

MODEL = {"mean": 20.0, "variance": 4.0, "space": {"length_scale": [30.0, 30.0, 30.0]}}
BY_TF = {"robots": ["a"], "model": MODEL, "inputs": {"pose": {"type": "tf"}}}
TIMES = 1000.2 + 0.37 * np.arange(25)
PX4 = Path(__file__).parents[3] / "config" / "px4.yaml"


def tf_bag(kind="mcap"):
    types = {"tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms"}
    return Bag(kind, types if kind == "ros1" else ())


def framed(bag, time, frame):
    header = bag.header(time)
    header.frame_id = frame
    return header


def broadcast(bag, topic, time, links, delay=0.0):
    transforms = [
        bag.make(
            "geometry_msgs/TransformStamped",
            header=framed(bag, time, parent),
            child_frame_id=child,
            transform=bag.make(
                "geometry_msgs/Transform",
                translation=bag.vector(place, "Vector3"),
                rotation=bag.make(
                    "geometry_msgs/Quaternion", **dict(zip("xyzw", turn.as_quat(), strict=True))
                ),
            ),
        )
        for parent, child, turn, place in links
    ]
    bag.add(topic, time + delay, "tf2_msgs/TFMessage", transforms=transforms)


def boom_flight(bag, topic="/tf", robot="a", static=STATIC, delay=0.0, ticks=range(1000, 1011)):
    broadcast(bag, f"{topic}_static", 999, static, delay)
    for time in ticks:
        broadcast(bag, topic, time, [body(time)], delay)
    for time in TIMES:
        fields = {"header": framed(bag, time, "boom"), "value": 20 + np.sin(time), "variance": 0.0}
        bag.add(f"/{robot}/measurement", time, "kfgp_ros/ScalarMeasurement", **fields)
    return bag


def replayed(bag, folder, **changes):
    return replay_bags([bag.save(folder)], Parameters(BY_TF).changed(changes)).log


@pytest.mark.parametrize("kind", KINDS)
def test_a_sensor_on_a_boom_is_placed_with_no_pose_topic(tmp_path, kind):
    log = replayed(boom_flight(tf_bag(kind)), tmp_path, robots=[])
    np.testing.assert_allclose(log.positions, list(map(sensor_at, TIMES)), atol=1e-6)


def test_transforms_that_come_late_are_waited_for_but_not_for_ever(tmp_path):
    assert len(replayed(boom_flight(tf_bag(), delay=3.5), tmp_path)) == len(TIMES)
    path = boom_flight(tf_bag(), delay=30).save(tmp_path, "later")
    file = write_parameter_file(tmp_path, **BY_TF)
    reason = refusal("map", path, "--params", file, "--output", tmp_path / "map.npz")
    assert "no_transform (from 'boom' to 'map' on /tf" in reason


def test_nothing_is_placed_across_a_gap_or_a_leap_of_a_transform(tmp_path):
    bag = boom_flight(tf_bag(), ticks=[1000, 1001, 1005, 1006, 1007, 1008])
    for time in (1009, 1010):
        parent, child, turn, place = body(time)
        broadcast(bag, "/tf", time, [(parent, child, turn, place + 500)])
    assert replayed(bag, tmp_path).skipped == {"pose_gap": 10, "pose_jump": 2}


def test_each_robot_may_have_its_own_tf_topic_with_the_same_frames(tmp_path):
    higher = [(*link[:3], link[3] + [0, 0, 50 * (link[1] == "odom")]) for link in STATIC]
    bag = boom_flight(boom_flight(tf_bag(), "/a/tf"), "/b/tf", "b", higher)
    log = replayed(bag, tmp_path, robots=["a", "b"], inputs={"tf_topic": "{robot}/tf"})
    a, b = (log.positions[log.sources == log.source_names.index(name)] for name in "ab")
    np.testing.assert_allclose(b - a, [[0, 0, 50]] * len(TIMES), atol=1e-6)


def test_poses_and_placed_samples_in_another_frame_are_transformed_with_no_setting(tmp_path):
    bag = boom_flight(tf_bag())
    facing = bag.make("geometry_msgs/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0)
    for time in range(1000, 1011):
        pose = bag.make(
            "geometry_msgs/Pose", position=bag.vector(body(time)[3]), orientation=facing
        )
        header = framed(bag, time, "odom")
        bag.add("/a/pose", time, "geometry_msgs/PoseStamped", header=header, pose=pose)
    fields = {"position": bag.vector([0, 0, 0]), "value": 20.0, "variance": 0.0, "source": "probe"}
    header = framed(bag, 1009.5, "boom")
    bag.add("/measurements", 1009.5, "kfgp_ros/PointMeasurement", header=header, **fields)
    log = replayed(bag, tmp_path, inputs={"pose": {"type": "PoseStamped"}})
    expected = [*(in_map(body(time)[3]) for time in TIMES), sensor_at(1009.5)]
    np.testing.assert_allclose(log.positions, expected, atol=1e-6)


def test_fit_reads_tf_and_a_bag_without_it_is_refused_by_name(tmp_path):
    file, output = write_parameter_file(tmp_path, **BY_TF), tmp_path / "fitted.yaml"
    words = "--params", file, "--output", output, "--jobs", 1
    assert "25 samples" in kfgp("fit", boom_flight(tf_bag()).save(tmp_path), *words).out
    elsewhere = boom_flight(tf_bag(), "/a/tf").save(tmp_path, "elsewhere")
    assert "the bag has no message on /tf" in refusal("fit", elsewhere, *words)


def course(time, origin):
    return np.add(origin, [-900 + 8 * (time - 1000), 1200 - 5 * (time - 1000), 40])


def px4_flight(origins, boots, invalid=(), reset_at=np.inf):
    """Its telemetry takes 1 to 60 ms to arrive, and the sensor is on the recorder's clock."""
    types = {f"px4_msgs/msg/{kind}": text for kind, text in autopilots.DEFINITIONS.items()}
    bag = Bag(types=types)
    for (robot, origin), boot in zip(origins.items(), boots, strict=True):
        for step, time in enumerate(999 + np.arange(60) / 5):
            state = (
                time - boot,
                origin,
                course(time, origin),
                step not in invalid,
                int(time >= reset_at),
            )
            for kind, fields in autopilots.telemetry(*state).items():
                topic, delay = f"/{robot}/fmu/out/{autopilots.TOPICS[kind]}", 0.001 + step % 4 / 50
                bag.add(topic, time + delay, f"px4_msgs/{kind}", **fields)
        for time in TIMES:
            fields = {"temperature": 20 + np.sin(time), "variance": 0.0}
            bag.add_stamped(f"/{robot}/temperature", time, "sensor_msgs/Temperature", **fields)
    return bag


def px4_replayed(bag, folder, pose, **changes):
    model = MODEL | {"learn": False, "dimension": 3}
    settings = read_parameters(PX4).changed({"model": model, "inputs.pose": pose, **changes})
    return replay_bags([bag.save(folder)], settings)


ORIGINS = {"px4_1": (0, 0, 0), "px4_2": (4000, -700, 25)}
GLOBAL = autopilots.GLOBAL | {"type": "px4_msgs/VehicleGlobalPosition"}
ODOMETRY = autopilots.ODOMETRY | {"type": "px4_msgs/VehicleOdometry"}
ON_EARTH = {"datum": [62.0, 8.5, 540.0], "geoid_height": autopilots.GEOID_HEIGHT}
ABOVE_SEA = {"fields": ["lat", "lon", "alt"], "altitude": "sea_level"}


@pytest.mark.parametrize(
    ("pose", "changes"),
    [({}, {}), ({}, ON_EARTH), (GLOBAL, ON_EARTH), (GLOBAL | ABOVE_SEA, ON_EARTH)],
    ids=["local", "local with a datum", "global", "global above sea level"],
)
def test_px4_drones_with_their_own_origins_and_clocks_land_in_one_frame(tmp_path, pose, changes):
    flight = px4_replayed(px4_flight(ORIGINS, boots=[950, 0]), tmp_path, pose, **changes)
    log = flight.log
    for index, robot in enumerate(log.source_names):
        expected = [course(time, ORIGINS[robot]) for time in TIMES]
        np.testing.assert_allclose(log.positions[log.sources == index], expected, atol=0.05)
    assert len(log) == 2 * len(TIMES)
    assert flight.winds[-1][1] == [0.5, -1, 0]


@pytest.mark.parametrize("pose", [{}, GLOBAL, ODOMETRY], ids=["local", "global", "odometry"])
def test_px4s_flags_and_reset_counters_keep_readings_off_the_track(tmp_path, pose):
    bag = px4_flight({"px4_1": (0, 0, 0)}, [950], invalid=range(10, 30), reset_at=1007.99)
    log = px4_replayed(bag, tmp_path, pose, robots=["px4_1"], **ON_EARTH).log
    assert log.skipped == {"pose_gap": 11, "pose_jump": 1}
    # PX4's metre is 0.35 % off the map's here, and odometry has no origin to correct that by.
    expected = [course(time, (0, 0, 0)) for time in log.times]
    np.testing.assert_allclose(log.positions, expected, atol=4 if pose is ODOMETRY else 0.05)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"inputs.pose.valid": ["xy_ok"]}, "inputs.pose.valid is 'xy_ok', which is not a number"),
        ({"inputs.stamp_field": "stamp us"}, "inputs.stamp_field is 'stamp us', which is not"),
        ({"wind.fields": ["east", "north"]}, "wind.fields is 'east', which is not a number"),
        ({"inputs.pose.fields": []}, "inputs.pose.fields must say where"),
        ({"inputs.pose.fields": ["x", "y"]}, "inputs.pose.fields has 2 paths, not 3"),
        ({"datum": [62.0, 8.5, 540.0]}, "set geoid_height"),
    ],
)
def test_a_slip_in_px4s_settings_is_named(tmp_path, changes, reason):
    with pytest.raises(ValueError, match=reason):
        px4_replayed(px4_flight({"px4_1": (0, 0, 0)}, [950]), tmp_path, {}, **changes)
