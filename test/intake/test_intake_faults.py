"""What goes wrong on real robots, each with a fixed model and with one that is being learned."""

import math
from functools import partial

import numpy as np
import pytest
from geometry_msgs.msg import TwistWithCovarianceStamped
from std_msgs.msg import Float64

from kfgp_ros.core import FieldEstimator
from kfgp_ros.intake.clock import Moment
from support.mapping import Mapping, labelled
from support.messages import fix, header, placed, pose, reading, wind

GPS = {"inputs.pose.type": "NavSatFix"}
ON_WALL_TIME = {"use_sim_time": False}


@pytest.fixture(params=[False, True], ids=["fixed", "learning"])
def mapping(request):
    return partial(Mapping, **{"model.learn": request.param})


def hover(flight, values, period=0.125, stamp_error=0.0):
    """At 1 m/s along x, with a pose after each reading."""
    for value in values:
        flight.set_clock(flight.clock + period, period, absorb=False)
        now, x = flight.clock + stamp_error, flight.pipeline.clock.now.clock - 1000
        flight.add("measurement", reading(now, value))
        flight.add("pose", pose(now, (x, 0)))
    flight.pipeline.absorb()


def noisy(count, level=20.0):
    return np.random.default_rng(count).normal(level, 0.2, count).tolist()


def mean_at(flight, x):
    return flight.pipeline.estimator.predict([(x, 0)], flight.pipeline.time)[0][0]


@pytest.mark.parametrize(("code", "scale"), [(-9999, 1), (65535, 1), (65535, 0.61), (-999, 0.3)])
def test_a_run_of_no_data_codes_is_rejected_and_a_real_step_is_not(mapping, code, scale):
    flight = mapping(**{"model.mean": 425, "inputs.measurement.scale": scale})
    before, after = noisy(20, 425 / scale), noisy(8, 900 / scale)
    for values in (before, [code] * 5, before):
        hover(flight, values)
    assert flight.rejected() == {"outlier": 5}
    assert "rejecting outlier" in flight.status()
    assert mean_at(flight, 3) == pytest.approx(425, abs=1)
    hover(flight, after)
    flight.pipeline.finish()
    assert flight.values == pytest.approx(scale * np.array(2 * before + after))


def test_the_valid_range_holds_for_robots_and_for_placed_samples(mapping):
    ranges = {"inputs.measurement.valid_range": [15, 25]}
    ranges["per_robot.a.measurement"] = {"valid_range": [19, 21], "offset": 10}
    flight = mapping(**ranges)
    hover(flight, [9, 11.1, 11.1, 11.1, 11])
    flight.send("placed", placed(1000, (500, 0), 22), placed(1000, (900, 0), 14.9))
    assert (flight.rejected(), flight.rejected("probe")) == (
        {"out_of_range": 3},
        {"out_of_range": 1},
    )
    assert flight.warned("a/measurement", "21.1", "inputs.measurement.valid_range")
    with pytest.raises(ValueError, match="lower end must come first"):
        mapping(**{"inputs.measurement.valid_range": [25, 15]})


@pytest.mark.parametrize("stamps", ["arrival", "header", "boot"])
def test_nothing_is_used_before_the_first_tick(mapping, stamps):
    flight = mapping(time=0, inputs={"stamp": stamps}, wind={"topic": "wind"})
    flight.send("wind", wind(0.01, 9, 9), wind(0.01, 2, 0))
    for step in range(10):
        flight.add("pose", pose(0, (step, 0)))
        flight.add("measurement", reading(0, 20 + step / 10))
        flight.add("placed", placed(0, (step, 0), 21))
        flight.set_clock(0, real_seconds=1)
    flight.set_clock(0, real_seconds=6)
    assert (flight.used, flight.pipeline.estimator.wind.tolist()) == ([], [0, 0])
    assert flight.rejected() == flight.rejected("probe") == {"no_clock": 10}
    assert "/clock" in flight.health.map_warning()
    assert flight.warned("a/measurement", "/clock")

    flight.wait(0.02)
    assert flight.pipeline.estimator.wind.tolist() == [2, 0]
    assert not flight.health.map_warning()


def test_a_clock_that_stops_does_not_put_a_flight_on_one_spot(mapping):
    inputs = {"stamp": "arrival", "measurement": {"type": "std_msgs/Float64", "field": "data"}}
    flight = mapping(inputs=inputs)
    for step in range(40):
        flight.add("pose", pose(0, (5 * step, 0)))
        flight.add("measurement", Float64(data=20.0))
        flight.set_clock(1000, real_seconds=0.5)
    flight.pipeline.finish()
    assert len(flight.used) == 1
    assert "no_clock" in flight.status()
    assert flight.warned("/clock", "stood still")


@pytest.mark.parametrize("step", [-2, -0.8, 3, -3600, 3600, 1e8])
@pytest.mark.parametrize("stamps", ["stepped too", "left as they were", "arrival"])
def test_a_step_of_the_system_clock_keeps_the_map_and_is_reported(mapping, step, stamps):
    kind = "arrival" if stamps == "arrival" else "header"
    flight = mapping(**ON_WALL_TIME, inputs={"stamp": kind}, time=10_000)
    hover(flight, noisy(8, 23))
    under_way, known = placed(flight.clock - 0.2, (9000, 0), 23), mean_at(flight, 9000)
    flight.set_clock(flight.clock + step)
    assert mean_at(flight, 9000) == pytest.approx(known) == pytest.approx(23, abs=0.3)
    assert f"stepped by {step:+.1f} s" in flight.health.map_warning()
    assert flight.warned("stepped", "the map is kept")
    assert flight.pipeline.clock.stamp_of(flight.pipeline.time) == pytest.approx(flight.clock)

    flight.send("placed", under_way)
    hover(flight, noisy(9, 23), stamp_error=-step if stamps == "left as they were" else 0)
    assert flight.pipeline.estimator.sample_count == 18
    assert flight.used[-1].time == pytest.approx(10_000 + 17 / 8)
    flight.wait(31)
    assert not flight.health.map_warning()


@pytest.mark.parametrize("step", [-0.4, -0.13, 0.4])
def test_a_small_step_does_not_fold_a_track(step):
    flight = Mapping(**ON_WALL_TIME)
    for count in range(20):
        flight.set_clock(flight.clock + step * (count == 10))
        flight.wait(0.2)
        flight.send("pose", pose(flight.clock, (4 * count, 0)))
        flight.send("measurement", reading(flight.clock - 0.1, 20 + count / 50))
    assert [x for x, _ in flight.places] == pytest.approx(np.arange(2, 76, 4))


@pytest.mark.parametrize("steps", [(-2, -2), (3600, 5), (-3600, 7200, -60)])
def test_a_robot_on_its_own_clock_outlasts_several_steps_of_ours(mapping, steps):
    flight = mapping(**ON_WALL_TIME, time=10_000)
    for step in (0, *steps):
        flight.set_clock(flight.clock + step)
        hover(flight, noisy(4), stamp_error=flight.pipeline.time - flight.clock)
    assert np.diff([sample.time for sample in flight.used]).tolist() == [0.125] * (
        4 * len(steps) + 3
    )


def test_a_checkpoint_from_after_a_step_resumes_unfaded(mapping, tmp_path):
    flight = mapping(**ON_WALL_TIME)
    flight.set_clock(4600)
    hover(flight, noisy(8, 23))
    flight.pipeline.save(tmp_path / "map.npz")
    resumed = mapping(time=4602, resume_from=tmp_path / "map.npz", **ON_WALL_TIME)
    assert mean_at(resumed, 0) == pytest.approx(23, abs=0.3)


def test_no_restart_of_the_simulator_overwrites_a_kept_map(mapping, tmp_path):
    flight, path = mapping(), tmp_path / "map.npz"
    for count in (5, 0, 7, 0, 0, 3):
        flight.set_clock(1000, real_seconds=60)
        hover(flight, noisy(count))
        flight.wait(30)
        flight.pipeline.save(path)
    kept = {file.name: FieldEstimator.load(file).sample_count for file in tmp_path.iterdir()}
    assert kept == {"map.npz.before_jump": 5, "map.npz.before_jump.2": 7, "map.npz": 3}


@pytest.mark.parametrize(("apart", "every"), [(300, 1), (4, 1), (1e9, 7)])
def test_two_publishers_of_the_clock_are_named_once_and_the_earlier_is_followed(
    mapping, apart, every
):
    flight = mapping()
    for tick in range(1, 161):
        if tick % every == 0:
            flight.pipeline.advance(Moment(1000 + tick / 20 + apart, tick / 20))
        flight.set_clock(1000 + tick / 20, 1 / 20)
        if tick > 150:
            flight.send("placed", placed(flight.clock, (0, 0), 21))
    assert flight.pipeline.estimator.sample_count == 10
    assert "/clock has two publishers" in flight.health.map_warning()
    assert [line for line in flight.log if "/clock" in line] == flight.log[1:] != []
    assert len(flight.log) == 2
    flight.wait(11)
    assert not flight.health.map_warning()


def measured_wind(time, speed, variance):
    message = TwistWithCovarianceStamped(header=header(time))
    message.twist.twist.linear.x, message.twist.covariance[0] = float(speed), variance
    return message


@pytest.mark.parametrize(
    ("speeds", "variance", "rejected"),
    [
        ([0, 70, 0], 1e4, {"uncertain": 1}),
        ([0, 12, 0], 400.0, {"uncertain": 1}),
        ([0, 70, 0], -1.0, {"outlier": 1}),
        ([70], 0.0, {"outlier": 1}),
        ([0, 70, 70, 0], 0.0, {"outlier": 2}),
        ([0, 0, 0, 0, 15, 0], 0.0, {"outlier": 1}),
        ([0, 25, 0], 0.0, {"outlier": 1}),
        ([20, 0], 0.0, {"outlier": 1}),
        ([0, -9999, -9999, -9999], 0.0, {"bad_value": 3}),
    ],
)
def test_a_wild_wind_does_not_shift_the_map(mapping, speeds, variance, rejected):
    flight = mapping(wind={"topic": "wind", "type": "TwistWithCovarianceStamped"})
    flight.send("placed", placed(1000, (0, 0), 23))
    for speed in speeds:
        flight.send("wind", measured_wind(flight.clock, speed, variance if speed else 0.1))
        flight.wait(1)
    flight.wait(5)
    assert flight.pipeline.estimator.displacement(flight.clock).tolist() == [0, 0]
    assert labelled(flight.pipeline.ledger.wind) == rejected


@pytest.mark.parametrize("speeds", [[20], [0, 40, 41, 40], [0, 0, 0, 0, 15]])
def test_a_real_change_of_wind_gets_through(mapping, speeds):
    flight = mapping(wind={"topic": "wind"})
    for speed in speeds:
        flight.send("wind", wind(flight.clock, speed, 0))
        flight.wait(1)
    flight.wait(5)
    assert flight.pipeline.estimator.wind.tolist() == [speeds[-1], 0]
    assert flight.pipeline.ledger.wind.used == len(speeds)


def test_a_wind_topic_that_is_silent_or_falls_silent_is_named(mapping):
    flight = mapping(wind={"topic": "air"})
    assert flight.status("wind") == "air: nothing received"
    flight.send("wind", *(wind(time, 1, 0) for time in (998, 999, 1000)))
    assert not flight.status("wind")
    flight.wait(20)
    assert flight.status("wind") == "air: nothing new for 20 s"


@pytest.mark.parametrize(("lag", "every"), [(0.05, 1), (0.0, 1), (0.05, 10)])
def test_two_drones_on_one_pose_topic_place_nothing_between_them(mapping, lag, every):
    flight = mapping()
    for step in range(1, 101):
        flight.wait(0.1)
        now = flight.clock
        flight.add("pose", pose(now, (0, 0)), *[pose(now + lag, (200, 0))] * (step % every == 0))
        flight.add("measurement", reading(now - 0.025, 20), reading(now - 0.075, 20))
    assert "a/pose" in flight.status()
    flight.pipeline.finish()
    assert set(flight.places) <= {(0, 0)}
    assert flight.rejected()["pose_jump"] > 150
    assert flight.warned("a/pose", "200 m", "only one robot")


def take_turns(flight, places, period):
    for place in places:
        flight.wait(period)
        flight.add("pose", pose(flight.clock, place))
        flight.add("measurement", reading(flight.clock - period / 2, 20))
    flight.pipeline.finish()


@pytest.mark.parametrize(("apart", "period"), [(60, 0.5), (15, 0.1), (120, 1.0)])
def test_two_drones_that_take_turns_at_a_possible_speed_are_found_out(apart, period):
    flight = Mapping()
    take_turns(flight, [(5 * period * step, apart * (step % 2)) for step in range(40)], period)
    assert len(flight.used) <= 6
    assert f"a/pose: it leapt {apart} m to and fro" in flight.status()


@pytest.mark.parametrize(
    ("places", "period"),
    [
        (np.random.default_rng(0).normal(0, 2.5, (300, 2)), 0.1),
        ([(40 * (step % 2), 0) for step in range(20)], 2.0),
    ],
    ids=["a noisy receiver", "short legs"],
)
def test_one_drone_is_not_taken_for_two(places, period):
    flight = Mapping()
    take_turns(flight, places, period)
    assert len(flight.used) == len(places) - 1


@pytest.mark.parametrize("is_undone", [False, True], ids=["reset", "one wild pose"])
def test_a_leap_of_the_poses_costs_only_the_readings_across_it(mapping, is_undone):
    flight = mapping()
    for step in range(11):
        is_off = step == 5 or (step > 5 and not is_undone)
        flight.add("pose", pose(999 + step / 10, (40 * is_off, 0)))
    flight.send("measurement", *(reading(999 + step / 20, 20) for step in range(21)))
    assert flight.status() == "a/pose: it leapt 40 m in 0.10 s"
    flight.wait(5.1)
    assert flight.rejected() == {"pose_jump": 3 if is_undone else 1}
    assert set(flight.places) == ({(0, 0)} if is_undone else {(0, 0), (40, 0)})


@pytest.mark.parametrize(
    "wrong",
    [[(45, 0, 200)], [(45, 0, 200)] * 8, [(50.8, 8.1, 200)] * 3, [(0, 8.1, 0), (39, 8, 0)]],
    ids=["half filled", "for a while", "last known place", "two ways"],
)
def test_the_datum_waits_for_fixes_that_agree(mapping, wrong):
    flight = mapping(**GPS)
    flight.send("pose", *(fix(998 - index, *place) for index, place in enumerate(wrong)))
    flight.send("measurement", *(reading(time, 20) for time in (998, 998.5, 999.5)))
    flight.send("pose", fix(999, 45, 8.1, 200))
    assert flight.pipeline.pairing.frame.datum is None
    flight.send("pose", fix(1000, 45.0001, 8.1, 201))
    assert flight.warned("datum", "[45.0, 8.1, 200.0]")
    flight.wait(6)
    assert flight.places == [pytest.approx((0, 5.56), abs=0.01)]
    assert flight.rejected(stream="poses") == {"no_fix": len(wrong)}


def test_a_parked_receiver_gives_the_datum_and_a_lone_fix_does_not(mapping):
    flight = mapping(**GPS)
    flight.send("pose", fix(1000, 45, 8))
    flight.wait(6)
    assert flight.rejected(stream="poses") == {"no_datum": 1}
    flight.send("pose", fix(1005, 45, 8), fix(1006, 45, 8))
    assert flight.pipeline.pairing.robots["a"].track.latest == (0, 0)


def test_a_datum_far_from_the_fixes_is_named(mapping):
    flight = mapping(datum=[8, 45], **GPS)
    flight.send("pose", fix(1000, 45, 8))
    assert "km from the datum" in flight.status()


@pytest.mark.parametrize("value", [20.3, 0.0])
def test_a_stuck_sensor_warns_and_its_readings_count(mapping, value):
    flight = mapping(**{"model.mean": value})
    for _ in range(5):
        hover(flight, [value] * 100)
        assert not flight.health.model_warning()
    assert len(flight.used) == 500
    assert flight.status() == f"a/measurement: stuck at {value:g} for 500 readings"
    assert flight.warned("a/measurement", "stuck")
    hover(flight, [value + 0.01])
    assert not flight.status()


def test_stamps_from_boot_follow_a_reboot_and_the_switch_to_gps_time(mapping):
    flight = mapping(inputs={"stamp": "boot"})
    for boot in (950, 1003.5, -1.8e9):
        for step in range(4):
            flight.wait(1)
            taken = flight.clock - (0.4 if step % 2 else 0)
            flight.send("pose", pose(taken - boot, (taken - 1000, 0)))
            flight.send("measurement", reading(flight.clock - 0.25, 20))
    assert len(flight.used) == 10
    assert all(math.isclose(s.position[0], s.time - 1000, abs_tol=1e-3) for s in flight.used)


def test_a_slow_sensor_on_the_autopilots_clock_is_placed_by_its_stamps():
    flight = Mapping(inputs={"stamp": "boot"})
    for since_boot in range(50, 55):
        flight.wait(1)
        flight.send("pose", pose(since_boot, (10 * since_boot, 0)))
        flight.send("measurement", reading(since_boot - 0.25, 20))
    assert [x for x, _ in flight.places] == pytest.approx([507.5, 517.5, 527.5, 537.5])
