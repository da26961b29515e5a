"""However its launch ends, no Gazebo is left behind."""

import os
import signal
import subprocess
import sys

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
    wait_for(lambda: len(running_in(gazebo.environment)) > 1, "Gazebo's process")
    if is_up:
        gazebo.call("/gazebo/worlds", "Empty", "StringMsg_V")
    tether.send_signal(signal.SIGINT)
    assert tether.wait(PATIENCE) == 0
    assert not running_in(gazebo.environment)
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
def test_a_process_that_hangs_is_killed_with_its_children(gazebo):
    tether = gazebo.start(["sh", "-c", "trap '' INT TERM; sleep 600 & echo deaf; wait"])
    wait_for(gazebo.log.read_text, "the shell")
    assert len(running_in(gazebo.environment)) == 3
    os.kill(tether.pid, signal.SIGHUP)
    assert tether.wait(PATIENCE) == 0
    assert is_gone(gazebo)


@pytest.mark.parametrize(("script", "status"), [("true", 0), ("exit 3", 3), ("kill -9 $$", 137)])
def test_an_end_that_nobody_asked_for_keeps_its_status(gazebo, script, status):
    assert gazebo.start(["sh", "-c", script]).wait(PATIENCE) == status
