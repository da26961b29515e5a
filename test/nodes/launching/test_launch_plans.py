"""What the launch files start. These tests need neither ROS 2 nor its launch system."""

from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.mission.gazebo import bridge_entries, populated_world
from kfgp_ros.nodes.launching.arguments import is_own_command, strangers
from kfgp_ros.nodes.launching.gazebo_paths import search_paths
from kfgp_ros.nodes.launching.plans import ARGUMENTS, plan
from support.missions import ROOT, cloud

SKY, QUADROTORS = (ROOT / "worlds" / f"{name}.sdf" for name in ("sky", "quadrotors"))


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
        ("adaptive", {"view": "true"}, "viewer"),
        ("cloud_mission", {}, "planner follower simulator"),
        ("cloud_mission", {"view": "true"}, "planner follower simulator viewer"),
        ("gazebo", {}, "planner follower field_sensor gazebo_view parameter_bridge"),
        (
            "gazebo",
            {"view": "1"},
            "planner follower field_sensor viewer gazebo_view parameter_bridge",
        ),
        ("gazebo", {"headless": "true"}, "planner follower field_sensor parameter_bridge"),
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
        ({"world": str(SKY), "rotors": "true"}, "both given"),
        ({"world": __file__}, "is not XML"),
        ({"world": str(ROOT / "package.xml")}, "no model with the VelocityControl plugin"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(planned, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        planned("gazebo", **arguments)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("params", "params_file"),
        ("param_file", "params_file"),
        ("max_location", "max_locations"),
        ("memory.max_locations", "max_locations"),
        ("RViz", "rviz"),
        ("drone", "drones"),
    ],
)
def test_a_misspelt_argument_is_named(typed, meant):
    given = {typed: "1", "rviz": "false"}
    with pytest.raises(ValueError, match=f"no argument `{typed}`; did you mean `{meant}`"):
        strangers(ARGUMENTS["gazebo"], given, is_own=True)
    (warning,) = strangers(ARGUMENTS["gazebo"], given, is_own=False)
    assert f"`{typed}` is ignored; did you mean `{meant}`?" in warning


def test_an_including_files_own_arguments_pass_in_silence():
    own = "log_level", "autostart", "map", "use_sim_time", "use_composition", "launch-prefix"
    given = dict.fromkeys(own, "x") | {"params": "a.yaml", "params_file": "a.yaml"}
    given["config"] = "theirs.yaml"
    assert not [text for known in ARGUMENTS.values() for text in strangers(known, given, False)]


@pytest.mark.parametrize("given", [{"config": "mine"}, {"settings": "mine.yaml"}])
def test_a_parameter_file_under_another_name_stops_the_launch(given):
    with pytest.raises(ValueError, match="did you mean `params_file`"):
        strangers(ARGUMENTS["adaptive"], given, is_own=True)


def test_other_unknown_names_are_said():
    given = {"threshold": "3", "colour": "red", "launch-prefix": "gdb"}
    assert strangers(ARGUMENTS["adaptive"], given, is_own=True) == [
        "the argument `colour` is ignored; see --show-args",
        "the argument `threshold` is ignored; set that parameter in params_file",
    ]


@pytest.mark.parametrize(
    ("words", "is_own"),
    [
        ("-n kfgp_ros fleet.launch.py a:=b", True),
        (f"{ROOT}/launch/adaptive.launch.py", True),
        ("my_drones adaptive.launch.py", False),
        ("my_drones all.launch.py mapper:=launch/adaptive.launch.py", False),
    ],
)
def test_a_command_is_told_from_an_including_files(words, is_own):
    assert is_own_command(["ros2", "launch", *words.split()], ROOT) == is_own


@pytest.mark.parametrize("name", ARGUMENTS)
def test_every_launch_file_can_record(planned, name):
    assert settings(planned(name, record="a b.csv"))["record.path"] == "a b.csv"


def test_gazebo_and_rviz_are_not_installed_with_the_package():
    needed = {each.text for each in ElementTree.parse(ROOT / "package.xml").findall("exec_depend")}
    assert "rclpy" in needed
    assert not {"rviz2", "ros_gz_sim", "ros_gz_bridge"} & needed


def test_every_argument_is_in_the_manual():
    manual = "".join((ROOT / "docs" / page).read_text() for page in ("mission.md", "gazebo.md"))
    assert not [key for each in ARGUMENTS.values() for key in each if f"| `{key}`" not in manual]


@pytest.mark.parametrize(("section", "port"), [("planner", 8642), ("viewer", 9000)])
def test_the_viewer_needs_no_section_but_may_have_one(planned, tmp_path, section, port):
    path = tmp_path / "sections.yaml"
    path.write_text(
        "adaptive_estimator: {ros__parameters: {robots: [a]}}\n"
        f"{section}: {{ros__parameters: {{viewer.port: 9000}}}}"
    )
    mission = planned("adaptive", params_file=str(path), view="true")
    assert settings(mission, "viewer")["viewer.port"] == port
    assert settings(mission, "viewer")["robots"] == ("a",)
    assert not mission.processes[-1].essential


def test_rviz_is_fitted_to_the_grid(planned):
    released = ROOT / "test" / "mission" / "data" / "adaptive_v1.yaml"
    rviz = planned("adaptive", rviz="true", params_file=str(released)).processes[-1]
    manager = yaml.safe_load(Path(rviz.arguments[1]).read_text())["Visualization Manager"]
    assert manager["Views"]["Current"]["Focal Point"] == {"X": 300, "Y": 300, "Z": 0}
    assert manager["Displays"][0]["Size (m)"] == 10
    assert not rviz.essential


@pytest.mark.parametrize("rotors", ["false", "true"])
@pytest.mark.parametrize("count", [1, 12])
def test_gazebos_world_bridge_and_nodes_agree_for_any_number_of_drones(planned, count, rotors):
    mission = planned("gazebo", drones=str(count), headless="true", rotors=rotors)
    ((*words, world),) = mission.gazebo.commands.values()
    assert words == ["gz", "sim", "-s", "-r"]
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
    for world in SKY, QUADROTORS:
        assert populated_world(world, cloud()) == world.read_text()
    assert yaml.safe_load((ROOT / "config" / "bridge.yaml").read_text()) == bridge_entries(cloud())


def test_a_frames_name_stays_text_in_the_world():
    world = ElementTree.fromstring(populated_world(SKY, cloud({"frame_id": "<a&b>"})))
    assert world.findtext(".//odom_frame") == "<a&b>"


def rotor_heights(mission):
    """Of the ground, of a drone at the start, and the least at which it flies."""
    ground, drone, *_ = ElementTree.parse(mission.gazebo.commands["gazebo"][-1]).iterfind(
        ".//model"
    )
    follower = settings(mission, "follower")
    assert follower["follower.leans"]
    heights = [float(model.findtext("pose").split()[2]) for model in (ground, drone)]
    return [*heights, follower["follower.min_altitude"]]


@pytest.mark.parametrize(
    ("values", "heights"),
    [
        ("sim.altitude: 5.0", [-15, -14.95, 5]),
        ("sim.altitude: 5.0, follower.min_altitude: 9.0", [-15, -14.95, 9]),
        (
            "model.space.length_scale: [9.0, 9.0, 9.0], grid.origin: [0.0, 0.0, 700.0], "
            "grid.size: [90.0, 90.0, 90.0]",
            [680, 680.05, 700],
        ),
    ],
)
def test_quadrotors_stand_on_the_ground_below_the_mission(planned, tmp_path, values, heights):
    path = tmp_path / "mission.yaml"
    path.write_text(f"/**: {{ros__parameters: {{robots: [a], {values}}}}}")
    assert rotor_heights(planned("gazebo", rotors="true", params_file=str(path))) == heights


def test_a_users_own_ground_stays_where_it_is(planned, tmp_path):
    path = tmp_path / "mine.sdf"
    path.write_text(QUADROTORS.read_text().replace("plateau", "hill").replace(" 780", " 0"))
    assert rotor_heights(planned("gazebo", world=str(path))) == [0, 0.05, 800]


def test_plugins_are_sought_where_ros_gz_seeks_them(tmp_path):
    export = '<export><gazebo_ros plugin_path="${prefix}/lib" /></export>'
    for name, text in ("good", f"<package>{export}</package>"), ("broken", "<package>"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "package.xml").write_text(text)
    users = {"GZ_SIM_SYSTEM_PLUGIN_PATH": "/mine", "LD_LIBRARY_PATH": "/a:/b"}
    paths = search_paths(users, [tmp_path / name for name in ("good", "broken", "none")], SKY)
    assert paths["GZ_SIM_SYSTEM_PLUGIN_PATH"] == f"/mine:/a:/b:{tmp_path}/good/lib"
