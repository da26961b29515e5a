import signal
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger

from kfgp_ros.core import Grid
from kfgp_ros.core.limits import MAX_QUERY_POINTS
from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import FieldGrid, PointMeasurement, ScalarMeasurement, VarianceMap
from support.dense_gp import DenseGP
from support.estimator_node import GRID, MODEL, EstimatorNode
from support.messages import placed, pose, reading
from support.ros import BEST_EFFORT, LATCHED, RELIABLE

CELLS = Grid(GRID["origin"], GRID["size"], GRID["resolution"]).points


@pytest.mark.parametrize("qos", [RELIABLE, BEST_EFFORT], ids=["reliable", "best effort"])
def test_readings_placed_by_interpolated_poses_give_the_dense_gp(rig, qos):
    node = EstimatorNode(rig, robots=["a"], memory={"novelty": 0}, quantity="$heat", unit="°C")
    poses = rig.publisher(PoseStamped, "a/pose", qos)
    sensor = rig.publisher(ScalarMeasurement, "a/measurement", qos)
    # A best-effort message is lost until both sides have matched, so see that they have.
    rig.wait_for(
        lambda: rig.status("a").get("poses_received") and rig.status("a")["samples_received"],
        meanwhile=lambda: (poses.publish(pose(0, (0, 0))), sensor.publish(reading(0, 0))),
    )
    times = 980.25 + np.arange(19)
    values = 20 + np.sin(times / 3)
    for when, value in zip(times, values, strict=True):
        sensor.publish(reading(when, value))
    for when in range(980, 1000):
        poses.publish(pose(when, (5 * (when - 980), 2 * (when - 980))))
    node.wait_for_counts("a", samples_used=19, poses_used=20)

    grid = node.next_grid()
    exact = DenseGP(MODEL).fit(np.outer(times - 980, [5, 2]), times, values)
    mean, variance = exact.predict(CELLS, 1000.0)
    assert (grid.grid.nx, grid.grid.ny, grid.grid.nz) == (10, 6, 1)
    assert (grid.header.frame_id, grid.quantity, grid.unit) == ("map", "$heat", "°C")
    np.testing.assert_allclose(grid.mean, mean, atol=2e-4)
    np.testing.assert_allclose(grid.variance, variance, atol=4e-4)
    np.testing.assert_allclose(node.query(CELLS, 1030.0), exact.predict(CELLS, 1030.0), atol=1e-5)


def test_defaults_alone_map_on_the_wall_clock(rig):
    rig.start("adaptive_estimator")
    grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    first = rig.wait_for(lambda: grids)[0]
    assert set(first.mean) == {0.0}
    assert set(first.variance) == {1.0}

    probe = rig.publisher(PointMeasurement, "measurements")
    probe.publish(placed(time.time(), (5, 5), 1.5))
    rig.wait_for(lambda: max(grids[-1].mean) > 1.4)
    assert seconds(grids[-1].header.stamp) == pytest.approx(time.time(), abs=30)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_it_ends_quietly(rig, how):
    node = EstimatorNode(rig, robots=["a"])
    before = node.process.output
    assert node.process.stop(how) == 0
    assert node.process.output == before


def test_a_late_joiner_gets_the_last_grids(rig):
    node = EstimatorNode(rig)
    node.send(placed(999, (45, 25), 23), placed(999, (85, 5), 19))
    node.wait_for_counts(samples_used=2)
    last = node.next_grid()
    assert node.set({"grid.rate": 0}).successful

    fields = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    variances = rig.listen(VarianceMap, "adaptive_estimator/variance", LATCHED)
    locations = rig.listen(PointCloud2, "adaptive_estimator/locations", LATCHED)
    rig.wait_for(lambda: fields and variances and locations)
    assert fields[-1] == last
    assert (variances[-1].variance, variances[-1].prior_variance) == (last.variance, 4.0)
    assert np.frombuffer(locations[-1].data, "<f4").tolist() == [45, 25, 0, 85, 5, 0]


def test_reset_returns_to_the_prior_and_mapping_goes_on(rig):
    node = EstimatorNode(rig)
    node.send(placed(999, (45, 25), 23))
    node.wait_for_counts(samples_used=1)
    assert rig.call(Trigger, "adaptive_estimator/reset").success
    assert set(node.next_grid().mean) == {20.0}
    node.send(placed(999, (45, 25), 23))
    node.wait_for_counts(samples_used=2, locations=1)


def test_bad_queries_are_refused_with_their_reason(rig):
    node = EstimatorNode(rig)
    node.send(placed(999, (45, 25), 23))
    node.wait_for_counts(samples_used=1)
    for points, when, reason in [
        ([(0, 0), (np.nan, 0)], 0, "points[1, 0] is nan"),
        ([(0, 0)], 900, "before the latest sample"),
        ([(0, 0)] * (MAX_QUERY_POINTS + 1), 0, f"the limit is {MAX_QUERY_POINTS}"),
    ]:
        response = node.ask(points, when)
        assert not response.success
        assert reason in response.message
    assert node.query([])[0].size == 0
    assert node.query([(45, 25)], 998.5)[0] == pytest.approx(23, abs=0.1)


def test_a_slow_grid_loses_no_message(rig):
    large = {**GRID, "resolution": 0.1, "rate": 100.0}
    node = EstimatorNode(rig, grid=large)
    rig.node.destroy_subscription(next(iter(rig.node.subscriptions)))
    rng = np.random.default_rng(0)
    for index in range(3000):
        node.send(placed(990 + index / 300, rng.uniform(0, 60, 2), rng.normal(20, 0.2)))
    node.wait_for_counts(samples_received=3000, samples_used=3000)
