"""The launch files, through the real `ros2 launch`."""

import math
import os
import shutil
import signal
import subprocess

import pytest
from ament_index_python.packages import get_packages_with_prefixes
from nav_msgs.msg import Odometry

from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes.launching.plans import ARGUMENTS
from kfgp_ros.nodes.launching.processes import launched
from support.gazebo import isolated, running_in, wait_for
from support.mission_nodes import position_in
from support.ros import LATCHED, PATIENCE

pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ROS 2's launch is not installed")


def ros2_launch(name, *words, folder):
    return subprocess.run(
        ["ros2", "launch", "kfgp_ros", f"{name}.launch.py", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=PATIENCE,
        check=False,
        env={**os.environ, "ROS_LOG_DIR": str(folder)},
    )


@pytest.mark.parametrize("name", ARGUMENTS)
def test_every_argument_is_described(name, tmp_path):
    shown = ros2_launch(name, "--show-args", folder=tmp_path).stdout
    for key, argument in ARGUMENTS[name].items():
        assert f"'{key}':\n        {argument.description}" in shown


def test_a_bad_argument_is_named_and_nothing_starts(tmp_path):
    result = ros2_launch("adaptive", "eviction:=newest", folder=tmp_path)
    assert result.returncode == 1
    assert "eviction is 'newest'" in result.stdout
    assert "process started" not in result.stdout


def test_a_mission_ends_with_its_simulator(rig):
    words = "drones:=1", "speed:=10", "duration:=5", f"namespace:={rig.namespace}"
    result = ros2_launch("cloud_mission", *words, "threshold:=9", folder=rig.folder)
    assert result.stdout.count("process has finished cleanly") == 4, result.stdout
    assert result.returncode == 0
    assert "`threshold` is ignored" in result.stdout


def test_a_near_miss_stops_the_launch(tmp_path):
    result = ros2_launch("adaptive", "param_file:=mine.yaml", folder=tmp_path)
    assert result.returncode == 1
    assert "did you mean `params_file`?" in result.stdout
    assert "process started" not in result.stdout


def test_the_estimator_maps_with_a_planner_and_ends_quietly(rig):
    grids, log = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED), rig.folder / "log"
    arguments = {"sim": "true", "planner": "true", "speed": "5", "namespace": rig.namespace}
    with launched("adaptive", arguments, log):
        rig.wait_for(lambda: grids and sum(v < 0.2 for v in grids[-1].variance) > 200)
    assert log.read_text().count("process has finished cleanly") == 4, log.read_text()


@pytest.fixture
def start(rig):
    """Starts a launch file, and gives its process, a function for all of its own, and its log."""
    environment = {**os.environ, **isolated(rig.folder), "ROS_LOG_DIR": str(rig.folder)}
    log, launches = rig.folder / "log", []

    def start(name, *words):
        command = ["ros2", "launch", "kfgp_ros", f"{name}.launch.py", f"namespace:={rig.namespace}"]
        with log.open("w") as output:
            options = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            options |= {"env": environment, "start_new_session": True}
            launches.append(subprocess.Popen([*command, *words], **options))
        return launches[-1], lambda: running_in(environment), log

    yield start
    for launch in launches:
        launch.kill()


def kill_one(processes, word):
    (victim,) = [number for number, line in processes.items() if word in line.split()[1]]
    os.kill(victim, signal.SIGKILL)


def test_a_crash_fails_the_launch(rig, start):
    launch, running, log = start("adaptive", "sim:=true")
    rig.wait_for(rig.status, "the estimator")
    kill_one(running(), "adaptive_estimator")
    assert launch.wait(PATIENCE) == 1
    assert "adaptive_estimator-1 ended with status -9" in log.read_text()
    assert not running()


@pytest.mark.skipif(
    not shutil.which("gz") or "ros_gz_bridge" not in get_packages_with_prefixes(),
    reason="Gazebo or ros_gz_bridge is not installed",
)
@pytest.mark.parametrize(("rotors", "end"), [(1, "ctrl-c"), (0, "crash"), (1, "kill")])
def test_gazebo_flies_the_mission_and_is_not_left_behind(rig, start, rotors, end):
    poses = rig.listen(Odometry, "drone_0/odometry")
    launch, running, log = start("gazebo", "headless:=true", "drones:=1", f"rotors:={rotors}")
    rig.wait_for(lambda: poses and math.dist(position_in(poses[-1]), position_in(poses[0])) > 100)
    assert position_in(poses[-1])[2] == pytest.approx(800, abs=3)
    if end == "ctrl-c":
        os.killpg(launch.pid, signal.SIGINT)
    elif end == "crash":
        kill_one(running(), "planner")
    else:
        launch.kill()
    assert launch.wait(PATIENCE) == {"ctrl-c": 0, "crash": 1, "kill": -9}[end]
    wait_for(lambda: not running(), "every process to end")
    assert ("ERROR" in log.read_text()) == (end == "crash"), log.read_text()
