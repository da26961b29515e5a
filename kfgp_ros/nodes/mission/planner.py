"""The planner node: maps, the model and the drones' poses in, a goal for each drone out.

It hears the estimator only through public topics, so it is also a pattern for your own.
"""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from visualization_msgs.msg import MarkerArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Rejection
from kfgp_ros.intake.topics import InputTopic, input_topics
from kfgp_ros.intake.wind import WindGate
from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.mission.planning import Planner
from kfgp_ros.mission.sightings import fleet_of
from kfgp_ros.mission.vehicles import bearings
from kfgp_ros.msg import FieldGrid, FieldModel
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.conversions import field_map
from kfgp_ros.nodes.estimator.inputs import message_class
from kfgp_ros.nodes.mission import drones
from kfgp_ros.nodes.mission.markers import fence_markers, goal_markers
from kfgp_ros.nodes.mission.poses import POSE_GROUPS, PoseListener
from kfgp_ros.nodes.mission.status import DroneStatus
from kfgp_ros.nodes.running import LATCHED, SchemaNode, run
from kfgp_ros.parameters import checked

_GROUPS = (
    *("planner", "follower", "model", "grid", "threshold", "wind", "gate", "diagnostics"),
    *POSE_GROUPS,
)


class PlannerNode(SchemaNode):
    def __init__(self) -> None:
        super().__init__("planner", _GROUPS)
        settings = self.settings
        self._planner = Planner(settings)
        self._poses = PoseListener(self, on_restart=self._planner.start_over)
        self._frame = MapFrame(settings, inform=lambda text: None)
        self._map: FieldMap | None = None
        self._exceedance: OccupancyGrid | None = None
        self._paired: Outlook | None = None  # the latest map whose exceedance has come too
        self._is_told_model = False
        self._holds = True
        self._cornered: set[str] = set()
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
        for source in input_topics(settings):
            if source.role == "wind":
                self._listen_to_wind(source)
        self.create_timer(1 / settings["planner.rate"], self._plan)
        self._status = DroneStatus(self, lambda robot: (self._trouble(robot), False))
        self._publish_fence()

    def _listen_to_wind(self, topic: InputTopic) -> None:
        kind, pipeline = message_class(topic), self._poses.pipeline
        topic.check_readable(kind(), self.settings)
        guess = self._planner.wind.tolist()
        gate = WindGate(
            self.settings, self._frame, pipeline.clock, pipeline.ledger, guess, self._take_wind
        )

        def receive(message: Any) -> None:
            self._poses.catch_up()
            gate.add(message)

        self.create_subscription(kind, topic.name, receive, drones.LATEST)
        self.create_timer(1 / self.settings["planner.rate"], gate.tick)

    def _publish_fence(self) -> None:
        header, width = conversions.header(0.0, self._frame.name), self._planner.scales[0] / 20
        markers = fence_markers(header, self._planner.airspace.fence, float(width))
        self.create_publisher(MarkerArray, "~/fence", LATCHED).publish(markers)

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

    def _take_wind(self, wind: list[float], since: float) -> None:
        # The estimator has heard this wind too, and may know the drift better.
        if not self._is_told_model:
            self._planner.wind = np.array(wind)

    def _ignore(self, what: str, reason: str) -> None:
        self.get_logger().warning(f"a {what} is ignored: {reason}", throttle_duration_sec=5.0)

    def _plan(self) -> None:
        time, seen = self._poses.catch_up(), self._poses.latest
        outlook = self._outlook(time)
        self._holds = outlook is None
        if not seen:
            return
        robots = list(seen)
        silent = [index for index, robot in enumerate(robots) if self._unfit(robot)]
        goals = self._planner.goals(outlook, fleet_of(list(seen.values())), time, silent)
        self._cornered = {robots[index] for index in self._planner.cornered}
        for robot in robots:
            self._status.log(robot)
        legs = {
            robot: (seen[robot].position, goals[index])
            for index, robot in enumerate(robots)
            if index not in silent and (self._planner.limits.hovers or seen[robot].motion)
        }
        self._publish(legs, time)

    def _unfit(self, robot: str) -> str:
        """Why its pose cannot be planned from, if so."""
        unseen = self._poses.unseen(robot, self.settings["planner.max_age"])
        return unseen or ("its pose is frozen, bit for bit" if self._poses.is_frozen(robot) else "")

    def _trouble(self, robot: str) -> str:
        if unfit := self._unfit(robot):
            return f"gets no goal: {unfit}"
        if not (self._planner.limits.hovers or self._poses.latest[robot].motion):
            return "gets no goal: it is a plane, and stands still or has only just been seen"
        if robot in self._cornered:
            return "has no way clear of the fence and the others, and takes the least bad"
        lack = "the latest grid is older than planner.max_age" if self._map else "no grid has come"
        return f"holds: {lack}, so all drones hold" if self._holds else ""

    def _outlook(self, time: float) -> Outlook | None:
        """A fresh map: with its exceedance, unless the estimator publishes none."""
        for outlook in self._paired, Outlook(self._map) if self._map else None:
            if outlook and self._is_fresh(outlook.field.time - self.settings["grid.horizon"], time):
                return outlook
        return None

    def _is_fresh(self, stamp: float, time: float) -> bool:
        # A stamp far ahead is from before a jump of the clock.
        return abs(time - stamp) <= self.settings["planner.max_age"]

    def _publish(self, legs: dict[str, tuple[Array, Array]], time: float) -> None:
        header = conversions.header(time, self.settings["frame_id"])
        for robot, (position, goal) in legs.items():
            heading = self._poses.latest[robot].direction
            pose = drones.pose(goal, heading if self._holds else float(bearings(goal - position)))
            self._goals[robot].publish(PoseStamped(header=header, pose=pose))
        if self._view.get_subscription_count():
            size = float(self._planner.scales[0]) / 3
            lifetime = 3 / self.settings["planner.rate"]
            radius = self._planner.limits.radius
            self._view.publish(goal_markers(header, legs, size, lifetime, radius))


def main() -> int:
    return run(PlannerNode)
