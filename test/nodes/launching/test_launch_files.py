"""The launch files, through the real `ros2 launch`."""

import os
import shutil
import subprocess

import pytest

from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes.launching.plans import ARGUMENTS
from kfgp_ros.nodes.launching.processes import launched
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
    output = ros2_launch("cloud_mission", *words, folder=rig.folder).stdout
    assert output.count("process has finished cleanly") == 4, output


def test_the_estimator_maps_with_a_planner_and_ends_quietly(rig):
    grids, log = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED), rig.folder / "log"
    arguments = {"sim": "true", "planner": "true", "speed": "5", "namespace": rig.namespace}
    with launched("adaptive", arguments, log):
        rig.wait_for(lambda: grids and sum(v < 0.2 for v in grids[-1].variance) > 200)
    assert log.read_text().count("process has finished cleanly") == 4, log.read_text()
