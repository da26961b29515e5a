"""Records what a simulated mission's nodes publish."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.intake.clock import seconds
from kfgp_ros.mission.recording import BAND, Recording
from kfgp_ros.msg import FieldGrid, QuantileGrid
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.conversions import field_map
from kfgp_ros.nodes.launching.processes import launched
from kfgp_ros.parameters import Parameters

_PATIENCE = 60.0  # real seconds without a pose
_DEPTH = 1000


class Recorder:
    """Listens to the estimator's grids, the true grids and the drones' poses."""

    def __init__(self, node: Node, parameters: Parameters) -> None:
        self.estimates: list[FieldMap] = []
        self.truths: list[FieldMap] = []
        self.bands: dict[float, Array] = {}
        self.tracks: dict[str, list[Array]] = {robot: [] for robot in parameters["robots"]}
        self.time, self.heard_at = 0.0, time.monotonic()  # of the latest pose
        self._dimension = parameters.dimension
        grids = {"adaptive_estimator/field": self.estimates, "simulator/truth": self.truths}
        for topic, maps in grids.items():
            node.create_subscription(FieldGrid, topic, partial(self._add_map, maps), _DEPTH)
        node.create_subscription(
            QuantileGrid, "adaptive_estimator/quantiles", self._add_band, _DEPTH
        )
        for robot, track in self.tracks.items():
            add = partial(self._add_pose, track)
            node.create_subscription(PoseStamped, f"{robot}/pose", add, _DEPTH)

    def _add_map(self, maps: list[FieldMap], message: FieldGrid) -> None:
        maps.append(field_map(message, self._dimension))

    def _add_band(self, message: QuantileGrid) -> None:
        layers = dict(zip(message.levels, conversions.quantile_layers(message), strict=True))
        if layers.keys() >= set(BAND):
            self.bands[seconds(message.header.stamp)] = np.array([layers[level] for level in BAND])

    def _add_pose(self, track: list[Array], message: PoseStamped) -> None:
        self.time, self.heard_at = seconds(message.header.stamp), time.monotonic()
        track.append(np.append(self.time, conversions.coordinates([message.pose.position], 3)))


def record_mission(
    arguments: Mapping[str, str],
    parameters: Parameters,
    log: Path,
    progress: Callable[[float], None],
) -> Recording:
    """Run `cloud_mission.launch.py` with these arguments, on simulated time, to its end."""
    duration = parameters["sim.duration"]
    with _listener(arguments["namespace"]) as (node, executor):
        recorder = Recorder(node, parameters)
        with launched("cloud_mission", arguments, log) as processes:
            while all(process.poll() is None for process in processes):
                if time.monotonic() > recorder.heard_at + _PATIENCE:
                    break
                executor.spin_once(timeout_sec=0.1)
                progress(recorder.time / duration)
    if not (recorder.estimates and recorder.truths and recorder.time > 0.95 * duration):
        ending = "\n".join(log.read_text(errors="replace").splitlines()[-15:])
        raise ValueError(f"the mission ended early. {log} ends with:\n{ending}")
    return Recording.paired(recorder.estimates, recorder.truths, recorder.tracks, recorder.bands)


@contextmanager
def _listener(namespace: str) -> Iterator[tuple[Node, SingleThreadedExecutor]]:
    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("recorder", namespace=namespace, context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield node, executor
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
