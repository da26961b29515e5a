"""Bags of every kind, replayed by `kfgp map` and read by `kfgp fit`."""

import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from kfgp_ros.logs.bags.files import zstd
from kfgp_ros.logs.bags.replay import replay_bags
from kfgp_ros.logs.bags.storage import OWN_TYPES
from kfgp_ros.logs.flight import Rerun, map_at_points
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.parameters import Parameters
from support.bags import KINDS, Bag, crazyflie_bag
from support.commands import kfgp, refusal
from support.dense_gp import DenseGP
from support.flights import MODEL, flown, write_parameter_file

SETTINGS = {"model": MODEL, "memory": {"novelty": 0.0}, "robots": ["red", "blue"]}
POINTS = np.array([[10.0, 10], [50, 30], [90, 20]])


def recorded(bag, samples=None, prefix="", delay=0.0):
    """Each reading lies midway between two poses, and arrives before the second."""
    for position, time, value, source in zip(*(samples or flown()), strict=True):
        for step in (-0.1, 0.1):
            when = time + step
            bag.pose(f"{prefix}/{source}/pose", when, position + 30 * step, when + delay)
        bag.reading(f"{prefix}/{source}/measurement", time, value, time + delay)
    return bag


def replayed(*paths, namespace=None, **changes):
    return replay_bags(paths, Parameters(SETTINGS | changes), namespace)


def final(flight):
    return Rerun(flight, lambda share: None).estimator_at(np.inf)


def assert_exact(flight, samples=None, **model):
    positions, times, values, _ = samples or flown()
    exact = DenseGP(MODEL, **model).fit(positions, times, values).predict(POINTS, times[-1])
    np.testing.assert_allclose(final(flight).predict(POINTS), exact, atol=1e-5)
    np.testing.assert_allclose(flight.log.positions, positions, atol=1e-6)


def command(folder, path, **changes):
    file = write_parameter_file(folder, **(SETTINGS | changes))
    return "map", path, "--params", file, "--output", folder / "map.npz"


@pytest.mark.parametrize("kind", KINDS)
def test_a_replay_gives_the_dense_map(tmp_path, kind):
    assert_exact(replayed(recorded(Bag(kind)).save(tmp_path)))


@pytest.mark.parametrize("kind", ["mcap", "sqlite"])
def test_a_bags_inner_files_serve_even_without_metadata(tmp_path, kind):
    path = recorded(Bag(kind)).save(tmp_path)
    assert_exact(replayed(path / "metadata.yaml"))
    (path / "metadata.yaml").unlink()
    assert_exact(replayed(path))
    assert_exact(replayed(*path.iterdir()))


def test_each_robots_own_bag_joins_the_fleet(tmp_path):
    paths = [
        recorded(Bag(kind), [column[first::2] for column in flown()]).save(tmp_path, kind)
        for first, kind in enumerate(["ros1", "mcap"])
    ]
    assert_exact(replayed(*paths))


def test_robots_and_their_namespace_are_found(tmp_path):
    flight = replayed(recorded(Bag(), prefix="/site/a").save(tmp_path), robots=[])
    assert flight.parameters["robots"] == ("blue", "red")
    assert_exact(flight)


def test_two_fleets_need_the_namespace(tmp_path):
    path = recorded(recorded(Bag(), prefix="/a"), flown(seed=1), prefix="/b").save(tmp_path)
    assert "could be /a, /b; choose with --namespace" in refusal(*command(tmp_path, path))
    assert_exact(replayed(path, namespace="b/"), flown(seed=1))


def test_placed_samples_need_no_robots(tmp_path):
    bag = Bag("humble")
    for position, time, value, source in zip(*flown(), strict=True):
        fields = {"position": bag.vector(position), "value": value, "source": str(source)}
        bag.add_stamped("/measurements", time, "kfgp_ros/PointMeasurement", variance=0.0, **fields)
    assert_exact(replayed(bag.save(tmp_path), robots=[]))


def test_simulated_time_comes_from_the_clock_topic_or_else_the_stamps(tmp_path):
    bag = recorded(Bag(), delay=1.7e9)
    path = bag.save(tmp_path, "without_clock")
    assert re.search("too_old.*check use_sim_time", refusal(*command(tmp_path, path)))
    assert_exact(replayed(path, use_sim_time=True))
    for time in np.arange(999, 1031, 0.1):
        bag.clock(time, time + 1.7e9)
    assert_exact(replayed(bag.save(tmp_path)))


def test_a_clock_that_jumps_back_starts_the_map_over(tmp_path):
    bag = Bag()
    for seed, delay in ((1, 5000), (0, 5040)):
        recorded(bag, flown(seed=seed), delay=delay)
        for time in np.arange(999, 1031, 0.1):
            bag.clock(time, time + delay)
    flight = replayed(bag.save(tmp_path))
    assert_exact(flight)
    assert flight.log.skipped == {"taken before the clock jumped back": 60}


def test_what_the_node_would_reject_is_counted_by_cause(tmp_path):
    bag = recorded(Bag())
    bag.reading("/red/measurement", 1010.01, np.nan)
    bag.reading("/red/measurement", 1011.01, 900)
    bag.reading("/blue/measurement", 1035, 20)
    path = bag.save(tmp_path)
    flight = replayed(path)
    assert flight.log.skipped == {"bad_value": 1, "no_pose": 1}
    assert final(flight).sample_count == 60
    assert_exact(replace(flight, log=flight.log.only(flight.log.values != 900)))
    _, printed, warned = kfgp(*command(tmp_path, path, robots=["red", "blue", "green"]))
    assert "skipped 1 row: no_pose" in printed
    assert "left out: 1, the first being 900" in warned
    assert "the bag has no message on /green/pose" in printed


def test_a_wind_topic_moves_the_map_at_the_end_and_on_the_way(tmp_path):
    bag = recorded(Bag())
    for time, wind in ((990, [1, 0]), (1010.25, [0, -2])):
        vector = bag.vector(wind, "Vector3")
        bag.add_stamped("/wind", time, "geometry_msgs/Vector3Stamped", vector=vector)

    def drift(times):
        return np.column_stack([np.minimum(times, 1010.25), -2 * np.maximum(times - 1010.25, 0)])

    flight = replayed(bag.save(tmp_path), wind={"topic": "wind"}, gate={"deviations": 0})
    assert_exact(flight, drift=drift)
    field, _ = map_at_points(flight, POINTS, np.full(3, 1020.2), lambda share: None)
    past = DenseGP(MODEL, drift=drift).fit(*(column[:41] for column in flown()[:3]))
    np.testing.assert_allclose(field.mean, past.predict(POINTS, 1020.2)[0], atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "inputs", "reason"),
    [
        ("mcap", {"type": "gas/Sniff", "field": "ppm"}, None),
        ("mcap", {"type": "gas/Sniff", "field": "ppb"}, "field is 'ppb', which is not a number"),
        ("mcap", {}, "holds gas/msg/Sniff, not kfgp_ros/msg/ScalarMeasurement; set inputs.meas"),
        ("mcap", {"topic": "{robot}/gas"}, "It has /red/measurement (gas/msg/Sniff), /red/pose"),
        ("humble", {"type": "gas/Sniff", "field": "ppm"}, "does not describe gas/msg/Sniff"),
    ],
)
def test_a_users_own_message_without_a_header(tmp_path, kind, inputs, reason):
    bag = Bag(kind, {"gas/msg/Sniff": "float32 ppm"})
    bag.pose("/red/pose", 10, [0, 0])
    bag.add("/red/measurement", 10.5, "gas/Sniff", ppm=21.0)
    bag.pose("/red/pose", 11, [4, 2])
    path, changes = bag.save(tmp_path), {"inputs": {"measurement": inputs}}
    if reason:
        assert reason in refusal(*command(tmp_path, path, **changes))
    else:
        log = replayed(path, **changes).log
        assert (log.positions.tolist(), log.values.tolist()) == ([[2, 1]], [21])


@pytest.mark.parametrize("kind", ["mcap", "sqlite", "ros1"])
def test_a_bag_that_was_cut_short_is_refused_by_name(tmp_path, kind):
    path = recorded(Bag(kind)).save(tmp_path)
    file = next(path.glob("flight*")) if path.is_dir() else path
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert f"{path} cannot be read as a bag" in refusal(*command(tmp_path, path))


def test_what_does_not_suit_a_bag_is_refused(tmp_path):
    _, path, *rest = command(tmp_path, recorded(Bag()).save(tmp_path))
    assert "--time is for tables" in refusal("map", path, *rest, "--time", "stamp")
    assert "cannot be mixed with tables" in refusal("map", path, tmp_path / "params.yaml", *rest)
    assert "given twice" in refusal("map", path, path, *rest)
    assert "not a ROS 2 bag" in refusal("map", tmp_path, *rest)


def test_the_built_in_definitions_are_those_of_the_package():
    for name, definition in OWN_TYPES.items():
        text = (Path(__file__).parents[3] / "msg" / f"{name.split('/')[-1]}.msg").read_text()
        assert re.sub("#.*", "", text).split() == definition.split()


def test_fit_needs_only_the_bag(tmp_path):
    positions, times, values, sources = flown()
    path = recorded(Bag(), (positions, times, 1000 * values, sources)).save(tmp_path)
    printed = kfgp("fit", path, "--output", tmp_path / "fitted.yaml", "--jobs", 1).out
    fitted = read_parameters(tmp_path / "fitted.yaml")
    assert "60 samples, 2 sources" in printed
    assert fitted["model.mean"] == pytest.approx(20_000, abs=3000)
    assert fitted["robots"] == ("blue", "red")
    assert (fitted["gate.deviations"], fitted["memory.max_locations"]) == (8, 300)


def test_fit_takes_the_wind_from_its_topic(tmp_path):
    bag = recorded(Bag(), flown(30))
    for time, wind in ((990, [1, 0]), (1010, [2, -1])):
        vector = bag.vector(wind, "Vector3")
        bag.add_stamped("/wind", time, "geometry_msgs/Vector3Stamped", vector=vector)
    file, output = write_parameter_file(tmp_path, wind={"topic": "wind"}), tmp_path / "fitted.yaml"
    kfgp("fit", bag.save(tmp_path), "--params", file, "--output", output, "--jobs", 1)
    assert read_parameters(output)["model.wind"] == (1.5, -0.5)


def test_the_husky_bag_maps_its_own_altitude(shared_data):
    fix = {"topic": "/fix", "type": "NavSatFix"}
    altitude = fix | {"type": "sensor_msgs/NavSatFix", "field": "altitude"}
    flight = replayed(
        shared_data / "husky" / "husky_gps_odom.bag",
        robots=["husky"],
        inputs={"pose": fix, "measurement": altitude},
        model=MODEL | {"mean": 0.0, "variance": 200.0, "noise_variance": 1.0},
        memory={},
    )
    log = flight.log
    assert (len(log), log.dated, round(log.datum.latitude, 3)) == (989, True, 42.376)
    assert final(flight).predict(log.positions[-1:])[0] == pytest.approx(log.values[-1], abs=1)


def test_the_crazyflies_two_streams_are_paired(shared_data, tmp_path):
    path = crazyflie_bag(shared_data, tmp_path)
    inputs = {"measurement": {"type": "Temperature"}}
    log = replayed(path, robots=[], inputs=inputs, memory={}, gate={"deviations": 0}).log
    poses, readings = (
        np.loadtxt(shared_data / "crazyflie" / name, delimiter=",").T
        for name in ("pos.csv", "temp.csv")
    )
    np.testing.assert_array_equal(log.values, readings[1])
    for axis, track in zip(log.positions.T, poses[1:], strict=False):
        np.testing.assert_allclose(axis, np.interp(readings[0], poses[0], track), atol=1e-6)


def test_messages_in_a_write_ahead_log_are_read_and_the_bag_is_left_as_it_is(tmp_path):
    original = next(recorded(Bag("sqlite")).save(tmp_path).glob("*.db3"))
    with closing(sqlite3.connect(original, isolation_level=None)) as recorder:
        later = recorder.execute("SELECT * FROM messages WHERE id > 90").fetchall()
        recorder.executescript("DELETE FROM messages WHERE id > 90; PRAGMA journal_mode = WAL")
        recorder.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", later)
        crashed = shutil.copytree(original.parent, tmp_path / "crashed")
    (crashed / "metadata.yaml").unlink()
    files = {path: path.read_bytes() for path in crashed.iterdir()}
    assert_exact(replayed(crashed))
    assert {path: path.read_bytes() for path in crashed.iterdir()} == files


def test_a_bag_that_unpacks_beyond_the_limit_is_refused(tmp_path):
    (tmp_path / "flight.db3.zstd").write_bytes(zstd.compress(bytes(70_000_000)))
    with pytest.raises(ValueError, match=r"flight\.db3\.zstd unpacks to over 64 MB"):
        replayed(tmp_path / "flight.db3.zstd")
