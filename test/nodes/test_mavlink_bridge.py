"""The bridge node and its launch file, against a scripted peer."""

import os
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Vector3Stamped
from std_srvs.srv import SetBool

from kfgp_ros.intake.topics import validate
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes.conversions import field_map
from kfgp_ros.nodes.launching import mavlink
from kfgp_ros.nodes.launching.processes import launched
from kfgp_ros.nodes.mission import drones
from support import messages
from support.flights import write_parameter_file
from support.missions import ROOT
from support.ros import LATCHED

scripted_peer = pytest.importorskip("support.scripted_peer")
DATUM = [47.32, 5.04, 245.0]


@pytest.fixture
def peer():
    peer = scripted_peer.ScriptedPeer(scripted_peer.Wire(), uptime=time.monotonic())
    yield peer
    peer.wire.close()


def until(rig, peer, condition, meanwhile=lambda: None):
    def turn():
        scripted_peer.step([peer], time.monotonic() - peer.uptime)
        meanwhile()

    return rig.wait_for(condition, meanwhile=turn)


def enable(rig, is_on=True):
    return rig.call(SetBool, "mavlink_bridge/enable", SetBool.Request(data=is_on))


def test_the_shipped_file_maps_a_vehicle_that_is_only_heard(rig, peer):
    grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    winds, record = rig.listen(Vector3Stamped, "wind"), rig.folder / "record.csv"
    arguments = {"connect": peer.wire.address, "namespace": rig.namespace, "record": str(record)}
    peer.target = np.array([5000.0, 0, 50])
    with launched("mavlink", arguments, rig.folder / "log", mavlink.plan):
        until(rig, peer, lambda: winds and rig.status().get("samples_in_map", 0) > 10)
        grids.clear()
        until(rig, peer, lambda: grids)
        assert "datum is missing" in enable(rig).message
    mapped = field_map(grids[-1], 2)
    assert mapped.mean[mapped.variance.argmin()] == pytest.approx(984 - 50 / 8.5, abs=0.5)
    assert (winds[0].vector.x, winds[0].vector.y) == pytest.approx(peer.wind)
    assert record.read_text().count("drone_0") > 10
    assert not peer.goals


def test_with_a_datum_the_planners_goals_are_flown(rig, peer):
    grid = {"origin": [100.0, 100.0], "size": [200.0, 200.0], "resolution": 20.0}
    settings = {"robots": ["a"], "model": {"dimension": 2}, "follower": {"timeout": 20.0}}
    file = write_parameter_file(rig.folder, grid=grid, datum=DATUM, **settings)
    arguments = {"params_file": str(file), "connect": peer.wire.address, "reading": "CO2"}
    with launched(
        "mavlink", arguments | {"namespace": rig.namespace}, rig.folder / "log", mavlink.plan
    ):
        assert enable(rig).success
        until(rig, peer, lambda: min(peer.target[:2]) > 90)
    assert max(peer.target[:2]) < 310
    assert peer.target[2] == pytest.approx(50, abs=0.01)


def test_goals_reach_the_vehicle_until_the_pilot_takes_over(rig, peer):
    settings = {"robots": ["a"], "datum": DATUM, "follower": {"timeout": 20.0}}
    settings |= {"mavlink": {"connect": [peer.wire.address], "reading": "CO2"}}
    bridge = rig.start("mavlink_bridge", settings | {"diagnostics": {"period": 0.1}})
    goals = rig.publisher(PoseStamped, "a/goal")

    def offer(age=0.0, frame="map"):
        header = messages.header(time.time() - age, frame)
        goals.publish(PoseStamped(header=header, pose=drones.pose(np.array([70.0, -20, 60]), 0)))

    def says(text):
        return lambda: text in rig.status("a", "mavlink_bridge").get("message", "")

    assert enable(rig).success
    until(rig, peer, says("no goal is stamped within"), lambda: offer(age=60))
    assert not peer.goals
    until(rig, peer, lambda: peer.goals, offer)
    assert peer.target == pytest.approx([70, -20, 60], abs=0.02)
    until(rig, peer, says("its frame is 'odom', not 'map'"), lambda: offer(frame="odom"))
    assert enable(rig).message == "a: steering"
    peer.mode = peer.pilots_mode
    until(rig, peer, says("steering has stopped: the pilot"), offer)
    until(rig, peer, lambda: "mode LOITER, not GUIDED" in bridge.output)
    assert enable(rig, False).message == "a: off"
    assert bridge.stop() == 0


def test_without_pymavlink_the_node_says_how_to_get_it(rig):
    (rig.folder / "sitecustomize.py").write_text("import sys\nsys.modules['pymavlink'] = None\n")
    path = f"{rig.folder}:{os.environ['PYTHONPATH']}"
    bridge = rig.start("mavlink_bridge", {"robots": ["a"]}, environment={"PYTHONPATH": path})
    assert bridge.wait() == 1
    assert "pip install pymavlink" in bridge.output


def planned(folder, **arguments):
    processes = mavlink.plan(arguments, ROOT, folder).processes
    return {each.executable: read_parameters(each.parameters[0]) for each in processes}


def test_the_planner_comes_with_a_datum_and_no_follower_ever(tmp_path):
    assert list(planned(tmp_path)) == ["mavlink_bridge", "adaptive_estimator"]
    assert list(planned(tmp_path, datum="47.3,-5,245", view="true"))[2:] == ["planner", "viewer"]
    assert "planner" not in planned(tmp_path, datum="47.3,-5,245", planner="false")


def test_a_volume_needs_no_geoid_height(tmp_path):
    file = str(ROOT / "config" / "cloud_mission.yaml")
    own = planned(tmp_path, params_file=file, datum="47.3,-5,245")["adaptive_estimator"]
    validate(own)
    assert (own.dimension, own["geoid_height"]) == (3, 0)


def test_a_fence_that_only_the_planner_would_have_is_refused(tmp_path):
    file = tmp_path / "mine.yaml"
    fence = "planner:\n  ros__parameters:\n    planner: {fence: {heights: [30.0, 100.0]}}\n"
    file.write_text((ROOT / "config" / "mavlink.yaml").read_text() + fence)
    with pytest.raises(ValueError, match=r"differ in planner\.fence\.heights"):
        planned(tmp_path, params_file=str(file), datum="47.3,-5,245")


def test_another_reading_does_not_get_the_files_labels(tmp_path):
    for reading, labels in ("", ("pressure", "hPa")), ("CO2", ("CO2", "")):
        own = planned(tmp_path, reading=reading)["adaptive_estimator"]
        assert (own["quantity"], own["unit"]) == labels


def test_another_fleets_file_keeps_its_calibration_and_hears_the_bridge(tmp_path):
    file = str(ROOT / "config" / "gps_drones.yaml")
    own = planned(tmp_path, params_file=file)["adaptive_estimator"]
    assert own["inputs.measurement.scale"] == 100
    assert own["inputs.measurement.type"] == "ScalarMeasurement"
    assert own.for_robot("drone_1", "inputs.measurement.topic") == "drone_1/measurement"
    assert own["inputs.pose.altitude"] == "sea_level"


@pytest.mark.parametrize(
    ("arguments", "why"),
    [
        ({"planner": "true"}, "datum is missing"),
        ({"connect": "radio"}, "mavlink.connect has 'radio'"),
        ({"connect": "/dev/ttyUSB0,57600,COM3", "drones": "3"}, "has 2 addresses"),
    ],
)
def test_a_bad_argument_is_named_before_anything_starts(tmp_path, arguments, why):
    with pytest.raises(ValueError, match=why):
        planned(tmp_path, **arguments)


def test_nodes_that_differ_in_their_datum_are_refused(tmp_path):
    file = write_parameter_file(tmp_path, robots=["a"], datum=DATUM)
    own = "\nplanner:\n  ros__parameters:\n    datum: [47.0, 5.0, 245.0]\n"
    file.write_text(file.read_text() + own)
    with pytest.raises(ValueError, match="planner and mavlink_bridge differ in datum"):
        planned(tmp_path, params_file=str(file))
