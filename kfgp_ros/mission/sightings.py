"""Where each drone is, from its poses as the estimator reads them. It needs no ROS."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.frames import MapFrame, is_geodetic
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.intake.pipeline import Pipeline
from kfgp_ros.intake.topics import InputTopic, input_topics, placed_by_tf, validate
from kfgp_ros.intake.track import Position
from kfgp_ros.mission.motion import Motion, Odometer
from kfgp_ros.mission.vehicles import Fleet
from kfgp_ros.parameters import Parameters

# These say that the robot does not know where it is. Others only spoil one message.
_LOST = (Cause.NULL_POSE, Cause.NO_FIX)


@dataclass(frozen=True)
class Sighting:
    time: float  # by the node's clock
    position: Array  # (3,), in the map frame
    heading: float | None = None  # only a pose that is sent in the map's axes has one
    orientation: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # x, y, z, w, as it was sent
    motion: Motion | None = None

    @property
    def direction(self) -> float:
        """The heading, or else the course."""
        if self.heading is None:
            return float(np.angle(self.motion.velocity)) if self.motion else 0.0
        return self.heading


def fleet_of(sightings: list[Sighting]) -> Fleet:
    positions = np.array([sighting.position for sighting in sightings])
    headings = np.array([sighting.direction for sighting in sightings])
    return Fleet(positions, headings, tuple(sighting.motion for sighting in sightings))


class Lookout:
    """`advance` it to now; then `add` a message of one of its `topics`, or `tick`.

    It never chooses a datum, since its goals must be in the estimator's frame: without the
    parameter, poses that are tied to the Earth are passed over until `frame.datum` is set.
    """

    def __init__(
        self,
        parameters: Parameters,
        warn: Callable[[str], None],
        on_pose: Callable[[str, Sighting], None] = lambda robot, sighting: None,
    ) -> None:
        if not parameters["robots"]:
            raise ValueError("robots is empty; name at least one, as in `robots: [drone_0]`")
        validate(parameters, with_grid=False)
        # A pose from a clock that is ahead would wait, and then be steered by as if it were new.
        lead = max(parameters["timing.max_lead"], parameters["follower.timeout"])
        parameters = parameters.changed({"timing.max_lead": lead})
        self._parameters, self._on_pose = parameters, on_pose
        self.frame = MapFrame(parameters, inform=lambda text: None)
        self.frame.dimension = 3  # drones fly in space, whatever the map's axes
        self.pipeline = Pipeline(parameters, self.frame, warn, on_wind=lambda wind, since: None)
        self._robots, self._by_tf = self.pipeline.pairing.robots, placed_by_tf(parameters)
        for name, robot in self._robots.items():
            robot.on_pose = partial(self._see, name)
        self.topics = [
            topic
            for topic in input_topics(parameters)
            if topic.role == "pose" or (topic.role == "measurement" and topic.robot in self._by_tf)
        ]
        self.needs_datum = {name for name in self._robots if is_geodetic(parameters, name)}
        self.latest: dict[str, Sighting] = {}
        self._messages: dict[str, Any] = {}
        self._times: dict[str, float] = {}  # by the map's clock, which is never set
        self._seen_at: dict[str, float] = {}  # in real time
        self._odometers: defaultdict[str, Odometer] = defaultdict(Odometer)

    def advance(self, now: Moment) -> bool:
        """Whether time has started over."""
        if jumped := self.pipeline.advance(now):
            self.latest.clear()
            self._times.clear()
        return jumped

    def add(self, topic: InputTopic, message: Any) -> None:
        if topic.robot in self.needs_datum and self.frame.datum is None:
            return
        if topic.robot:
            self._messages[topic.robot] = message
        if topic.role != "measurement":  # of which only the frame matters
            self.pipeline.add(topic, message)
        if topic.role == "pose":
            self._robots[topic.robot].tick()

    def tick(self) -> None:
        for name in self._by_tf:
            if name in self._messages:
                self._robots[name].add_pose_by_tf(self._messages[name])
        self.pipeline.placed()

    def lost(self, robot: str) -> str:
        """Why its latest pose says that it is lost, if it does."""
        return self._rejection(robot, _LOST)

    def is_frozen(self, robot: str) -> bool:
        """Whether its position stopped dead at speed, and has not changed since."""
        finding = self._robots[robot].positions.findings.get("frozen")
        return bool(finding and finding.until == self._times.get(robot))

    def unseen(self, robot: str, max_age: float) -> str:
        """Why there is no pose of it as fresh as this, if there is none."""
        clock = self.pipeline.clock
        if robot in self.needs_datum and self.frame.datum is None:
            return "there is no datum yet; set it, or wait for the estimator's"
        age = (
            clock.stamp_of(clock.now.clock) - self.latest[robot].time
            if robot in self.latest
            else None
        )
        if age is not None and abs(age) <= max_age:
            return self.lost(robot)
        if rejection := self._rejection(robot, tuple(Cause)):
            return rejection
        if age is None:
            source = self._robots[robot]
            topic = source.measurement_topic if source.is_placed_by_tf else source.pose_topic
            return f"no pose has come on {topic}"
        return (
            f"its pose is stamped {age:.1f} s ago. If it is still sent, check use_sim_time or set "
            "inputs.stamp to arrival"
        )

    def _rejection(self, robot: str, causes: tuple[Cause, ...]) -> str:
        account = self.pipeline.ledger.poses[robot]
        cause = max(causes, key=lambda each: account.rejected_at.get(each, -math.inf))
        if account.rejected_at.get(cause, -math.inf) <= self._seen_at.get(robot, -math.inf):
            return ""
        detail = f" ({account.details[cause]})" if account.details[cause] else ""
        return f"its poses are rejected as {cause.label}{detail}: {cause.value}"

    def _see(self, robot: str, time: float, position: Position) -> None:
        stamp = self.pipeline.clock.stamp_of(time)
        if time <= self._times.get(robot, -math.inf):
            return
        self._times[robot] = time
        motion = self._odometers[robot].add(stamp, complex(*position[:2]))
        self._seen_at[robot] = self.pipeline.clock.now.real
        self.latest[robot] = Sighting(stamp, np.array(position), *self._attitude(robot), motion)
        self._on_pose(robot, self.latest[robot])

    def _attitude(self, robot: str) -> tuple[float | None, tuple[float, ...]]:
        message, setting = self._messages[robot], partial(self._parameters.for_robot, robot)
        pose = getattr(message, "pose", None)
        q = getattr(getattr(pose, "pose", pose), "orientation", None)
        if q is None or self.frame.foreign(message, setting("inputs.pose.frame")):
            return None, (0.0, 0.0, 0.0, 0.0)
        x, y, z, w = orientation = q.x, q.y, q.z, q.w
        if not 0 < math.hypot(*orientation) < math.inf:
            return None, (0.0, 0.0, 0.0, 0.0)
        # Where the body's x axis points, seen from above.
        heading = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
        return math.pi / 2 - heading if setting(
            "inputs.pose.axes"
        ) == "ned" else heading, orientation
