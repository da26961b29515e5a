import math

import numpy as np
import pytest

from kfgp_ros.intake.pairing import MAX_WAITING
from kfgp_ros.intake.track import MAX_POSES, Track
from kfgp_ros.parameters.limits import MAX_SOURCES
from support.mapping import Mapping
from support.messages import placed, pose, reading


@pytest.mark.parametrize("seed", range(5))
def test_a_track_interpolates_whatever_order_its_poses_come_in(seed):
    random = np.random.default_rng(seed)
    times, places = np.cumsum(random.uniform(0.01, 2, 50)), random.normal(size=(50, 3))
    track = Track(3, max_gap=2.0)
    for index in random.permutation(50):
        track.add(times[index], tuple(places[index]))
    for time in [*random.uniform(times[0], times[-1], 50), times[0], times[-1]]:
        assert track.at(time) == pytest.approx([np.interp(time, times, axis) for axis in places.T])


def test_a_track_is_bounded():
    track = Track(1, max_gap=2.0)
    for time in range(2 * MAX_POSES):
        track.add(time, (time,))
    assert len(track) <= MAX_POSES
    assert track.latest == (2 * MAX_POSES - 1,)


def test_a_reading_waits_for_the_pose_after_it():
    flight = Mapping()
    flight.fly([999])
    flight.send("measurement", reading(999.75, 21))
    flight.wait(4)
    assert not flight.used
    flight.fly([1000])
    assert flight.places == [(-0.25, 0)]


@pytest.mark.parametrize(
    ("poses", "cause"),
    [([], "no_pose"), ([990, 994.9], "no_pose"), ([995.1], "no_pose"), ([993, 997], "pose_gap")],
    ids=["none", "stale", "later", "long gap"],
)
def test_a_reading_is_never_placed_by_a_stale_pose_or_across_a_gap(poses, cause):
    flight = Mapping()
    flight.fly(poses)
    flight.send("measurement", reading(995, 21))
    flight.wait(5.1)
    assert not flight.used
    assert flight.rejected() == {cause: 1}
    assert flight.warned("a/measurement", cause, "a/pose")


def test_a_reading_waits_through_a_pause_of_the_simulator():
    flight = Mapping()
    flight.fly([999])
    flight.send("measurement", reading(999.5, 21))
    flight.set_clock(1000, real_seconds=600)
    flight.fly([1000])
    assert flight.values == [21]


@pytest.mark.parametrize("order", [("pose", "measurement"), ("measurement", "pose")])
def test_thirty_second_bursts_are_used_without_a_warning(order):
    flight = Mapping()
    for start in range(1000, 1120, 30):
        flight.wait(30)
        burst = {
            "pose": [pose(start + step, (step, 0)) for step in range(1, 31)],
            "measurement": [reading(start + step + 0.5, 20) for step in range(1, 30)],
        }
        for role in order:
            flight.send(role, *burst[role])
    assert len(flight.used) == 4 * 29
    assert not flight.log


def test_a_repeated_message_counts_once_but_a_steady_reading_counts_each_time():
    flight = Mapping()
    flight.fly([998, 999, 999, 1000])
    flight.send("measurement", reading(999, 21), reading(999.5, 21), reading(999, 21))
    flight.send("placed", *[placed(999, (x, 0), 21) for x in (-1, -2, -1)])
    assert len(flight.used) == 4
    assert flight.rejected() == flight.rejected("probe") == {"duplicate": 1}
    assert flight.rejected(stream="poses") == {"duplicate": 1}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"value": math.nan}, "bad_value"),
        ({"value": -math.inf}, "bad_value"),
        ({"value": 1e300}, "bad_value"),
        ({"variance": math.nan}, "bad_value"),
        ({"variance": math.inf}, "bad_value"),
        ({"variance": -1}, "bad_value"),
        ({"position": (math.nan, 0)}, "bad_position"),
        ({"position": (0, math.inf)}, "bad_position"),
        ({"position": (1e300, 0)}, "bad_position"),
        ({"frame": "odom"}, "wrong_frame"),
    ],
    ids=str,
)
def test_a_bad_sample_is_rejected_and_the_rest_of_its_block_counts(bad, cause):
    flight = Mapping()
    spoilt = placed(**{"time": 999, "position": (5, 5), "value": 22, **bad})
    flight.send("placed", placed(998, (0, 0), 21), spoilt, placed(1000, (9, 9), 19))
    assert flight.values == [21, 19]
    assert flight.rejected("probe") == {cause: 1}
    assert flight.warned("measurements", cause)


def test_a_nan_pose_is_bridged_by_its_neighbours():
    flight = Mapping()
    flight.send("pose", pose(998, (0, 0)), pose(999, (math.nan, 0)), pose(1000, (4, 2)))
    flight.send("measurement", reading(999, 21))
    assert flight.places == [(2, 1)]
    assert flight.rejected(stream="poses") == {"bad_position": 1}


def test_warnings_are_throttled():
    flight = Mapping()
    for _ in range(25):
        flight.send("measurement", *[reading(1000, math.nan)] * 10)
        flight.wait(1)
    assert len(flight.log) == 3
    assert flight.rejected() == {"bad_value": 250}


def test_readings_that_wait_are_bounded():
    flight = Mapping()
    message = reading(1000 + 86400, 0)
    for index in range(MAX_WAITING + 7):
        message.value = 20 + index * 1e-6
        flight.add("measurement", message)
    assert flight.rejected() == {"overload": 7}


def test_sources_are_bounded():
    flight = Mapping(robots=[])
    flight.add("placed", *(placed(999, (0, 0), 20, source=f"s{n}") for n in range(MAX_SOURCES + 3)))
    assert flight.rejected("measurements") == {"too_many_sources": 3}


def test_finishing_leaves_nothing_waiting():
    flight = Mapping()
    flight.fly([998, 999])
    times_and_values = [(998.5, 20), (998.6, 184), (999.5, 20), (2000, 20)]
    flight.send("measurement", *(reading(*entry) for entry in times_and_values))
    flight.pipeline.finish()
    assert flight.values == [20]
    assert flight.rejected() == {"outlier": 1, "no_pose": 1, "future_stamp": 1}
