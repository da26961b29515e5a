"""One robot's two streams, and how its readings get their time and place."""

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from kfgp_ros.intake.checks.positions import PositionCheck
from kfgp_ros.intake.clock import Clock, Moment
from kfgp_ros.intake.frames import FAR, MapFrame, PoseReader, Unplaced, frame_of, is_geodetic
from kfgp_ros.intake.ledger import USE_ARRIVAL, Account, Cause, Ledger, Rejection
from kfgp_ros.intake.readings import SensorReader
from kfgp_ros.intake.stamps import Skew, Stamps
from kfgp_ros.intake.track import MAX_POSES, Position, Track
from kfgp_ros.intake.transforms import Transforms
from kfgp_ros.parameters import Parameters


class Robot:
    """Keeps the track. A pose waits outside it for the clock, a transform or the datum."""

    def __init__(
        self,
        name: str,
        parameters: Parameters,
        frame: MapFrame,
        clock: Clock,
        ledger: Ledger,
        transforms: Transforms,
    ) -> None:
        setting = partial(parameters.for_robot, name)
        self.name, self.transforms = name, transforms
        self.is_placed_by_tf = setting("inputs.pose.type") == "tf"
        self.pose_topic = setting("inputs.pose.topic")
        self.measurement_topic = setting("inputs.measurement.topic")
        self._pose_stamps = Stamps(parameters, name, clock)
        self.stamps = Stamps(parameters, name, clock, self._pose_stamps)  # of the readings
        self.delay = setting("inputs.measurement.delay")
        self.read_sensor = SensorReader(parameters, name)
        limits = setting("inputs.pose.max_gap"), setting("inputs.pose.max_speed")
        self.track = Track(frame.dimension, *limits)
        self.on_pose: Callable[[float, Position], None] = lambda time, position: None
        self.skew = Skew()
        self._reader = PoseReader(parameters, name, frame, transforms.carry)
        self._sensor_frame = setting("inputs.pose.frame").lstrip("/")
        self._is_geodetic = is_geodetic(parameters, name)
        self._counts_resets = bool(setting("inputs.pose.resets"))
        self._resets: list[float] | None = None
        self._origin = None if self._is_geodetic else self._reader.shifted(0.0, 0.0, 0.0)
        self.check_positions_anew()
        self._frame, self._clock, self._ledger = frame, clock, ledger
        self._poses = ledger.poses.setdefault(name, Account(self.pose_topic))
        self._waiting: deque[tuple[float, Position | Unplaced, Moment]] = deque()

    def add_pose(self, message: Any) -> None:
        self._poses.received += 1
        stamps = self._pose_stamps
        try:
            stamp = stamps.read(message) if stamps.are_trusted else None
            time = stamps.time_of(stamp)
            place = self._reader.read(message, time, stamp)
            if self._counts_resets:
                self._cut_at_reset(time, self._reader.resets_in(message))
            if len(self._waiting) >= MAX_POSES:
                raise Rejection(Cause.OVERLOAD)
        except Rejection as rejection:
            self._ledger.reject(self._poses, rejection.cause, rejection.detail)
            return
        if self._waiting:  # it must not overtake them
            self._waiting.append((time, place, self._clock.now))
        else:
            self._settle(time, place, self._clock.now)

    def add_pose_by_tf(self, reading: Any) -> None:
        """Where the frame of this reading is now, for those who need more than readings' places."""
        self._poses.received += 1
        now = self._clock.now
        try:
            self._waiting.append((now.clock, self.place_of(reading, now.clock, None), now))
        except Rejection as rejection:
            self._ledger.reject(self._poses, rejection.cause, rejection.detail)

    def place_of(self, message: Any, time: float, stamp: float | None) -> Unplaced:
        """Where a reading of that time was taken."""
        if not self.is_placed_by_tf:
            self._compare_clocks(time + self.delay)
            return partial(self._on_track, time)
        if not (frame := self._sensor_frame or self._frame.foreign(message)):
            detail = (
                f"its frame_id is {frame_of(message)!r}; name the sensor's in inputs.pose.frame"
            )
            raise Rejection(Cause.NO_TRANSFORM, detail)
        is_stamped = stamp is not None and self.stamps.are_trusted
        taken = stamp - self.delay if stamp and is_stamped else self._clock.stamp_of(time)
        carried = self.transforms.carry(frame, (0.0, 0.0, 0.0), taken)
        return lambda: self._reader.shifted(*carried())

    def tick(self, last_call: bool = False) -> None:
        for _ in range(len(self._waiting)):
            self._settle(*self._waiting.popleft(), last_call)
        self.track.forget_before(self._clock.oldest_usable - max(self.delay, 0))

    def clear(self, cause: Cause) -> None:
        if self._waiting:
            self._ledger.reject(self._poses, cause, count=len(self._waiting))
        self._waiting.clear()
        self.track.clear()
        self.skew, self._resets = Skew(), None
        self.check_positions_anew()

    def check_positions_anew(self) -> None:
        self.positions = PositionCheck(self._origin)

    def _on_track(self, time: float) -> Position:
        try:
            return self.track.at(time)
        except Rejection as rejection:
            raise Rejection(rejection.cause, f"{self.pose_topic}: {rejection.detail}") from None

    def _compare_clocks(self, reading_time: float) -> None:
        latest_pose = self._waiting[-1][0] if self._waiting else self._poses.latest_stamp
        self.skew.add(reading_time, latest_pose, self._clock.now.clock)
        if self.skew.seconds:
            self._ledger.warn(
                self.measurement_topic,
                "skew",
                f"its stamps stay {self.skew.seconds:+.1f} s from those of {self.pose_topic}; "
                f"if the two clocks disagree, {USE_ARRIVAL}",
            )

    def _cut_at_reset(self, time: float, resets: list[float]) -> None:
        if self._resets is not None and resets != self._resets:
            self.track.cut(time)
        self._resets = resets

    def _settle(
        self, time: float, place: Position | Unplaced, arrival: Moment, last_call: bool = False
    ) -> None:
        try:
            position = when_placed(place, time, arrival, self._clock, last_call)
            if position is None:
                self._waiting.append((time, place, arrival))
                return
            if self.positions.is_null(position):
                raise Rejection(Cause.NULL_POSE, "it jumped to exactly 0")
            leap = self.track.add(time, position)
        except Rejection as rejection:
            self._ledger.reject(self._poses, rejection.cause, rejection.detail)
            return
        latest = self._poses.latest_stamp
        self.positions.add(time, position, bool(latest and latest < self._pose_stamps.rebooted_at))
        self._poses.used += 1
        self._poses.latest_stamp = time
        self.on_pose(time, position)
        if leap:
            self._ledger.flag(self._poses, "leap", f"it leapt {leap}", Cause.POSE_JUMP.value)
        if self._is_geodetic and (away := math.hypot(*position)) > FAR:
            text = f"it is {away / 1000:.0f} km from the datum"
            self._ledger.flag(self._poses, "far", text, "check datum, whose latitude comes first")


def when_placed(
    place: Position | Unplaced, time: float, arrival: Moment, clock: Clock, last_call: bool
) -> Position | None:
    """The position; None while it is worth waiting for, and a Rejection after that."""
    if clock.is_still_early(time, arrival, last_call):
        return None
    try:
        return place() if callable(place) else place
    except Rejection:
        if last_call or clock.has_waited(arrival):
            raise
        return None
