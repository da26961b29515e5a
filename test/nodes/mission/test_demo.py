import re
import subprocess
import sys

from PIL import Image

from kfgp_ros.logs.parameter_files import write_parameters
from support.missions import ROOT, cloud


def demo(*words):
    # scripts/demo would first set up a workspace of its own, which `colcon test` must not do.
    command = [sys.executable, ROOT / "scripts" / "fly_demo.py", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)


def test_the_demo_flies_scores_and_draws(tmp_path):
    changes = {"sim.cloud.base": [0, -220, 700], "sim.truth_rate": 0.2, "sim.wait": 60}
    write_parameters(tmp_path / "near.yaml", cloud(changes))
    folder = tmp_path / "new folder"
    result = demo("--params", tmp_path / "near.yaml", "--duration", 40, "--output", folder)
    assert result.returncode == 0, result.stderr
    assert re.search(r"flying: +\d+ %", result.stderr)
    coverage, overlap = map(int, re.findall(r"(\d+) %$", result.stdout, re.MULTILINE))
    assert coverage > 85
    assert overlap > 25
    with Image.open(folder / "mission.gif") as moving, Image.open(folder / "mission.png") as still:
        assert moving.n_frames >= 5
        assert still.width == 1500
    assert "Traceback" not in (folder / "nodes.log").read_text()


def test_a_bad_option_is_one_line(tmp_path):
    result = demo("--mode", "fast", "--output", tmp_path)
    assert result.returncode == 1
    assert result.stderr == "demo: mode is 'fast'; it must be one of variance, edge\n"


def test_without_ros_the_same_mission_is_flown_in_one_process(tmp_path, monkeypatch):
    monkeypatch.setenv("KFGP_ROS", "none")
    result = demo("--duration", 4, "--output", tmp_path)
    assert "no ROS 2 here" in result.stdout, result.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mission.gif", "mission.png"]
