"""Turns robots' messages into placed samples. It takes rclpy's messages and rosbags' alike."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.clock import Clock, Moment, header_stamp
from kfgp_ros.intake.frames import MapFrame, Position
from kfgp_ros.intake.ledger import Account, Cause, Ledger, Rejection
from kfgp_ros.intake.readings import ReadingLimits, SensorReader
from kfgp_ros.intake.robot import Robot
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_SOURCES

# The topic of samples that are already placed, and the source of those that name none.
PLACED_TOPIC = "measurements"

MAX_WAITING = 20_000  # per source

_LONGEST_NAME = 256

_REMEMBERED = 2048


@dataclass(slots=True)
class Sample:
    """`position` is empty until the sample is placed. It has been waiting since `since`."""

    source: str
    time: float
    value: float
    variance: float
    since: Moment
    position: Position = ()


def as_samples(samples: Sequence[Sample]) -> Samples:
    return Samples(
        np.array([sample.position for sample in samples]),
        np.array([sample.time for sample in samples]),
        np.array([sample.value for sample in samples]),
        np.array([sample.variance for sample in samples]),
        np.array([sample.source for sample in samples]),
    )


class Pairing:
    """Advance the clock to a message's arrival, then add it; now and then, `release`."""

    def __init__(
        self, parameters: Parameters, frame: MapFrame, clock: Clock, ledger: Ledger
    ) -> None:
        self.frame = frame
        self.robots: dict[str, Robot] = {}
        self._clock, self._ledger = clock, ledger
        self._trusts_stamps = parameters["inputs.stamp"] == "header"
        self._limits = ReadingLimits(parameters)
        self._waiting: defaultdict[str, list[Sample]] = defaultdict(list)
        self._duplicates: defaultdict[str, Duplicates] = defaultdict(Duplicates)
        self.set_robots(parameters)

    def set_robots(self, parameters: Parameters) -> None:
        """Take up the robot list and each sensor's settings. Robots that stay keep their poses."""
        for name in self.robots.keys() - set(parameters["robots"]):
            self.robots.pop(name).clear(Cause.ROBOT_REMOVED)
            self._reject_waiting(name, Cause.ROBOT_REMOVED)
        for name in parameters["robots"]:
            if name not in self.robots:
                self.robots[name] = Robot(name, parameters, self.frame, self._clock, self._ledger)
            robot = self.robots[name]
            robot.read_sensor = SensorReader(parameters, name)
            self._ledger.samples.setdefault(name, Account(robot.measurement_topic))

    def add_pose(self, robot: str, message: Any) -> None:
        if robot in self.robots:
            self.robots[robot].add_pose(message)
        else:
            self._ledger.miss(self._ledger.poses[robot], Cause.ROBOT_REMOVED, 1)

    def add_measurement(self, robot: str, message: Any) -> None:
        self._add(robot, lambda: self._read_measurement(robot, message))

    def add_placed(self, message: Any) -> None:
        """A `PointMeasurement`."""
        source = message.source[:_LONGEST_NAME] or PLACED_TOPIC
        if source not in self._ledger.samples and len(self._ledger.samples) >= MAX_SOURCES:
            self._ledger.miss(self.placed_account(), Cause.TOO_MANY_SOURCES, 1)
            return
        self.placed_account(source)
        self._add(source, lambda: self._read_placed(source, message))

    def placed_account(self, source: str = PLACED_TOPIC) -> Account:
        if source not in self._ledger.samples:
            self._ledger.samples[source] = Account(PLACED_TOPIC)
        return self._ledger.samples[source]

    def release(self, last_call: bool = False) -> list[Sample]:
        """The samples that can now be placed, in order of time. On the last call none waits on."""
        for robot in self.robots.values():
            robot.tick()
        placed: list[Sample] = []
        for source, waiting in self._waiting.items():
            samples, waiting[:] = waiting[:], []
            for sample in samples:
                try:
                    (placed if self._place(sample, last_call) else waiting).append(sample)
                except Rejection as rejection:
                    self._reject(source, rejection)
        return sorted(placed, key=lambda sample: sample.time)

    def clear(self) -> None:
        """Forget every pose and sample, since time is starting over."""
        for robot in self.robots.values():
            robot.clear(Cause.RESET)
        self.drop_samples()

    def drop_samples(self) -> None:
        for source in list(self._waiting):
            self._reject_waiting(source, Cause.RESET)
        self._duplicates.clear()

    def _add(self, source: str, read: Callable[[], Sample]) -> None:
        self._ledger.samples[source].received += 1
        try:
            if len(self._waiting[source]) >= MAX_WAITING:
                raise Rejection(Cause.OVERLOAD)
            self._waiting[source].append(read())
        except Rejection as rejection:
            self._reject(source, rejection)

    def _read_measurement(self, name: str, message: Any) -> Sample:
        if name not in self.robots:
            raise Rejection(Cause.ROBOT_REMOVED)
        robot = self.robots[name]
        sample = self._sample(name, message, robot.trusts_stamps, *robot.read_sensor(message))
        sample.time -= robot.delay
        robot.compare_clocks(sample.time)
        return sample

    def _read_placed(self, source: str, message: Any) -> Sample:
        self.frame.require(message)
        position = self.frame.position(message.position.x, message.position.y, message.position.z)
        reading = (message.value, message.variance)
        self._limits.require(*reading)
        return self._sample(source, message, self._trusts_stamps, *reading, position)

    def _sample(
        self,
        source: str,
        message: Any,
        trusts_stamp: bool,
        value: float,
        variance: float,
        position: Position = (),
    ) -> Sample:
        stamp = header_stamp(message)
        time = self._clock.time_of(stamp if trusts_stamp else None)
        # Without a stamp, a repeated message looks the same as a steady reading.
        if stamp or (trusts_stamp and stamp is not None):
            self._duplicates[source].require_new((stamp, value, position))
        return Sample(source, time, value, variance, self._clock.now, position)

    def _place(self, sample: Sample, last_call: bool) -> bool:
        if self._clock.is_still_early(sample.time, sample.since):
            if last_call:
                raise Rejection(Cause.FUTURE_STAMP)
            return False
        try:
            sample.position = sample.position or self.robots[sample.source].track.at(sample.time)
        except Rejection as rejection:
            if not (last_call or self._clock.has_waited(sample.since)):
                return False
            topic = self.robots[sample.source].pose_topic
            raise Rejection(rejection.cause, f"{topic}: {rejection.detail}") from None
        sample.since = self._clock.now
        self._ledger.samples[sample.source].latest_stamp = sample.time
        return True

    def _reject(self, source: str, rejection: Rejection) -> None:
        self._ledger.reject(self._ledger.samples[source], rejection.cause, rejection.detail)

    def _reject_waiting(self, source: str, cause: Cause) -> None:
        for _ in self._waiting.pop(source, ()):
            self._reject(source, Rejection(cause))


class Duplicates:
    """Remembers at least the last `_REMEMBERED` messages of one source, in two generations."""

    def __init__(self) -> None:
        self._recent: set[int] = set()
        self._older: set[int] = set()

    def require_new(self, content: Hashable) -> None:
        # Python hashes -1.0 and -2.0 alike, but not their spellings.
        key = hash(repr(content))
        if key in self._recent or key in self._older:
            raise Rejection(Cause.DUPLICATE)
        if len(self._recent) == _REMEMBERED:
            self._recent, self._older = set(), self._recent
        self._recent.add(key)
