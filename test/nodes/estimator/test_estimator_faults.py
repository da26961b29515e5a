"""One node that lives through bad data, bad links and bad clocks."""

import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from std_srvs.srv import Trigger

from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import ScalarMeasurement
from support.dense_gp import DenseGP, fit_percent
from support.estimator_node import CELLS, MODEL, EstimatorNode
from support.messages import placed, pose, reading

ROBOTS = ["early", "looping", "bursting", "unstamped", "skewed", "ticking", "silent"]


@pytest.fixture(scope="module")
def running_node(shared_rig):
    return EstimatorNode(shared_rig, robots=ROBOTS, timing={"max_wait": 3}, memory={"novelty": 0})


@pytest.fixture
def node(running_node):
    running_node.set_clock(1000)
    assert running_node.rig.call(Trigger, "adaptive_estimator/reset").success
    return running_node


def topics(node, robot):
    return (
        node.rig.publisher(PoseStamped, f"{robot}/pose"),
        node.rig.publisher(ScalarMeasurement, f"{robot}/measurement"),
    )


def test_bad_samples_are_counted_by_cause_and_the_rest_are_mapped(node):
    good = [placed(999 + step / 10, (45, 25), 20.5, source="mixed") for step in range(6)]
    bad = [
        placed(999, (45, 25), math.nan, source="mixed"),
        placed(999, (math.inf, 25), 20, source="mixed"),
        placed(999, (45, 25), 20, variance=-1, source="mixed"),
        placed(999.25, (45, 25), 184, source="mixed"),
        good[0],
    ]
    node.send(*good[:3], *bad, *good[3:])
    status = node.wait_for_counts(
        "mixed",
        samples_received=11,
        samples_used=6,
        samples_rejected__bad_value=2,
        samples_rejected__bad_position=1,
        samples_rejected__outlier=1,
        samples_rejected__duplicate=1,
    )
    assert status["level"] == 1
    node.wait_for_warning("measurements", "outlier", "184")
    assert node.query([(45, 25)])[0] == pytest.approx(20.5, abs=0.02)


def test_the_map_stands_still_in_a_pause_and_is_the_prior_after_a_long_jump(node):
    node.send(placed(1000, (45, 25), 23, source="pause"))
    node.wait_for_counts("pause", samples_used=1)
    paused = node.next_grid()
    assert max(paused.mean) > 22.9
    assert node.next_grid() == paused

    node.set_clock(1000 + 1e6)
    assert (set(node.grids[-1].mean), set(node.grids[-1].variance)) == ({20}, {4})


def test_a_loop_resets_the_map_and_the_poses_and_no_message_moves_time(node):
    poses, sensor = topics(node, "looping")
    for when in range(899, 1001):
        poses.publish(pose(when, (5, 5)))
    sensor.publish(reading(1000, 23))
    node.wait_for_counts("looping", samples_used=1, poses_used=102)

    node.set_clock(900)
    assert set(node.grids[-1].mean) == {20}
    for message in (reading(999.9, 17), reading(900 + 86400, 17), reading(900, 22)):
        sensor.publish(message)
    poses.publish(pose(900, (85, 45)))
    node.wait_for_counts("looping", samples_used=2, samples_rejected=2, samples_waiting=0)
    grid = node.next_grid()
    assert seconds(grid.header.stamp) == 900
    assert CELLS[np.argmax(grid.mean)].tolist() == [85, 45]
    assert min(grid.mean) >= 20


def test_a_reading_waits_for_its_pose_but_not_for_ever(node):
    poses, sensor = topics(node, "early")
    poses.publish(pose(999, (0, 0)))
    sensor.publish(reading(999.5, 23))
    sensor.publish(reading(1000.4, 17))
    node.wait_for_counts("early", samples_waiting=2)
    poses.publish(pose(1000, (90, 50)))
    node.wait_for_counts("early", samples_used=1, samples_waiting=1)
    node.set_clock(1004)
    status = node.wait_for_counts("early", samples_used=1, samples_rejected__no_pose=1)
    assert "early/pose: nothing new for 4 s" in status["message"]
    assert CELLS[np.argmax(node.next_grid().mean)].tolist() == [45, 25]


def test_a_thirty_second_burst_is_used(node):
    node.send(placed(1000, (95, 5), 21, source="prompt"))
    node.wait_for_counts("prompt", samples_used=1)
    poses, sensor = topics(node, "bursting")
    times = 970 + np.arange(150) / 5
    places = np.outer(times - 970, [3, 2])
    values = 20 + 2 * np.sin(places[:, 0] / 25)
    for when, place, value in zip(times, places, values, strict=True):
        sensor.publish(reading(when, value))
        poses.publish(pose(when, place))
    node.wait_for_counts("bursting", samples_used=150)
    exact = DenseGP(MODEL).fit(
        np.vstack([places, (95, 5)]), np.append(times, 1000), np.append(values, 21)
    )
    # Late samples are exact only in one block, and how DDS splits the burst is up to chance.
    assert fit_percent(np.array(node.next_grid().mean), exact.predict(CELLS, 1000)[0], 20) > 97


def test_useless_stamps_get_a_warning_with_the_topic_and_the_cure(node):
    poses, sensor = topics(node, "unstamped")
    poses.publish(pose(0, (0, 0)))
    sensor.publish(reading(12.5, 20))
    node.wait_for_warning("unstamped/pose", "zero", "set inputs.stamp to arrival")
    node.wait_for_warning("unstamped/measurement", "987.5 s", "set inputs.stamp to arrival")


def test_a_sensor_on_a_clock_of_its_own_shows_in_the_diagnostics(node):
    poses, sensor = topics(node, "skewed")
    for count, now in enumerate((1000, 1012), start=1):
        node.set_clock(now)
        poses.publish(pose(now, (0, 0)))
        node.wait_for_counts("skewed", poses_used=count)
        sensor.publish(reading(now - 2.5, 20))
        status = node.wait_for_counts("skewed", samples_received=count)
    assert "skewed/measurement: stamped -2.5 s from the poses" in status["message"]


def test_no_sample_is_lost_when_time_ticks_at_a_kilohertz(node):
    poses, sensor = topics(node, "ticking")
    for tick in range(1, 2001):
        now = 1000 + tick / 1000
        node.tick(now)
        if tick % 20 == 0:
            poses.publish(pose(now, (tick / 20, 0)))
        if tick % 10 == 5 and tick > 20:
            sensor.publish(reading(now, 21))
        time.sleep(0.001)
    node.set_clock(1002)
    node.wait_for_counts("ticking", samples_received=198, samples_used=198, poses_used=100)


def test_a_silent_robot_is_named(node):
    status = node.wait_for_counts("silent", samples_received=0)
    assert status["level"] == 1
    assert "silent/pose: nothing received" in status["message"]


@pytest.mark.parametrize(("noise", "verdict"), [(0.5, "overconfident"), (0.05, "too cautious")])
def test_the_diagnostics_say_which_way_the_model_is_off(node, noise, verdict):
    values = np.random.default_rng(0).normal(20, noise, 200)
    node.send(*(placed(1000, (5, 5), value, source=verdict) for value in values))
    node.wait_for_counts(verdict, samples_used=200)
    status = node.rig.status()
    assert status["normalised_innovation"] == pytest.approx((noise / 0.2) ** 2, rel=0.2)
    assert (status["level"], verdict in status["message"]) == (1, True)
    assert (status["locations"], status["max_locations"]) == (1, 300)
    assert min(status["update_time_ms"], status["grid_time_ms"]) > 0


def test_rates_and_ages_go_by_the_nodes_clock(node):
    for second in range(1, 7):
        stamps = 1000 + second - np.arange(1, 5) / 8
        node.set_clock(1000 + second)
        node.send(*(placed(stamp, (5, 5), 20, source="filter") for stamp in stamps[::-1]))
        status = node.wait_for_counts("source filter", samples_used=4 * second)
    assert (status["samples_rate_hz"], status["samples_age_s"]) == (4, 0.125)
    assert (status["level"], status["message"]) == (0, "ok")
