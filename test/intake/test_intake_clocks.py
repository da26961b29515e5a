import pytest

from support.mapping import Mapping
from support.messages import placed, pose, reading


def mean_at_origin(flight):
    return flight.pipeline.estimator.predict([(0, 0)], flight.pipeline.time)[0][0]


def test_a_jump_back_of_the_clock_resets_the_filter_and_the_poses():
    flight = Mapping()
    flight.fly(range(890, 1001))
    flight.send("measurement", reading(1000, 23), reading(1000.2, 23))
    flight.set_clock(900)
    assert mean_at_origin(flight) == 20
    assert flight.warned("jumped back")

    flight.send("measurement", reading(899.5, 22))
    flight.send("pose", pose(899, (7, 7)), pose(900, (9, 9)))
    assert flight.places[-1] == (8, 8)
    assert flight.rejected() == {"reset": 1}


def test_a_looped_bag_is_not_taken_for_duplicates():
    flight = Mapping(time=990)
    for _ in range(2):
        flight.wait(10)
        flight.fly([999, 1000])
        flight.send("measurement", reading(999.5, 23))
        flight.set_clock(990)
    assert flight.values == [23, 23]


def test_a_small_correction_of_the_clock_keeps_the_map():
    flight = Mapping()
    flight.send("placed", placed(1000, (0, 0), 23))
    flight.set_clock(999.4)
    assert mean_at_origin(flight) == pytest.approx(23, abs=0.1)


@pytest.mark.parametrize(
    ("stamp", "cause"), [(0, "zero_stamp"), (5, "too_old"), (1000 + 86400, "future_stamp")]
)
def test_no_stamp_moves_time_and_the_warning_names_topic_and_cure(stamp, cause):
    flight = Mapping()
    flight.fly([999, 1000])
    flight.send("measurement", reading(1000, 23), reading(stamp, 17))
    flight.send("pose", pose(stamp, (50, 50)))
    flight.wait(5.1)
    assert flight.pipeline.estimator.time == 1000
    assert flight.pipeline.pairing.robots["a"].track.latest == (0, 0)
    assert flight.rejected() == flight.rejected(stream="poses") == {cause: 1}
    assert flight.warned("a/measurement", "inputs.stamp to arrival")
    assert flight.warned("a/pose", "inputs.stamp to arrival")

    flight.fly([1004, 1005])
    flight.send("measurement", reading(1004.5, 22))
    assert flight.values == [23, 22]


@pytest.mark.parametrize(("delay", "cause"), [(0.1, "reset"), (3.0, "future_stamp")])
def test_a_straggler_from_before_the_loop_does_not_count(delay, cause):
    flight = Mapping()
    flight.set_clock(900)
    flight.wait(delay)
    flight.send("placed", placed(999.9, (0, 0), 23), placed(900, (0, 0), 19))
    flight.wait(5.1)
    assert flight.values == [19]
    assert flight.pipeline.estimator.time == 900
    assert flight.rejected("probe") == {cause: 1}


def test_samples_that_overtake_the_first_tick_of_simulated_time_count():
    flight = Mapping(time=0)
    flight.fly([999, 1000])
    flight.send("measurement", reading(999.5, 23))
    assert not flight.used
    flight.set_clock(1000, real_seconds=1)
    assert flight.places == [(-0.5, 0)]


def test_zero_is_a_time_like_any_other_when_a_simulation_begins():
    flight = Mapping(time=0)
    flight.send("placed", placed(0, (0, 0), 23))
    flight.wait(0.01)
    assert [(sample.time, sample.value) for sample in flight.used] == [(0, 23)]


def test_arrival_time_replaces_useless_stamps():
    flight = Mapping(per_robot={"a": {"stamp": "arrival"}})
    flight.send("pose", pose(0, (0, 0)))
    flight.wait(0.5)
    flight.send("measurement", reading(0, 21), reading(0, 21), reading(77, 22))
    flight.wait(1.5)
    flight.send("pose", pose(0, (8, 4)))
    assert flight.places == [(2, 1)] * 3
    assert {sample.time for sample in flight.used} == {1000.5}


@pytest.mark.parametrize("skew", [-20, -3, 3])
def test_a_sensor_clock_that_is_a_little_off_is_named(skew):
    flight = Mapping()
    for time in range(1001, 1030):
        flight.wait(1)
        flight.fly([time])
        flight.send("measurement", reading(time + skew, 20))
    assert flight.warned("a/measurement", f"{skew:+.1f} s", "a/pose", "inputs.stamp to arrival")


def test_a_robot_whose_one_clock_is_ahead_is_not_said_to_have_two():
    flight = Mapping()
    for time in range(1001, 1030):
        flight.wait(1)
        flight.fly([time + 3])
        flight.send("measurement", reading(time + 3, 20))
    assert flight.used
    assert not flight.warned("stamps stay")


def test_poses_that_pause_are_not_taken_for_another_clock():
    flight = Mapping()
    for time in range(1001, 1060):
        flight.wait(1)
        flight.send("measurement", reading(time, 20))
        flight.fly([] if 1010 < time < 1040 else [time])
    assert not flight.warned("stamps stay")
    assert len(flight.used) == 30
