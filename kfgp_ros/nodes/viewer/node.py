"""The viewer node: public topics in, a web page out. It publishes nothing and calls no service."""

import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import NavSatFix
from visualization_msgs.msg import MarkerArray

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.sharing.batch import Batch, Refusal
from kfgp_ros.msg import FieldBand, FieldGrid, FieldModel, FieldSummary, SampleBatch
from kfgp_ros.nodes.estimator.placed import RECENT_BATCHES
from kfgp_ros.nodes.mission.drones import GOAL_TOPIC, LATEST
from kfgp_ros.nodes.playback import real_timer
from kfgp_ros.nodes.running import LATCHED, SchemaNode, run
from kfgp_ros.nodes.viewer import messages
from kfgp_ros.nodes.viewer.charts import Charts, when
from kfgp_ros.parameters.limits import MAX_ROBOTS
from kfgp_ros.parameters.node import ROBOT_NAME
from kfgp_ros.viewer.board import Board
from kfgp_ros.viewer.facts import model_heading
from kfgp_ros.viewer.health import Health, Problem
from kfgp_ros.viewer.listening import address_of, listening
from kfgp_ros.viewer.server import Server

_FIELD, _BAND = "adaptive_estimator/field", "adaptive_estimator/band"
_MODEL, _SUMMARY = "adaptive_estimator/model", "adaptive_estimator/summary"
_TICK = 0.25  # real seconds
_GOAL_LASTS = 10.0  # real seconds
_LONGEST_ROBOT_NAME = 128  # ROS refuses a topic of twice that

# Matches every publisher. A report that is lost is followed by the next.
_REPORTS = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class Viewer(SchemaNode):
    def __init__(self) -> None:
        super().__init__("viewer", ("viewer", "robots", "grid", "diagnostics"))
        settings, host = self.settings, self.settings["viewer.host"]
        listener = listening(host, settings["viewer.port"])
        map_period = 1 / settings["grid.rate"] if settings["grid.rate"] else 0.0
        health = Health(self.resolve_topic_name(_FIELD), map_period, settings["diagnostics.period"])
        self._board, self._charts = Board(health, time.monotonic()), Charts()
        self._unworded: dict[str, Any] = {}  # messages whose words need the map's unit and axes
        self._worded_for: tuple = ()
        self._session: int | None = None
        self._goal_at: dict[str, float] = {}

        self._hear(FieldGrid, _FIELD, self._take_field)
        self._hear(FieldBand, _BAND, self._take_band)
        self._hear(NavSatFix, "adaptive_estimator/datum", self._take_datum)
        self._hear(FieldModel, _MODEL, self._take_model)
        self._hear(FieldSummary, _SUMMARY, self._take_summary)
        self._hear(SampleBatch, "adaptive_estimator/samples", self._take_samples, RECENT_BATCHES)
        self._hear(MarkerArray, "planner/fence", self._take_fence)
        self._hear(DiagnosticArray, "/diagnostics", self._take_report, _REPORTS)
        real_timer(self, _TICK, self._tick)
        self._server = Server(listener, host, self._board.posted(time.monotonic()))
        self.get_logger().info(f"the map is at {address_of(listener)}")

    def close(self) -> None:
        self._server.close()

    def _hear(self, kind: type, topic: str, take: Callable, qos: QoSProfile = LATCHED) -> None:
        self.create_subscription(kind, topic, partial(self._take, topic, take), qos)

    def _take(self, topic: str, take: Callable, message: Any) -> None:
        try:
            take(message)
        except (ValueError, OverflowError, Refusal) as error:
            reason = error.detail if isinstance(error, Refusal) else error
            text = f"a message on {topic} is not shown: {reason}"
            self.get_logger().warning(text, throttle_duration_sec=10)
            self._board.health.note(topic, Problem(text, "check its publisher"), time.monotonic())

    def _take_field(self, message: FieldGrid) -> None:
        self._charts.take_field(message, time.monotonic())
        self._board.health.note_map(time.monotonic())
        self._show_chart()

    def _take_band(self, message: FieldBand) -> None:
        self._charts.take_band(message, time.monotonic())
        self._show_chart()

    def _take_datum(self, fix: NavSatFix) -> None:
        self._charts.take_datum(Datum(fix.latitude, fix.longitude, fix.altitude), time.monotonic())

    def _take_model(self, message: FieldModel) -> None:
        self._unworded[_MODEL] = self._take_model, message
        heading = model_heading(message.learning, message.learned)
        self._board.facts.set_model(messages.model_in(message), heading, self._charts.unit)

    def _take_summary(self, message: FieldSummary) -> None:
        self._unworded[_SUMMARY] = self._take_summary, message
        if dimension := self._charts.dimension:
            summary, stamp = messages.summary_in(message, dimension), seconds(message.header.stamp)
            datum = self._charts.datum
            self._board.facts.set_summary(summary, message.unit, datum, stamp, when(stamp))

    def _take_samples(self, message: SampleBatch) -> None:
        batch = Batch.read(message)
        if self._session not in (None, batch.session):  # a new estimator may have no datum
            self._charts.take_datum(batch.datum, time.monotonic())
        self._session = batch.session
        self._board.add_batch(batch, time.monotonic())

    def _take_fence(self, message: MarkerArray) -> None:
        self._board.facts.fence = messages.fence_in(message)

    def _take_goal(self, robot: str, message: PoseStamped) -> None:
        (self._board.facts.goals[robot],) = messages.places_in([message.pose.position])
        self._goal_at[robot] = time.monotonic()

    def _take_report(self, report: DiagnosticArray) -> None:
        """The topic is global, so other namespaces' nodes report there too."""
        namespace = self.get_namespace().rstrip("/") + "/"
        for status in report.status:
            if (name := "/" + status.name.lstrip("/")).startswith(namespace):
                subject = name.removeprefix(namespace)
                problem = messages.problem_in(status, subject)
                self._board.health.note(subject, problem, time.monotonic())

    def _tick(self) -> None:
        self._follow_goals()
        self._show_chart()
        self._server.post(self._board.posted(time.monotonic()))

    def _follow_goals(self) -> None:
        for robot in (*self.settings["robots"], *self._board.tracks.names):
            if robot in self._goal_at:
                if time.monotonic() - self._goal_at[robot] > _GOAL_LASTS:
                    self._board.facts.goals.pop(robot, None)
            elif len(self._goal_at) < MAX_ROBOTS and _is_robot_name(robot):
                self._goal_at[robot], take = 0.0, partial(self._take_goal, robot)
                self._hear(PoseStamped, GOAL_TOPIC.format(robot=robot), take, LATEST)

    def _show_chart(self) -> None:
        charts, now = self._charts, time.monotonic()
        if chart := charts.next(now, bool(self.count_publishers(self.resolve_topic_name(_BAND)))):
            if (setting := (charts.unit, charts.dimension, charts.datum)) != self._worded_for:
                self._worded_for = setting
                for topic, (take, message) in list(self._unworded.items()):
                    self._take(topic, take, message)
            if chart.band and chart.band.threshold is None:
                self._unworded.pop(_SUMMARY, None)
                self._board.facts.summary = None
            self._board.add_chart(chart, now)
            self._server.post(self._board.posted(now))


def _is_robot_name(source: str) -> bool:
    return len(source) <= _LONGEST_ROBOT_NAME and bool(re.fullmatch(ROBOT_NAME[0], source))


def main() -> int:
    return run(Viewer)
