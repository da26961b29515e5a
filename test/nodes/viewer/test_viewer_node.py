"""The viewer beside publishers of the test's own, as anyone may write them."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import NavSatFix
from visualization_msgs.msg import Marker, MarkerArray

from kfgp_ros.core import Grid
from kfgp_ros.msg import FieldBand, FieldGrid, FieldModel, FieldSummary, Interval, SampleBatch
from kfgp_ros.nodes import conversions
from support import messages
from support.boards import batch
from support.browser import figures
from support.ros import LATCHED
from support.viewer_node import ViewerNode

GRID = Grid([0, 0], [60, 40], 10)


@pytest.fixture(scope="module")
def viewer(shared_rig):
    return ViewerNode(shared_rig, robots=["hawk"])


def publisher(viewer, kind, topic):
    return viewer.rig.publisher(kind, topic, LATCHED)


def grid_message(time, mean, grid=GRID):
    means = np.broadcast_to(mean, grid.cell_count)
    head = conversions.header(time, "map")
    return conversions.field_grid(head, grid, means, np.full(len(means), 0.25), unit="<b>K</b>")


def problems(news):
    return " ".join(text for group in news["health"]["problems"] for text in group["what"])


def test_it_listens_on_loopback_and_commands_nothing(viewer):
    assert viewer.address.startswith("http://127.0.0.1:")
    node, name = viewer.rig.node, ("viewer", viewer.rig.namespace)
    viewer.rig.wait_for(lambda: name in node.get_node_names_and_namespaces())
    viewer.rig.wait_for(lambda: len(node.get_subscriber_names_and_types_by_node(*name)) >= 9)
    published = {topic for topic, _ in node.get_publisher_names_and_types_by_node(*name)}
    assert published == {"/rosout", "/parameter_events"}
    assert not node.get_client_names_and_types_by_node(*name)


def test_a_port_in_use_is_one_line(viewer, rig):
    second = rig.start("viewer", {"viewer.port": viewer.port})
    assert second.wait() == 1
    cure = "end what holds it, or set viewer.port to another"
    assert second.output == f"viewer: port {viewer.port} is in use; {cure}\n"


def test_a_grid_alone_is_shown_with_no_band_made_up_and_may_move(viewer, open_page):
    grids, page = (
        publisher(viewer, FieldGrid, "adaptive_estimator/field"),
        open_page(viewer.address),
    )
    grids.publish(grid_message(1, np.where(GRID.points[:, 0] < 30, np.nan, 4.0)))
    page.wait_for("when", "t = 1 s")
    assert page.probe(0.3, 0.5).startswith("No value")
    lines = page.probe(0.7, 0.5).splitlines()
    assert lines[:2] == ["4.00 <b>K</b>", "Standard deviation: 0.50 <b>K</b>"]
    grids.publish(grid_message(2, 5.0, GRID.shifted(np.array([1000, 0]))))
    page.wait_for("when", "t = 2 s")
    found = figures(page.probe(0.7, 0.5))
    assert (found["value"], found["place"][0] > 1000) == (5, True)


def test_goals_and_the_fence_are_heard(viewer):
    names = ["kite", "no robot's <name>", "_odd__but/valid_", "long" * 64]
    samples = batch([[1, 2]] * 4, 1, [0] * 4, names)
    message = SampleBatch(header=conversions.header(1, "map"), **samples.fields())
    publisher(viewer, SampleBatch, "adaptive_estimator/samples").publish(message)
    goals = [viewer.rig.publisher(PoseStamped, f"{robot}/goal") for robot in ("hawk", "kite")]
    ring = [messages.point(*corner) for corner in [(0, 0), (9, 0), (9, 9), (0, 0)]]
    rings = [Marker(ns=ns, type=Marker.LINE_STRIP, points=ring) for ns in ("fence", "keep_out")]
    publisher(viewer, MarkerArray, "planner/fence").publish(MarkerArray(markers=rings))
    viewer.wait_for(
        lambda news: len(news["facts"]["goals"]) == len(news["facts"]["fence"]) == 2,
        lambda: [each.publish(messages.pose(1, [7, 8])) for each in goals],
    )
    facts = viewer.news["facts"]
    assert {"name": "kite", "place": [7, 8, 0]} in facts["goals"]
    assert [each["isKeepOut"] for each in facts["fence"]] == [False, True]
    assert facts["fence"][0]["places"][2] == [9, 9, 0]


def test_only_its_own_namespaces_troubles_are_shown(viewer):
    own, advice = viewer.rig.namespace[1:], [KeyValue(key="advice", value="land")]
    statuses = [
        DiagnosticStatus(name=f"{own}0/follower: owl", level=DiagnosticStatus.WARN, message="far"),
        DiagnosticStatus(name=f"{own}/planner: hawk", level=DiagnosticStatus.OK, message="ok"),
        DiagnosticStatus(name=f"{own}/follower: hawk", level=DiagnosticStatus.ERROR, values=advice),
    ]
    statuses[-1].message = "stopped"
    reports = viewer.rig.publisher(DiagnosticArray, "/diagnostics")
    news = viewer.wait_for(
        lambda news: "stopped" in problems(news) and news,
        lambda: reports.publish(DiagnosticArray(status=statuses)),
    )
    assert {"what": ["follower: hawk: stopped"], "cure": "land"} in news["health"]["problems"]
    assert "owl" not in problems(news)
    assert "planner: hawk" not in problems(news)


def short_grid():
    message = grid_message(3, 0.0)
    message.mean.pop()
    return message


@pytest.mark.parametrize(
    ("topic", "message", "cause"),
    [
        ("adaptive_estimator/field", short_grid(), "23 values of mean for 24 cells"),
        ("adaptive_estimator/field", FieldGrid(), "an axis has none"),
        ("adaptive_estimator/band", FieldBand(low=[1.0]), "1 values of low"),
        ("adaptive_estimator/model", FieldModel(parameters="["), "not a parameter file"),
        ("adaptive_estimator/summary", FieldSummary(size=Interval(low=math.nan)), "[nan, 0.0"),
        ("adaptive_estimator/samples", SampleBatch(dimension=7), "its dimension is 7"),
        ("adaptive_estimator/datum", NavSatFix(latitude=math.nan), "latitude"),
        ("hawk/goal", messages.pose(1, [math.inf, 0]), "must be finite"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_named_and_the_viewer_goes_on(viewer, topic, message, cause):
    publisher(viewer, FieldGrid, "adaptive_estimator/field").publish(grid_message(3, 0.0))
    sender = publisher(viewer, type(message), topic)
    viewer.wait_for(lambda news: cause in problems(news), lambda: sender.publish(message))
    assert f"a message on {topic} is not shown" in problems(viewer.news)
