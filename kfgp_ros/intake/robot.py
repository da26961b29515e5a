"""One robot's two streams, and how its readings get their time and place."""

from collections import deque
from typing import Any

from kfgp_ros.intake.clock import Clock, Moment, Skew, header_stamp
from kfgp_ros.intake.frames import MapFrame, PoseReader, Position
from kfgp_ros.intake.ledger import USE_ARRIVAL, Account, Cause, Ledger, Rejection
from kfgp_ros.intake.readings import SensorReader
from kfgp_ros.intake.track import MAX_POSES, Track
from kfgp_ros.parameters import Parameters


class Robot:
    """Keeps the track. A pose that is ahead of the clock waits outside it."""

    def __init__(
        self, name: str, parameters: Parameters, frame: MapFrame, clock: Clock, ledger: Ledger
    ) -> None:
        self.name = name
        self.pose_topic = parameters.for_robot(name, "inputs.pose.topic")
        self.measurement_topic = parameters.for_robot(name, "inputs.measurement.topic")
        self.trusts_stamps = parameters.for_robot(name, "inputs.stamp") == "header"
        self.delay = parameters.for_robot(name, "inputs.measurement.delay")
        self.read_sensor = SensorReader(parameters, name)
        self.track = Track(frame.dimension, parameters.for_robot(name, "inputs.pose.max_gap"))
        self.skew = Skew()
        self._read_pose = PoseReader(parameters, name, frame)
        self._clock, self._ledger = clock, ledger
        self._poses = ledger.poses.setdefault(name, Account(self.pose_topic))
        self._early: deque[tuple[float, Position, Moment]] = deque()

    def add_pose(self, message: Any) -> None:
        self._poses.received += 1
        try:
            time = self._clock.time_of(header_stamp(message) if self.trusts_stamps else None)
            position = self._read_pose(message)
            if len(self._early) >= MAX_POSES:
                raise Rejection(Cause.OVERLOAD)
        except Rejection as rejection:
            self._ledger.reject(self._poses, rejection.cause, rejection.detail)
        else:
            self._settle(time, position, self._clock.now)

    def compare_clocks(self, reading_time: float) -> None:
        latest_pose = self._early[-1][0] if self._early else self._poses.latest_stamp
        self.skew.add(reading_time, latest_pose, self._clock.now.clock)
        if self.skew.seconds:
            self._ledger.warn(
                self.measurement_topic,
                "skew",
                f"its stamps stay {self.skew.seconds:+.1f} s from those of {self.pose_topic}; "
                f"if the two clocks disagree, {USE_ARRIVAL}",
            )

    def tick(self) -> None:
        for _ in range(len(self._early)):
            self._settle(*self._early.popleft())
        self.track.forget_before(self._clock.oldest_usable - max(self.delay, 0))

    def clear(self, cause: Cause) -> None:
        if self._early:
            self._ledger.reject(self._poses, cause, count=len(self._early))
        self._early.clear()
        self.track.clear()
        self.skew = Skew()

    def _settle(self, time: float, position: Position, arrival: Moment) -> None:
        try:
            if self._clock.is_still_early(time, arrival):
                self._early.append((time, position, arrival))
                return
            self.track.add(time, position)
        except Rejection as rejection:
            self._ledger.reject(self._poses, rejection.cause, rejection.detail)
        else:
            self._poses.used += 1
            self._poses.latest_stamp = time
