"""The planner node: maps, the model and the drones' poses in, a goal for each drone out.

It hears the estimator only through public topics, so it is also a pattern for your own.
"""

from typing import Any

import geometry_msgs.msg
import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.intake.clock import Clock, Moment, seconds
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Rejection
from kfgp_ros.intake.readings import read_wind
from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.mission.planning import Planner
from kfgp_ros.mission.vehicles import bearings
from kfgp_ros.msg import FieldGrid, FieldModel
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.conversions import field_map
from kfgp_ros.nodes.mission import drones
from kfgp_ros.nodes.running import LATCHED, SchemaNode, run
from kfgp_ros.parameters import checked

_GROUPS = (
    *("planner", "follower", "model", "grid", "threshold", "robots", "frame_id", "wind"),
    *("inputs", "per_robot"),
)

_ORANGE = ColorRGBA(r=1.0, g=0.5, b=0.15, a=1.0)


class PlannerNode(SchemaNode):
    def __init__(self) -> None:
        super().__init__("planner", _GROUPS)
        settings = self.settings
        self._planner = Planner(settings)
        self._poses_heard = drones.PoseListener(self)
        self._frame = MapFrame(settings, inform=lambda text: None)
        self._map: FieldMap | None = None
        self._exceedance: OccupancyGrid | None = None
        self._paired: Outlook | None = None  # the latest map whose exceedance has come too
        self._is_told_model = False
        self._holds: dict[str, Array] = {}
        self._goals = {
            robot: self.create_publisher(PoseStamped, drones.GOAL_TOPIC.format(robot=robot), 1)
            for robot in settings["robots"]
        }
        self._view = self.create_publisher(MarkerArray, "~/view/goals", 1)
        for kind, topic, take in (
            (FieldModel, "model", self._take_model),
            (FieldGrid, "field", self._take_map),
            (OccupancyGrid, "exceedance", self._take_exceedance),
        ):
            self.create_subscription(kind, f"adaptive_estimator/{topic}", take, LATCHED)
        if settings["wind.topic"]:
            kind = getattr(geometry_msgs.msg, settings["wind.type"])
            self.create_subscription(kind, settings["wind.topic"], self._take_wind, drones.LATEST)
        self.create_timer(1 / settings["planner.rate"], self._plan)

    def _take_model(self, message: FieldModel) -> None:
        dimension = self.settings.dimension
        try:
            scales = checked("model.space.length_scale", message.space_scales)
            wind = checked("model.wind", conversions.coordinates([message.wind], dimension)[0])
            if len(scales) != dimension:
                raise ValueError(f"it has {len(scales)} space scales, not {dimension}")
        except ValueError as error:
            self._ignore("model", str(error))
            return
        self._planner.scales, self._planner.wind = np.array(scales), np.array(wind)
        self._is_told_model = True

    def _take_map(self, message: FieldGrid) -> None:
        try:
            self._frame.require(message)
            self._map = field_map(message, self.settings.dimension)
        except Rejection as rejection:
            self._ignore("grid", f"its frame is {rejection.detail}")
        except ValueError as error:
            self._ignore("grid", str(error))
        self._pair()

    def _take_exceedance(self, message: OccupancyGrid) -> None:
        self._exceedance = message
        self._pair()

    def _pair(self) -> None:
        field, message = self._map, self._exceedance
        if field and message and seconds(message.header.stamp) == field.time:
            try:
                self._paired = Outlook(field, np.array(message.data) / 100)
            except ValueError as error:
                self._ignore("map of exceedance", str(error))

    def _take_wind(self, message: Any) -> None:
        if self._is_told_model:
            return  # the estimator has heard this wind too, and may know the drift better
        clock = Clock(self.settings)
        clock.advance(Moment(drones.now(self), 0.0))
        try:
            wind, _ = read_wind(message, self.settings, self._frame, clock)
            self._planner.wind = np.array(wind)
        except Rejection as rejection:
            self._ignore("wind", f"{rejection.cause.label.replace('_', ' ')} {rejection.detail}")

    def _ignore(self, what: str, reason: str) -> None:
        self.get_logger().warning(f"a {what} is ignored: {reason}", throttle_duration_sec=5.0)

    def _plan(self) -> None:
        time, seen = drones.now(self), self._poses_heard.latest
        if not seen:
            return
        # A drone that has fallen silent gets no goal, but the others keep clear of its last place.
        if outlook := self._outlook(time):
            self._holds = {}
            planned = self._planner.goals(outlook, drones.fleet_of(list(seen.values())), time)
            goals = dict(zip(seen, planned, strict=True))
        else:
            goals = self._hold()
        heard = [robot for robot in seen if self._is_fresh(seen[robot].time, time)]
        self._publish({robot: (seen[robot].position, goals[robot]) for robot in heard}, time)

    def _outlook(self, time: float) -> Outlook | None:
        """A fresh map: with its exceedance, unless the estimator publishes none."""
        for outlook in self._paired, Outlook(self._map) if self._map else None:
            if outlook and self._is_fresh(outlook.field.time - self.settings["grid.horizon"], time):
                return outlook
        return None

    def _hold(self) -> dict[str, Array]:
        """Each drone's place when the hold began, so that none creeps away."""
        if self._map and not self._holds:
            text = "the latest grid is older than planner.max_age: drones hold"
            self.get_logger().warning(text, throttle_duration_sec=5.0)
        for robot, sighting in self._poses_heard.latest.items():
            self._holds.setdefault(robot, sighting.position)
        return self._holds

    def _is_fresh(self, stamp: float, time: float) -> bool:
        # A stamp far ahead is from before a jump of the clock.
        return abs(time - stamp) <= self.settings["planner.max_age"]

    def _publish(self, legs: dict[str, tuple[Array, Array]], time: float) -> None:
        header = conversions.header(time, self.settings["frame_id"])
        for robot, (position, goal) in legs.items():
            heading = self._poses_heard.latest[robot].heading
            pose = drones.pose(goal, heading if self._holds else float(bearings(goal - position)))
            self._goals[robot].publish(PoseStamped(header=header, pose=pose))
        if self._view.get_subscription_count():
            size = float(self._planner.scales[0]) / 3
            lifetime = 3 / self.settings["planner.rate"]
            self._view.publish(goal_markers(header, legs, size, lifetime))


def main() -> int:
    return run(PlannerNode)


def goal_markers(
    header: Header, legs: dict[str, tuple[Array, Array]], size: float, lifetime: float
) -> MarkerArray:
    """For each robot's (position, goal): a ball at the drone, and an arrow on to its goal."""
    lasting = conversions.stamp(lifetime)
    common = {"header": header, "color": _ORANGE}
    common["lifetime"] = Duration(sec=lasting.sec, nanosec=lasting.nanosec)
    markers = []
    for robot, (position, goal) in legs.items():
        ball = Marker(ns=robot, id=0, type=Marker.SPHERE, **common)
        ball.pose.position = conversions.point(position)
        ball.scale.x = ball.scale.y = ball.scale.z = size
        arrow = Marker(ns=robot, id=1, type=Marker.ARROW, **common)
        arrow.points = [conversions.point(position), conversions.point(goal)]
        arrow.scale.x, arrow.scale.y = size / 4, size / 1.5
        markers += [ball, arrow]
    return MarkerArray(markers=markers)
