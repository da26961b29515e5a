"""What the launch files start. These tests need neither ROS 2 nor its launch system."""

import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.mission.gazebo import bridge_entries, populated_world
from kfgp_ros.nodes.launching.plans import ARGUMENTS, plan
from support.missions import ROOT, cloud

SKY = ROOT / "worlds" / "sky.sdf"


@pytest.fixture
def planned(tmp_path):
    scratch = tmp_path / "it's $scratch"
    scratch.mkdir()
    return lambda name, **arguments: plan(name, arguments, ROOT, scratch)


def settings(mission, executable="adaptive_estimator"):
    (process,) = [each for each in mission.processes if each.executable == executable]
    return read_parameters(process.parameters[0], executable)


@pytest.mark.parametrize(
    ("name", "arguments", "others"),
    [
        ("adaptive", {}, ""),
        ("adaptive", {"sim": "True"}, "simulator"),
        ("adaptive", {"planner": "true", "rviz": "1"}, "planner follower rviz2"),
        ("cloud_mission", {}, "planner follower simulator"),
        ("gazebo", {}, "planner follower field_sensor parameter_bridge"),
    ],
)
def test_the_processes(planned, name, arguments, others):
    executables = [process.executable for process in planned(name, **arguments).processes]
    assert executables == ["adaptive_estimator", *others.split()]


def test_without_arguments_the_file_stands(planned):
    assert settings(planned("adaptive")) == read_parameters(ROOT / "config" / "adaptive.yaml")


@pytest.mark.parametrize("robots", ["no,on", "[no, on]", "['no', 'on']"])
def test_arguments_override_the_file(planned, robots):
    given = {"robots": robots, "max_locations": "50", "eviction": "oldest", "namespace": "/a/b/"}
    mission = planned("adaptive", use_sim_time="true", **given)
    assert mission.namespace == "/a/b"
    names = "robots", "memory.max_locations", "memory.eviction", "use_sim_time"
    assert [settings(mission)[name] for name in names] == [("no", "on"), 50, "oldest", True]


def test_the_simulator_obeys_a_planner_and_a_speed_brings_simulated_time(planned):
    mission = planned("adaptive", sim="true", planner="true", speed="4", drones="2")
    assert settings(mission, "simulator")["sim.flight"] == "commanded"
    assert settings(mission, "follower")["use_sim_time"]
    assert settings(mission, "planner")["robots"] == ("drone_0", "drone_1")


def test_a_real_fleets_inputs_are_set_aside_only_in_simulation(planned, tmp_path):
    path = tmp_path / "fleet.yaml"
    path.write_text("/**: {ros__parameters: {robots: [a], inputs.pose.type: NavSatFix}}")
    for sim, kind in ("false", "NavSatFix"), ("true", "PoseStamped"):
        mission = planned("adaptive", params_file=str(path), sim=sim)
        assert settings(mission)["inputs.pose.type"] == kind


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"max_locations": "many"}, "max_locations is 'many'"),
        ({"eviction": "newest"}, "one of least_informative"),
        ({"drones": "0"}, "drones is '0'"),
        ({"drones": "2", "robots": "a"}, "both given"),
        ({"robots": "1st"}, "a ROS name"),
        ({"robots": "a,b,a"}, "a twice"),
        ({"robots": "fleet/a"}, "cannot name a model"),
        ({"robots": "ground"}, "already uses"),
        ({"rviz": "maybe"}, "true or false"),
        ({"namespace": "a b"}, "namespace is"),
        ({"world": __file__}, "is not XML"),
        ({"world": str(ROOT / "package.xml")}, "no model with the VelocityControl plugin"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(planned, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        planned("gazebo", **arguments)


def test_every_argument_is_in_the_manual():
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("mission.md", "gazebo.md"))
    assert not [key for each in ARGUMENTS.values() for key in each if f"| `{key}`" not in manual]


def test_rviz_is_fitted_to_the_grid(planned):
    rviz = planned("adaptive", rviz="true").processes[-1]
    manager = yaml.safe_load(Path(rviz.arguments[1]).read_text())["Visualization Manager"]
    assert manager["Views"]["Current"]["Focal Point"] == {"X": 300, "Y": 300, "Z": 0}
    assert manager["Displays"][0]["Size (m)"] == 10
    assert not rviz.essential


@pytest.mark.parametrize("count", [1, 12])
def test_gazebos_world_bridge_and_nodes_agree_for_any_number_of_drones(planned, count):
    mission = planned("gazebo", drones=str(count), headless="true")
    *options, world = shlex.split(mission.gazebo_arguments)
    assert options == ["-r", "-s"]
    drones = ElementTree.parse(world).findall("world/model[plugin]")
    parameters = settings(mission)
    assert tuple(drone.get("name") for drone in drones) == parameters["robots"]
    assert len({drone.findtext("pose") for drone in drones}) == count
    bridge = yaml.safe_load(Path(mission.processes[-1].parameters[0]["config_file"]).read_text())
    ros_topics = {entry["gz_topic_name"]: entry["ros_topic_name"] for entry in bridge}
    for drone, robot in zip(drones, parameters["robots"], strict=True):
        assert drone.findtext("plugin/odom_frame") == parameters["frame_id"]
        topic = parameters.for_robot(robot, "inputs.pose.topic")
        assert ros_topics[f"/model/{robot}/odometry"] == topic


def test_the_shipped_world_and_bridge_are_those_of_the_shipped_mission():
    assert populated_world(SKY, cloud()) == SKY.read_text()
    assert yaml.safe_load((ROOT / "config" / "bridge.yaml").read_text()) == bridge_entries(cloud())


def test_a_frames_name_stays_text_in_the_world():
    world = ElementTree.fromstring(populated_world(SKY, cloud({"frame_id": "<a&b>"})))
    assert world.findtext(".//odom_frame") == "<a&b>"
