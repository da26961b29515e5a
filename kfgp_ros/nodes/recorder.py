"""Starts a mission's nodes as processes, and records what they publish."""

import shutil
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rclpy
from ament_index_python.packages import get_package_prefix, get_package_share_directory
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile

from kfgp_ros.core.parameters import Parameters
from kfgp_ros.intake.clock import seconds
from kfgp_ros.mission.maps import FieldMap
from kfgp_ros.mission.recording import Recording
from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.field_maps import field_map
from kfgp_ros.nodes.launching import plan

_PATIENCE = 60.0  # real seconds without a true grid


class Recorder:
    """Listens to the grids of the estimator and the simulator, and to the drones' poses."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        self.estimates: list[FieldMap] = []
        self.truths: list[FieldMap] = []
        self.tracks: dict[str, list] = {robot: [] for robot in parameters["robots"]}
        self._dimension, qos = parameters.dimension, QoSProfile(depth=1000)
        for topic, maps in (
            ("adaptive_estimator/field", self.estimates),
            ("simulator/truth", self.truths),
        ):
            node.create_subscription(FieldGrid, topic, partial(self._add_map, maps), qos)
        for robot, track in self.tracks.items():
            node.create_subscription(PoseStamped, f"{robot}/pose", partial(_add_pose, track), qos)

    def _add_map(self, maps: list[FieldMap], message: FieldGrid) -> None:
        maps.append(field_map(message, self._dimension))


def _add_pose(track: list, message: PoseStamped) -> None:
    position = conversions.coordinates([message.pose.position], 3)
    track.append(np.append(seconds(message.header.stamp), position))


def record_mission(
    arguments: Mapping[str, str],
    parameters: Parameters,
    folder: Path,
    progress: Callable[[float], None],
) -> Recording:
    """Run `cloud_mission.launch.py` with these arguments to its end. The nodes log to `folder`."""
    context, log = rclpy.Context(), folder / "nodes.log"
    context.init(args=[])
    node = rclpy.create_node("recorder", namespace=arguments["namespace"], context=context)
    recorder, executor = Recorder(node, parameters), SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        with (
            TemporaryDirectory() as scratch,
            _running(_commands(arguments, Path(scratch)), log) as processes,
        ):
            heard, count = time.monotonic(), 0
            while time.monotonic() < heard + _PATIENCE and all(p.poll() is None for p in processes):
                executor.spin_once(timeout_sec=0.1)
                if len(recorder.truths) > count:
                    heard, count = time.monotonic(), len(recorder.truths)
                    progress(count / parameters["sim.truth_rate"] / parameters["sim.duration"])
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
    flown = max(
        (track[-1][0] - track[0][0] for track in recorder.tracks.values() if track), default=-np.inf
    )
    if not (
        recorder.estimates and recorder.truths and flown > 0.9 * parameters["sim.duration"] - 1
    ):
        ending = "\n".join(log.read_text(errors="replace").splitlines()[-15:])
        raise ValueError(f"the mission ended early. {log} ends with:\n{ending}")
    return Recording.paired(recorder.estimates, recorder.truths, recorder.tracks)


def _commands(arguments: Mapping[str, str], scratch: Path) -> list[list[str]]:
    """The launch file where there is `ros2`, and otherwise the processes that it would start."""
    if shutil.which("ros2"):
        words = [f"{name}:={value}" for name, value in arguments.items()]
        return [
            ["ros2", "launch", "--noninteractive", "kfgp_ros", "cloud_mission.launch.py", *words]
        ]
    planned = plan(
        "cloud_mission", arguments, Path(get_package_share_directory("kfgp_ros")), scratch
    )
    programs = Path(get_package_prefix("kfgp_ros")) / "lib" / "kfgp_ros"
    options = ["--ros-args", "-r", f"__ns:={planned.namespace}", "--params-file"]
    return [
        [str(programs / each.executable), *options, *each.parameters] for each in planned.processes
    ]


@contextmanager
def _running(commands: list[list[str]], log: Path) -> Iterator[list[subprocess.Popen]]:
    processes: list[subprocess.Popen] = []
    with log.open("w") as output:
        try:
            for command in commands:
                processes.append(
                    subprocess.Popen(
                        command, stdin=subprocess.DEVNULL, stdout=output, stderr=output
                    )
                )
            yield processes
        finally:
            for process in processes:
                process.send_signal(signal.SIGINT)
            for process in processes:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(20)
                process.kill()
