"""Sources that lie are named, live and in a log, and healthy ones are not."""

import numpy as np
import pytest
from geometry_msgs.msg import Quaternion
from std_msgs.msg import Float32

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.screening.glitches import glitches
from kfgp_ros.logs.checked import checked
from support.bump import TIMES, bump, lanes, log_of, noise, slowly
from support.commands import kfgp
from support.flights import write_table
from support.mapping import Mapping
from support.messages import fix, odometry, placed, pose, reading

PLACES, ROWS = lanes(), np.arange(len(TIMES))
SOUND = bump(PLACES) + noise()
MODEL = {"mean": 420.0, "variance": 1e4, "noise_variance": 1.0, "time.length_scale": 500.0}
SETTINGS = {f"model.{name}": value for name, value in MODEL.items()} | {"memory.max_locations": 20}


def live(*flights, **parameters):
    """The flight, and the first source's warning in each fifth second."""
    flight, warnings = Mapping(robots=[], **SETTINGS | parameters), []
    for row, time in enumerate(1000 + TIMES):
        for name, (places, values) in zip("abcd", flights, strict=False):
            flight.add("placed", placed(time, places[row], values[row], source=name))
        if row % 25 == 24:
            flight.set_clock(time, 5.0)
            warnings.append(flight.status())
        flight.set_clock(time, absorb=False)
    return flight, warnings


def stopping(start, end, jitter=0.0, braking=0.0):
    """It stands from `start` to `end`, and then goes on."""
    pace = np.clip(np.maximum(start - TIMES, TIMES - end) / (braking or 1e-9), 0, 1)
    return lanes(0.2 * np.cumsum(pace)) + noise(PLACES.shape, jitter, seed=1)


def frozen(start, end):
    return PLACES[np.where((start < TIMES) & (end > TIMES), 5 * start, ROWS)]


FAULTS = {
    "reads 0 between": (PLACES, SOUND * (ROWS % 8 == 0)),
    "reads -40 between": (PLACES, np.where(ROWS // 4 % 3, SOUND, -40)),
    "stuck at 0 for 100": (PLACES, SOUND * (TIMES >= 20)),
    "stuck at 420.1": (PLACES, np.where(np.abs(TIMES - 50) < 15, 420.1, SOUND)),
    "saturates at 470": (PLACES, np.minimum(SOUND, 470)),
    "saturates at 471": (PLACES, np.minimum(np.rint(SOUND), 471)),
    "holds each value for 4 s": (PLACES, SOUND[ROWS - ROWS % 20]),
    "drifted by -": (PLACES, SOUND + 100 * np.exp(-TIMES / 15)),
    "drifted by +": (stopping(0, 100, 0.1), (420 + noise()) * (1 - 0.1 * np.exp(-TIMES / 25))),
    "another unit": (PLACES, SOUND * np.where(TIMES > 50, 1000, 1)),
    "froze": (frozen(150, 999), SOUND),
    "jumped to exactly 0": (PLACES * (np.abs(TIMES - 150) > 5)[:, None], SOUND),
    "origin seems to have moved": (PLACES - np.outer(ROWS >= 550, PLACES[550] - 0.1), SOUND),
}


@pytest.mark.parametrize("named", FAULTS)
def test_a_fault_is_named_live_and_in_a_log(named):
    assert any(named in warning for warning in checked(log_of(FAULTS[named])).warnings)
    flight, warnings = live(FAULTS[named])
    assert any(named in warning for warning in warnings)
    assert flight.warned(named.removesuffix(" for 100"))


def counts(rate):
    return np.random.default_rng(0).poisson(rate * (1 + 200 * (bump(PLACES, 4) > 440)))


HEALTHY = {
    "as it is": (PLACES, SOUND),
    **{f"slow by {s} s": (PLACES, slowly(bump(PLACES), s) + noise()) for s in (3, 20, 120)},
    **{f"slow and coarse, {s}": (PLACES, np.rint(slowly(bump(PLACES), s))) for s in (3, 120)},
    "without noise": (PLACES, np.round(bump(PLACES), 3)),
    "mostly zero": (PLACES, counts(0.02).astype(float)),
    "counts a minute": (PLACES, 300.0 * counts(0.2)),
    "a floor": (PLACES, np.maximum(SOUND - 430, 0)),
    "a limit of detection": (PLACES, np.where(SOUND > 425, SOUND - 420, 0)),
    "a narrow peak": (PLACES, bump(PLACES, 2) + noise()),
    "a step": (PLACES, SOUND + 300 * (TIMES > 60)),
    "on the pad": (stopping(0, 150), bump(stopping(0, 150)) + noise()),
    "a hover": (stopping(110, 170, jitter=0.05), bump(stopping(110, 170)) + noise()),
    "a landing": (stopping(110, 999, braking=3), bump(stopping(110, 999, braking=3)) + noise()),
    "a slow receiver": (PLACES[ROWS - ROWS % 10], SOUND),
    "a coarse receiver": (np.rint(stopping(110, 999, 0.1, braking=3)), SOUND),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_source_is_left_alone(name):
    log = checked(log_of(HEALTHY[name]))
    assert (log.warnings, len(log)) == ((), len(TIMES))
    flight, _ = live(HEALTHY[name])
    assert not flight.health.doubts()
    assert [
        kind
        for _, kind in flight.pipeline.ledger.first_warnings
        if kind not in ("outlier", "stuck")
    ] == []


def test_a_floor_that_the_readings_come_back_to_is_not_a_stuck_sensor():
    _, warnings = live((PLACES, 1.0 * (ROWS == 100)), **{"model.mean": 0.0})
    assert not any(warnings)


@pytest.mark.parametrize(
    ("named", "kept"), [("reads 0 between", 8), ("holds each value for 4 s", 20)]
)
def test_what_is_no_reading_is_left_out_unless_the_gate_is_off(named, kept):
    log = log_of(FAULTS[named])
    assert checked(log).values.tolist() == SOUND[::kept].tolist()
    assert len(checked(log, leaves_out=False)) == len(TIMES)
    flight, warnings = live(FAULTS[named])
    assert [each.value for each in flight.used if each.time >= 1080] == SOUND[400::kept].tolist()
    assert all(warnings[8:])
    assert len(live(FAULTS[named], **{"gate.deviations": 0})[0].used) == len(TIMES)


@pytest.mark.parametrize(
    ("convert", "is_named"),
    [
        (lambda values: 100 * values, True),
        (lambda values: values / 1000, True),
        (lambda values: values + 9000, True),
        (lambda values: values + 5, False),
        (lambda values: 1.1 * values, False),
    ],
)
def test_the_source_that_disagrees_with_the_others_is_named(convert, is_named):
    flights = (PLACES, convert(SOUND)), (PLACES + 20, SOUND + 1), (PLACES - 20, SOUND - 1)
    assert [text[:3] for text in checked(log_of(*flights)).warnings] == ["'a'"] * is_named
    flight, warnings = live(*flights[:2])
    assert ["where 'b' reads" in text for text in warnings[4:]] == [is_named] * 36
    assert ("where 'a' reads" in flight.status("source b")) == is_named


@pytest.mark.parametrize(("other", "is_named"), [(293.2, True), (68.0, True), (35.0, False)])
def test_two_that_stand_apart_disagree_only_by_a_unit(other, is_named):
    flights = (0 * PLACES + 9, 20 + noise() / 9), (0 * PLACES + 500, other + noise() / 9)
    assert bool(checked(log_of(*flights)).warnings) == is_named


def wrong(values, share, seed, make):
    random = np.random.default_rng(seed)
    rows = random.choice(len(values) - 1, round(share * len(values)), replace=False)
    rows = np.unique([*rows, rows[0] + 1])
    values = values.copy()
    values[rows] = make(random, len(rows))
    return values, rows


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("share", [0.025, 0.06])
@pytest.mark.parametrize(
    "make",
    [
        lambda random, count: random.choice([-141.0, -120.0, 1301.0], count) + random.random(count),
        lambda random, count: random.uniform(1100, 60_000, count),
        lambda random, count: random.uniform(0, 900, count),
    ],
)
def test_frequent_glitches_go_even_side_by_side(share, seed, make):
    values, rows = wrong(990 + 4 * np.sin(TIMES / 9) + noise() / 2, share, seed, make)
    assert np.flatnonzero(glitches(log_of((PLACES, values)))).tolist() == rows.tolist()


def test_the_command_names_glitches_and_frozen_positions(tmp_path):
    sound = 990 + 4 * np.sin(PLACES[:, 0] / 20) + noise() / 2
    values, rows = wrong(sound[::5], 0.03, 0, lambda random, count: random.normal(-141, 1, count))
    log = write_table(tmp_path, frozen(190, 999)[::5], TIMES[::5], values, ["a"] * 200)
    warned = kfgp("map", log, "--output", tmp_path / "map.npz").err
    assert f"left out: {len(rows)}," in warned
    assert "'a': its position froze" in warned
    with np.load(tmp_path / "map.npz") as written:
        assert 984 < written["mean"].min() < written["mean"].max() < 996


def fly(flight, poses, period=0.2):
    """Each of `poses` makes a message of a time. Gives the warning after each."""
    warnings = []
    for make in poses:
        flight.wait(period)
        flight.add("pose", make(flight.clock))
        flight.send("measurement", reading(flight.clock, 20 + np.sin(flight.clock) / 9))
        warnings.append(flight.status())
    return warnings


def at(places, make=pose):
    return [lambda time, place=place: make(time, place) for place in places]


def test_a_frozen_fix_is_named_for_as_long_as_it_lasts():
    flight, datum = Mapping(datum=[47.0, 8.0], **{"inputs.pose.type": "NavSatFix"}), Datum(47, 8)
    places = [(5.0 * (10 if 10 < step < 70 else step), 0.0) for step in range(110)]
    warnings = fly(flight, at(places, lambda time, xy: fix(time, *datum.to_geodetic(*xy))), 1.0)
    assert not any(warnings[:13])
    assert all("a: its position froze" in text for text in warnings[15:70])
    assert not warnings[-1]


def lost(variance, place=(0, 0), turn=1.0):
    def make(time):
        message = odometry(time, place)
        message.pose.covariance[0], message.pose.pose.orientation = variance, Quaternion(w=turn)
        return message

    return make


@pytest.mark.parametrize("null", [lost(9999.0), lost(0.0, turn=0.0), lost(0.0), lost(1e6, (7, 7))])
def test_null_poses_are_rejected_while_they_last(null):
    flight = Mapping(**{"inputs.pose.type": "Odometry"})
    sound = [lost(0.1, (50 + step, 9)) for step in range(25)]
    warnings = fly(flight, [*sound[:10], *[null] * 50, *sound[10:]], 1.0)
    assert all("null_pose" in text for text in warnings[10:60])
    assert flight.rejected(stream="poses") == {"null_pose": 50}
    assert (len(flight.used), min(flight.places), warnings[-1]) == (25, (50, 9), "")


@pytest.mark.parametrize("make", [lost(1e6, (3, 0)), lost(0.0, turn=0.0)])
def test_a_driver_that_never_states_a_sound_variance_or_orientation_is_believed(make):
    flight = Mapping(**{"inputs.pose.type": "Odometry"})
    fly(flight, [make] * 8)
    assert len(flight.used) == 8


@pytest.mark.parametrize(("stamps", "boot"), [("boot", 900), ("header", 0)])
@pytest.mark.parametrize("away", [140, 2])
def test_a_battery_swap_away_from_home_is_named_until_the_map_is_reset(stamps, boot, away):
    flight = Mapping(inputs={"stamp": stamps, "pose": {"offset": [30.0, 0.0]}})
    out = [(x, 1) for x in np.linspace(0.5, away, 30)]
    assert not any(fly(flight, at(out, lambda time, xy: pose(time - boot, xy)), 1.0))
    flight.wait(120)
    boot = boot and flight.clock - 20
    back = [(0.1 + step, 0.2) for step in range(60)]
    warnings = fly(flight, at(back, lambda time, xy: pose(time - boot, xy)), 1.0)
    assert ["origin seems to have moved by 140 m" in text for text in warnings] == [away > 9] * 60
    flight.pipeline.reset()
    assert not flight.status()


@pytest.mark.parametrize("kind", ["Float32", "std_msgs/Float32", "std_msgs/msg/Float32"])
def test_a_plain_number_with_a_long_delay_needs_no_field_and_raises_no_alarm(kind):
    flight = Mapping(inputs={"measurement": {"type": kind, "delay": 10.0}})
    for step in range(50):
        flight.wait(1)
        flight.add("pose", pose(flight.clock, (step, 0)))
        flight.send("measurement", *[Float32(data=20 + step / 100)] * (step >= 10))
    assert (flight.status(), flight.log) == ("", [])
    assert flight.places == [(step, 0) for step in range(40)]
