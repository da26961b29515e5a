import json
import re
import subprocess
import sys
from contextlib import suppress

from PIL import Image

from kfgp_ros.logs.parameter_files import write_parameters
from kfgp_ros.viewer.listening import address_of, listening
from support.boards import ask
from support.gazebo import wait_for
from support.missions import ROOT, cloud


def command(*words):
    # scripts/demo would first set up a workspace of its own, which `colcon test` must not do.
    return [sys.executable, ROOT / "scripts" / "fly_demo.py", *map(str, words)]


def demo(*words):
    return subprocess.run(command(*words), capture_output=True, text=True, timeout=600, check=False)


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


def test_the_demo_shows_its_flight_as_a_page(tmp_path):
    with listening("127.0.0.1", 0) as taken:
        address, changes = address_of(taken), {"viewer.port": taken.getsockname()[1]}
        write_parameters(tmp_path / "mine.yaml", cloud({**changes, "sim.wait": 60}))
        words = (
            "--view",
            "--params",
            tmp_path / "mine.yaml",
            "--duration",
            900,
            "--output",
            tmp_path,
        )
        assert re.fullmatch(r"demo: port \d+ is in use; .*\n", demo(*words).stderr)

    def vehicles():
        with suppress(ConnectionError):
            return json.loads(ask(address, "/news")[2])["facts"]["vehicles"]

    with subprocess.Popen(command(*words), stdout=subprocess.PIPE, text=True) as flying:
        try:
            assert address in flying.stdout.readline()
            wait_for(vehicles, "the drones on the page")
        finally:
            flying.terminate()
    assert vehicles() is None
