"""Runs the real Gazebo on loopback, and talks to it through `gz topic` and `gz service`."""

import json
import os
import shutil
import signal
import subprocess
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from kfgp_ros.nodes.launching.tether import tethered

PATIENCE = 90.0  # only a failing test waits so long


def needs(*programs):
    """Skips a test where one is missing; but CI sets KFGP_NEEDS_GAZEBO, and there it fails."""
    missing = [program for program in programs if not shutil.which(program)]
    is_skipped = bool(missing) and not os.environ.get("KFGP_NEEDS_GAZEBO")
    reason = f"{' and '.join(missing)} not found on PATH; docs/gazebo.md says how to install Gazebo"
    return pytest.mark.skipif(is_skipped, reason=reason)


def isolated(folder):
    """Variables that keep a Gazebo to itself, and its logs out of the user's home."""
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": uuid.uuid4().hex, "HOME": str(folder)}


def running_in(environment):
    """The command lines of all processes in a Gazebo partition, by their ids."""
    mark, found = f"GZ_PARTITION={environment['GZ_PARTITION']}".encode(), {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if mark in (process / "environ").read_bytes():
                found[int(process.name)] = (process / "cmdline").read_text().replace("\0", " ")
    return found


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return outcome


def vector(fields, names="xyz"):
    return np.array([fields.get(name, 0.0) for name in names])


@dataclass(frozen=True)
class Odometry:
    time: float
    position: np.ndarray
    velocity: np.ndarray  # in the drone's own frame
    heading: float
    frames: tuple[str, ...]

    @classmethod
    def parse(cls, line):
        message = json.loads(line)
        header, pose = message["header"], message["pose"]
        z, w = vector(pose["orientation"], "zw")
        return cls(
            int(header["stamp"].get("sec", 0)) + header["stamp"].get("nsec", 0) * 1e-9,
            vector(pose["position"]),
            vector(message["twist"]["linear"]),
            2 * np.arctan2(z, w),
            tuple(entry["value"][0] for entry in header["data"]),
        )


class Gazebo:
    """A test's own partition and its processes. Use the `gazebo` fixture."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.environment = {**os.environ, **isolated(folder)}
        self.log = folder / "gazebo.log"

    def start(self, command, output=None):
        with (output or self.log).open("a") as file:
            options = {"stdout": file, "stderr": file, "env": self.environment}
            self.processes.append(subprocess.Popen(tethered(command), **options))
        return self.processes[-1]

    def ask(self, *words):
        options = {"env": self.environment, "text": True, "timeout": PATIENCE}
        return subprocess.check_output(["gz", *words], stderr=subprocess.STDOUT, **options)

    def call(self, service, request_type, reply_type, request=""):
        """The reply, once the service gives one."""
        types = "--reqtype", f"gz.msgs.{request_type}", "--reptype", f"gz.msgs.{reply_type}"

        def reply():
            text = self.ask("service", "-s", service, *types, "--timeout", "3000", "-r", request)
            return "timed out" not in text and text.strip()

        return wait_for(reply, f"a reply from {service}")

    def odometry(self, robot):
        """A function that gives the robot's latest odometry."""
        path = self.folder / f"{robot}.json"
        self.start(["gz", "topic", "-e", "--json-output", "-t", f"/model/{robot}/odometry"], path)
        wait_for(lambda: "\n" in path.read_text(), f"odometry of {robot}")
        return lambda: Odometry.parse(path.read_text().split("\n")[-2])

    def command(self, robot, twist, until):
        """Repeated, since `gz topic` may publish before its subscriber is connected."""
        words = "topic", "-t", f"/model/{robot}/cmd_vel", "-m", "gz.msgs.Twist", "-p", twist
        wait_for(lambda: not self.ask(*words) and until(), f"{robot} to obey {twist}")

    def close(self):
        for process in reversed(self.processes):
            process.send_signal(signal.SIGINT)
            process.wait(PATIENCE)
