"""The player and the estimator as separate processes, and a bag of their traffic."""

import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rosgraph_msgs.msg import Clock

from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import FieldGrid, PointMeasurement, ScalarMeasurement
from support.bags import Bag
from support.commands import kfgp
from support.dense_gp import fit_percent
from support.flights import MODEL, flown, write_parameter_file, write_table
from support.ros import LATCHED, RELIABLE

# A loaded machine may fall far behind a log that is played fast.
PATIENT = {"max_age": 1e6, "max_backlog": 1e6, "max_wait": 3600.0}
ROWS = "time,source,x,y,value,variance\n0,red,1,2,20.5,0.25\n0.25,=7,3,4,21,\n0.5,red,5,6,22,\n"


def play(rig, path, files=(), speed=1.0, table=None, subscribers=1, **parameters):
    player = {"files": [str(path)], "speed": speed, "wait": 60.0, "subscribers": subscribers}
    player |= {"table": table} if table else {}
    return rig.start("log_player", {"player": player, **parameters}, files)


def last_grid(rig, player, samples):
    """The first that was made after the estimator had dealt with every sample."""
    grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    rig.wait_for(lambda: player.popen.poll() == 0, "the end of the log")

    def is_done():
        status = rig.status()
        return status.get("samples_used", 0) + status.get("samples_rejected", 0) == samples

    rig.wait_for(is_done, f"{samples} samples")
    seen = len(grids)
    rig.wait_for(lambda: len(grids) > seen + 1, "two more grids")
    return grids[-1]


def test_the_dijon_walk_gives_the_dense_map_over_dds(rig, shared_data):
    dijon = shared_data / "dijon"
    files = [dijon / "params.yaml"]
    rig.start("adaptive_estimator", {"use_sim_time": True, "timing": PATIENT}, files)
    player = play(rig, dijon / "log.csv.gz", files, speed=250.0, use_sim_time=True)
    grid = last_grid(rig, player, 7397)

    assert rig.status()["samples_used"] == 7397
    # Eight rows share a stamp with the one before; all others were placed by their poses.
    assert "already placed: 8\n" in player.output
    last_sample = np.loadtxt(dijon / "log.csv.gz", delimiter=",", skiprows=1, usecols=0).max()
    lag = seconds(grid.header.stamp) - last_sample
    assert 0 <= lag < 60
    # With an exponential time kernel, the dense map relaxes to the prior in closed form.
    decay = np.exp(-lag / 3600)
    _, _, mean, variance = np.loadtxt(dijon / "expected.csv.gz", delimiter=",", skiprows=1).T
    assert fit_percent(np.array(grid.mean), 22.3 + decay * (mean - 22.3), 22.3) >= 95
    np.testing.assert_allclose(grid.variance, 0.3 - decay**2 * (0.3 - variance), atol=0.02)


def test_a_bag_of_the_flight_replays_to_the_map_that_the_node_published(rig, tmp_path):
    positions, times, values, sources = flown(count=120)
    values[70] += 100
    table = write_table(tmp_path, positions, times, values, sources)
    grid = {"origin": [0.0, 0.0], "size": [100.0, 60.0], "resolution": 10.0}
    settings = {"robots": ["red", "blue"], "model": MODEL, "grid": grid, "timing": PATIENT}
    files = [write_parameter_file(tmp_path, **settings, memory={"novelty": 0.0})]
    bag = Bag()

    def record(kind, topic, type_name):
        name = topic if topic.startswith("/") else f"{rig.namespace}/{topic}"

        def keep(data):
            bag.add_bytes(name, time.time(), type_name, data)

        rig.node.create_subscription(kind, topic, keep, RELIABLE, raw=True)

    rig.start("adaptive_estimator", {"use_sim_time": True}, files)
    rig.wait_for(rig.status, "the estimator")
    record(Clock, "/clock", "rosgraph_msgs/msg/Clock")
    for robot in settings["robots"]:
        record(PoseStamped, f"{robot}/pose", "geometry_msgs/msg/PoseStamped")
        record(ScalarMeasurement, f"{robot}/measurement", "kfgp_ros/msg/ScalarMeasurement")
    player = play(rig, table, files, speed=20.0, subscribers=2, use_sim_time=True)
    published = last_grid(rig, player, 120)
    assert rig.status()["samples_used"] == 119

    output = tmp_path / "map.npz"
    kfgp("map", bag.save(tmp_path), "--params", files[0], "--output", output)
    replayed = np.load(output)
    assert replayed["time"] == pytest.approx(seconds(published.header.stamp), abs=1e-6)
    np.testing.assert_allclose(replayed["mean"].ravel(), published.mean, atol=0.01)
    np.testing.assert_allclose(replayed["variance"].ravel(), published.variance, atol=0.01)


@pytest.mark.parametrize("simulated", [False, True])
def test_robots_get_poses_and_other_sources_go_out_placed(rig, tmp_path, simulated):
    (tmp_path / "log.csv").write_text(ROWS)
    poses = rig.listen(PoseStamped, "red/pose")
    readings = rig.listen(ScalarMeasurement, "red/measurement")
    placed = rig.listen(PointMeasurement, "measurements")
    began = time.time()
    player = play(rig, "log.csv", robots=["red"], frame_id="site", use_sim_time=simulated)
    rig.wait_for(lambda: (len(poses), len(readings), len(placed)) == (2, 2, 1))

    assert player.wait() == 0
    assert [(each.pose.position.x, each.pose.position.y) for each in poses] == [(1, 2), (5, 6)]
    assert [(each.value, each.variance) for each in readings] == [(20.5, 0.25), (22, 0)]
    assert [each.header for each in poses] == [each.header for each in readings]
    assert (placed[0].source, placed[0].position.y, placed[0].header.frame_id) == ("=7", 4, "site")
    first, middle, last = (seconds(each.header.stamp) for each in (poses[0], placed[0], poses[1]))
    assert (middle - first, last - first) == pytest.approx((0.25, 0.5), abs=1e-5)
    assert first == 1 if simulated else began < first < time.time()


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({}, "choose with player.table.value"),
        ({"table": {"value": "ozone"}, "speed": 2.0}, "without use_sim_time it must be 1"),
        ({"table": {"time_unit": "weeks"}}, "player.table.time_unit must be"),
    ],
)
def test_a_refusal_names_the_parameter_that_settles_it(rig, tmp_path, settings, reason):
    (tmp_path / "log.csv").write_text("time,x,y,ozone,humidity\n1,0,0,5,6\n2,1,1,5,7\n")
    player = play(rig, "log.csv", **settings)
    assert player.wait() == 1
    assert reason in player.output


def test_the_node_loads_a_fitted_file_as_it_is(rig, tmp_path):
    positions, times, values, sources = flown()
    table = write_table(tmp_path, positions, times, 1e-5 * values, sources)
    table.write_text(table.read_text().replace("value", "water: no (g/m³)"))
    files = [tmp_path / "fitted.yaml"]
    kfgp("fit", table, "--output", files[0], "--bias", "--jobs", 1)
    rig.start("adaptive_estimator", {"use_sim_time": True, "timing": PATIENT}, files)
    grid = last_grid(rig, play(rig, table, files, speed=100.0, use_sim_time=True), 60)
    assert (grid.quantity, grid.unit) == ("water: no", "g/m³")
    assert rig.status()["samples_used"] == 60
    assert np.mean(grid.mean) == pytest.approx(2e-4, rel=0.2)
