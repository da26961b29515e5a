"""The player node: a table's rows as poses and measurements, at the pace they were taken."""

import time
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from numpy.typing import NDArray
from rclpy.duration import Duration

from kfgp_ros.intake.pairing import PLACED_TOPIC
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables import read_tables
from kfgp_ros.logs.tables.errors import spelling_flags
from kfgp_ros.logs.tables.options import table_options
from kfgp_ros.msg import PointMeasurement, ScalarMeasurement
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.playback import Playback, real_timer
from kfgp_ros.nodes.running import SchemaNode, run
from kfgp_ros.parameters import SCHEMA, Parameters
from kfgp_ros.parameters.player import TABLE_OPTIONS

_GROUPS = ("player", "robots", "frame_id", "datum", "inputs", "per_robot")
_TICK = 0.01
_BURST = 50  # rows to a tick; after a stall it catches up without flooding the queues
_DEPTH = 5000
_LINGER = 1.0  # real seconds for the last /clock to arrive

# With any of these set, the estimator expects other messages, or would correct the rows again.
_CONVERSIONS = (
    *(f"inputs.pose.{name}" for name in ("type", "axes", "offset")),
    *(f"inputs.measurement.{name}" for name in ("type", "field", "delay", "scale", "offset")),
)
_SAME_INSTANT = 1e-5


class LogPlayer(SchemaNode):
    def __init__(self) -> None:
        super().__init__("log_player", _GROUPS)
        settings = self.settings
        self._log = log = _read(settings)
        for line in log.describe():
            self.get_logger().info(line)
        for text in log.warnings:
            self.get_logger().warning(text)
        self._times = self._stampable(log.times)
        self._playback = Playback(self, self._times[0], settings["player.speed"], "player.speed")

        self._tracked = tracked_rows(log, settings)
        robots = [log.source_names[index] for index in np.unique(log.sources[self._tracked])]
        self._robots = {name: self._robot_publishers(name) for name in robots}
        self._publishers_in_use = [each for pair in self._robots.values() for each in pair]
        if placed := np.count_nonzero(~self._tracked):
            self._placed = self.create_publisher(PointMeasurement, PLACED_TOPIC, _DEPTH)
            self._publishers_in_use.append(self._placed)
            self.get_logger().info(f"rows that go out already placed: {placed:,}")

        self._next_row = 0
        self._start_by: float | None = time.monotonic() + settings["player.wait"]
        self._end_at: float | None = None
        real_timer(self, _TICK, self._tick)

    def close(self) -> None:
        if self.finished:
            for publisher in self._publishers_in_use:
                publisher.wait_for_all_acked(Duration(seconds=5))

    def _stampable(self, times: np.ndarray) -> np.ndarray:
        """ROS takes a stamp of 0 for a missing one, and has none below 0 or beyond 2038."""
        if times[0] > 0 and times[-1] < conversions.LAST_SECOND:
            return times
        if times[-1] - times[0] >= conversions.LAST_SECOND - 1:
            raise ValueError("the log spans more than the 68 years that ROS stamps can hold")
        self.get_logger().info(f"times are shifted by {1 - times[0]:+.12g} s, to suit ROS stamps")
        return times - times[0] + 1

    def _robot_publishers(self, robot: str) -> tuple[Any, Any]:
        pose, reading = (
            self.settings.for_robot(robot, f"inputs.{role}.topic")
            for role in ("pose", "measurement")
        )
        return (
            self.create_publisher(PoseStamped, pose, _DEPTH),
            self.create_publisher(ScalarMeasurement, reading, _DEPTH),
        )

    def _tick(self) -> None:
        if self._start_by is not None:
            self._wait_for_subscribers(self._start_by)
        elif self._end_at is None:
            self._play()
        else:
            self._playback.announce(self._times[-1])
            self.finished = time.monotonic() > self._end_at

    def _wait_for_subscribers(self, start_by: float) -> None:
        self._playback.announce(self._times[0])
        unheard = [
            publisher.topic_name
            for publisher in self._publishers_in_use
            if publisher.get_subscription_count() < self.settings["player.subscribers"]
        ]
        if unheard and time.monotonic() < start_by:
            return
        if unheard:
            self.get_logger().warning(
                f"playing, though subscribers are missing on {', '.join(unheard)}"
            )
        self._start_by = None
        self._playback.restart()

    def _play(self) -> None:
        times, first = self._times, self._next_row
        now = min(self._playback.due, times[min(first + _BURST, len(times)) - 1])
        self._next_row = min(int(np.searchsorted(times, now, side="right")), first + _BURST)
        self._playback.announce(now)
        for row in range(first, self._next_row):
            self._publish(row)
        if self._next_row == len(times):
            self.get_logger().info(f"played {len(times):,} samples")
            self._end_at = time.monotonic() + _LINGER

    def _publish(self, row: int) -> None:
        log, stamp = self._log, self._playback.stamped(float(self._times[row]))
        header = conversions.header(stamp, self.settings["frame_id"])
        source, position = log.source_names[log.sources[row]], conversions.point(log.positions[row])
        reading = {"value": float(log.values[row]), "variance": float(log.variances[row])}
        if not self._tracked[row]:
            self._placed.publish(
                PointMeasurement(header=header, position=position, source=source, **reading)
            )
            return
        pose = PoseStamped(header=header)
        pose.pose.position, pose.pose.orientation.w = position, 1.0
        poses, readings = self._robots[source]
        poses.publish(pose)
        readings.publish(ScalarMeasurement(header=header, **reading))


def _read(settings: Parameters) -> Log:
    if not settings["player.files"]:
        raise ValueError("player.files is empty; name a table to play")
    flags = {name: settings[f"player.table.{name}"] for name in TABLE_OPTIONS}
    has_model = "model.space.length_scale" in settings.given
    with spelling_flags("player.table.{}".format):
        options = table_options(flags, settings, settings.dimension if has_model else None)
        return read_tables(settings["player.files"], options)


def main() -> int:
    return run(LogPlayer)


def tracked_rows(log: Log, parameters: Parameters) -> NDArray[np.bool_]:
    """Those that an estimator with the same parameters would place just as the log does."""
    tracked = np.zeros(len(log), dtype=bool)
    for index, name in enumerate(log.source_names):
        if name in parameters["robots"] and all(
            parameters.for_robot(name, each) == SCHEMA[each].default for each in _CONVERSIONS
        ):
            rows = np.flatnonzero(log.sources == index)
            # A robot has one pose at a time, but coarse clocks give two rows the same stamp.
            tracked[rows] = np.diff(log.times[rows], prepend=-np.inf) > _SAME_INSTANT
    return tracked
