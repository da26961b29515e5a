"""One node that maps a ball of cloud in 3-D."""

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from scipy.stats import norm
from sensor_msgs.msg import PointCloud2
from std_srvs.srv import Trigger

from kfgp_ros.core import Grid
from kfgp_ros.msg import FieldGrid, FieldRegion, VarianceMap
from kfgp_ros.nodes.conversions import grid_of
from kfgp_ros.parameters.limits import MAX_QUERY_POINTS
from support.dense_gp import DenseGP
from support.estimator_node import EstimatorNode
from support.messages import placed
from support.ros import LATCHED

MODEL = {
    "variance": 1e-8,
    "noise_variance": 1e-10,
    "space": {"kernel": "matern52", "length_scale": [80.0, 80.0, 60.0]},
    "time": {"kernel": "matern32", "length_scale": 120.0},
    "wind": [9.0, 0.0, 0.0],
    "bias": {"variance": 1e-10, "length_scale": 3600.0},
}
BOX = {"origin": [0, 0, 900], "size": [400, 300, 200], "resolution": 20, "follow": "none"}
THRESHOLD = 1e-4

PLACES = np.random.default_rng(0).uniform([0, 0, 900], [400, 300, 1100], (120, 3))
SOURCES = ["true", "high"] * 60
VALUES = 3e-4 * np.exp(-((PLACES - [150, 170, 1000]) ** 2).sum(axis=1) / 100**2) + [0, 2e-5] * 60
EXACT = DenseGP(MODEL).fit(PLACES, np.full(120, 1000.0), VALUES, sources=SOURCES)


@pytest.fixture(scope="module")
def running_node(shared_rig):
    settings = {"model": MODEL, "memory": {"novelty": 0}, "grid": {**BOX, "rate": 10}}
    node = EstimatorNode(shared_rig, threshold=THRESHOLD, **settings)
    assert set(node.grids[-1].mean) == {0}
    for place, value, source in zip(PLACES, VALUES, SOURCES, strict=True):
        node.send(placed(1000, place, value, source=source))
    node.wait_for_counts(samples_used=120)
    return node


@pytest.fixture
def node(running_node):
    regrid(running_node, **BOX, horizon=0, rate=10)
    return running_node


def regrid(node, **settings):
    assert node.set({f"grid.{name}": value for name, value in settings.items()}).successful
    return node.next_grid()


def latest(node, kind, topic, qos=LATCHED):
    messages = []
    rig, name = node.rig, f"adaptive_estimator/{topic}"
    subscription = rig.node.create_subscription(kind, name, messages.append, qos)
    rig.wait_for(lambda: messages, name)
    rig.node.destroy_subscription(subscription)
    return messages[-1]


def rows_of(cloud):
    return np.frombuffer(cloud.data, "<f4").reshape(cloud.width, len(cloud.fields))


@pytest.mark.parametrize(
    ("size", "counts"),
    [([400, 300, 200], (20, 15, 10)), ([400, 300, 0], (20, 15, 1)), ([400, 0, 200], (20, 1, 10))],
    ids=["box", "level slice", "upright slice"],
)
def test_boxes_and_slices_hold_the_dense_gp(node, size, counts):
    field, grid = regrid(node, origin=[0, 150, 950], size=size), Grid([0, 150, 950], size, 20)
    assert (field.grid.nx, field.grid.ny, field.grid.nz) == counts
    assert grid_of(field.grid, 3) == grid
    mean, variance = EXACT.predict(grid.points, 1000)
    np.testing.assert_allclose(field.mean, mean, atol=2e-8)
    np.testing.assert_allclose(field.variance, variance, atol=1e-12)


def test_exceedance_is_an_occupancy_grid_seen_from_above(node):
    message = latest(node, OccupancyGrid, "exceedance")
    info, corner = message.info, message.info.origin.position
    assert (info.width, info.height, info.resolution) == (20, 15, 20)
    assert (corner.x, corner.y, corner.z, info.origin.orientation.w) == (0, 0, 900, 1)
    mean, variance = EXACT.predict(Grid([0, 0, 900], [400, 300, 200], 20).points, 1000)
    chance = norm.sf(THRESHOLD, mean, np.sqrt(variance)).reshape(10, -1).max(axis=0)
    np.testing.assert_allclose(message.data, 100 * chance, atol=0.6)


def test_the_cloud_has_a_centre_and_a_volume_or_an_area(node):
    radius = 100 * np.sqrt(np.log(3))
    ball = latest(node, FieldRegion, "region")
    assert (ball.centre.x, ball.centre.y, ball.centre.z) == pytest.approx((150, 170, 1000), abs=8)
    assert (ball.size, ball.dimension) == (pytest.approx(4 / 3 * np.pi * radius**3, rel=0.15), 3)

    regrid(node, origin=[0, 0, 1000], size=[400, 300, 0])
    disc = latest(node, FieldRegion, "region")
    assert (disc.size, disc.dimension) == (pytest.approx(np.pi * radius**2, rel=0.15), 2)

    regrid(node, origin=[9000, 0, 1000])
    nothing = latest(node, FieldRegion, "region")
    assert (nothing.size, np.isnan(nothing.centre.x), nothing.threshold) == (0, True, THRESHOLD)


def test_the_grid_follows_the_wind_or_the_robots(node):
    assert regrid(node, horizon=60).grid.origin.x == 0
    assert regrid(node, follow="wind").grid.origin.x == 540
    assert latest(node, FieldRegion, "region").centre.x == pytest.approx(150 + 540, abs=10)
    stored = rows_of(latest(node, PointCloud2, "locations"))
    np.testing.assert_allclose(np.sort(stored[:, 0]), np.sort(PLACES[:, 0]) + 540, atol=1e-3)

    corner = regrid(node, follow="robots", size=[40, 40, 40]).grid.origin
    assert (corner.x + 20, corner.y + 20) == pytest.approx(PLACES[-2:, :2].mean(axis=0), abs=10)
    assert corner.z == 900


def test_the_layers_for_rviz_show_a_cloud_or_a_whole_slice(node):
    field = node.grids[-1]
    inside = np.array(field.mean) > THRESHOLD
    cloud = rows_of(latest(node, PointCloud2, "view/mean", qos=1))
    expected = np.column_stack([grid_of(field.grid, 3).points, field.mean])[inside]
    np.testing.assert_allclose(cloud, expected, rtol=1e-6)

    field = regrid(node, size=[400, 300, 0])
    layer = rows_of(latest(node, PointCloud2, "view/uncertainty", qos=1))
    np.testing.assert_allclose(layer[:, 3], np.sqrt(field.variance), rtol=1e-6)


def test_each_sources_offset_is_in_the_diagnostics(node):
    for source in ("true", "high"):
        status, (offset, variance) = node.rig.status(source), EXACT.offset(source, 1000.0)
        assert status["offset"] == pytest.approx(offset, rel=1e-3)
        assert status["offset_deviation"] == pytest.approx(variance**0.5, rel=1e-3)


def test_a_late_joiner_gets_the_last_grids(node):
    last = node.grids[-1]
    assert node.set({"grid.rate": 0}).successful
    assert latest(node, FieldGrid, "field") == last
    variance = latest(node, VarianceMap, "variance")
    assert (variance.grid, variance.variance) == (last.grid, last.variance)
    assert variance.prior_variance == pytest.approx(1e-8, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("points", "when", "reason"),
    [
        ([(0, 0, 0), (np.nan, 0, 0)], 0, "points[1, 0] is nan"),
        ([(0, 0, 0)], 900, "before the latest sample"),
        ([(0, 0, 0)] * (MAX_QUERY_POINTS + 1), 0, f"the limit is {MAX_QUERY_POINTS}"),
    ],
    ids=["nan", "past", "too large"],
)
def test_a_bad_query_is_refused_with_its_reason(running_node, points, when, reason):
    response = running_node.ask(points, when)
    assert not response.success
    assert reason in response.message


def test_a_query_may_be_empty_or_just_overtaken(running_node):
    assert running_node.query([])[0].size == 0
    mean, _ = running_node.query(PLACES, 999.5)
    np.testing.assert_allclose(mean, EXACT.predict(PLACES, 1000)[0], atol=1e-9)


def test_reset_returns_to_the_prior_and_mapping_goes_on(node):
    assert node.rig.call(Trigger, "adaptive_estimator/reset").success
    assert set(node.next_grid().mean) == {0}
    node.send(placed(1000, PLACES[0], VALUES[0], source=SOURCES[0]))
    node.wait_for_counts(samples_used=121, locations=1)
