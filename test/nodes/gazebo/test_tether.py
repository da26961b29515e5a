"""However its launch ends, no Gazebo is left behind."""

import signal
import subprocess
import sys
import time

import pytest

from kfgp_ros.nodes.launching.tether import tethered
from support.gazebo import PATIENCE, needs, running_in, wait_for
from support.missions import ROOT

SERVER = ["gz", "sim", "-s", "-r", str(ROOT / "worlds" / "sky.sdf")]


def is_gone(gazebo):
    return wait_for(lambda: not running_in(gazebo.environment), "every process to end")


@needs("gz")
@pytest.mark.parametrize("is_up", [False, True])
def test_ctrl_c_ends_gazebo_without_a_word_even_as_it_starts(gazebo, is_up):
    tether = gazebo.start(SERVER)
    wait_for(lambda: len(running_in(gazebo.environment)) > 2, "Gazebo's process")
    if is_up:
        gazebo.call("/gazebo/worlds", "Empty", "StringMsg_V")
    # Again and again, as both the terminal and `ros2 launch` may send it.
    while tether.poll() is None:
        tether.send_signal(signal.SIGINT)
        time.sleep(0.001)
    assert tether.returncode == 0
    assert is_gone(gazebo)
    assert not gazebo.log.read_text()


@needs("gz", "setpriv")
@pytest.mark.parametrize("victim", ["launch", "tether"])
def test_gazebo_ends_when_a_process_above_it_is_killed(gazebo, victim):
    program = "import subprocess, sys; subprocess.run(sys.argv[1:])"
    above = [sys.executable, "-c", program] if victim == "launch" else []
    process = subprocess.Popen([*above, *tethered(SERVER)], env=gazebo.environment)
    gazebo.processes.append(process)
    gazebo.call("/gazebo/worlds", "Empty", "StringMsg_V")
    process.kill()
    assert is_gone(gazebo)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(("how", "status"), [(signal.SIGHUP, 0), (signal.SIGKILL, -9)])
def test_a_process_that_hangs_is_killed_with_its_children(gazebo, how, status):
    tether = gazebo.start(["sh", "-c", "trap '' INT TERM; sleep 600 & wait"])
    wait_for(lambda: len(running_in(gazebo.environment)) == 4, "the watchdog and the children")
    tether.send_signal(how)
    assert tether.wait(PATIENCE) == status
    assert is_gone(gazebo)


@pytest.mark.parametrize(("script", "status"), [("true", 0), ("exit 3", 3), ("kill -9 $$", 137)])
def test_an_end_that_nobody_asked_for_keeps_its_status(gazebo, script, status):
    assert gazebo.start(["sh", "-c", script]).wait(PATIENCE) == status
