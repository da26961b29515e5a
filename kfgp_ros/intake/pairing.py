"""Turns robots' messages into placed samples. It takes rclpy's messages and rosbags' alike."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.clock import Clock, Moment
from kfgp_ros.intake.frames import MapFrame, Unplaced
from kfgp_ros.intake.ground import Ground
from kfgp_ros.intake.ledger import Account, Cause, Ledger, Rejection
from kfgp_ros.intake.readings import ReadingLimits, SensorReader
from kfgp_ros.intake.robot import Robot, when_placed
from kfgp_ros.intake.stamps import Stamps
from kfgp_ros.intake.track import Position
from kfgp_ros.intake.transforms import Transforms, TreeMaker, tf_topic
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_SOURCES

# The topic of samples that are already placed, and the source of those that name none.
PLACED_TOPIC = "measurements"

MAX_WAITING = 20_000  # per source

_LONGEST_NAME = 256

_REMEMBERED = 2048

# So many readings in a row of one value may be a sensor that is stuck.
STUCK = 300


@dataclass(slots=True)
class Sample:
    """`position` is a function until the sample is placed. It has been waiting since `since`."""

    source: str
    time: float
    value: float
    variance: float
    since: Moment
    position: Position | Unplaced = ()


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
        self.frame, self.ground = frame, Ground(ledger)
        self.robots: dict[str, Robot] = {}
        self._clock, self._ledger = clock, ledger
        self.transforms: dict[str, Transforms] = {}  # by topic
        self._make_tree: TreeMaker | None = None
        self._placed_transforms = self._transforms_for(parameters, "")
        self._placed_stamps: defaultdict[str, Stamps] = defaultdict(
            lambda: Stamps(parameters, "", clock)
        )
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
                self.robots[name] = Robot(
                    name,
                    parameters,
                    self.frame,
                    self._clock,
                    self._ledger,
                    self._transforms_for(parameters, name),
                )
            robot = self.robots[name]
            robot.on_pose = partial(self.ground.follow, name)
            robot.read_sensor = SensorReader(parameters, name)
            self._ledger.samples.setdefault(name, Account(robot.measurement_topic))

    def listen_to_tf(self, make_tree: TreeMaker) -> None:
        """Until this is called, there is no TF, and other frames are refused at once."""
        self._make_tree = make_tree
        for topic, transforms in self.transforms.items():
            if topic:
                transforms.open(make_tree)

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
            robot.tick(last_call)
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
        self.ground.stays.clear()
        self.drop_transforms()
        self.drop_samples()

    def drop_transforms(self) -> None:
        for transforms in self.transforms.values():
            transforms.clear()

    def drop_samples(self) -> None:
        for source in list(self._waiting):
            self._reject_waiting(source, Cause.RESET)
        self._duplicates.clear()
        for stays in self.ground.stays.values():
            stays.passed = 0

    def _transforms_for(self, parameters: Parameters, robot: str) -> Transforms:
        topic = tf_topic(parameters, robot)
        if topic not in self.transforms:
            self.transforms[topic] = Transforms(topic, parameters, self._clock, self._ledger)
            if topic and self._make_tree:
                self.transforms[topic].open(self._make_tree)
        return self.transforms[topic]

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
        stamp = robot.stamps.read(message)
        sample = self._sample(name, robot.stamps, stamp, *robot.read_sensor(message))
        sample.time -= robot.delay
        sample.position = robot.place_of(message, sample.time, stamp)
        return sample

    def _read_placed(self, source: str, message: Any) -> Sample:
        point = message.position.x, message.position.y, message.position.z
        position, stamps = self.frame.position(*point), self._placed_stamps[source]
        stamp, reading = stamps.read(message), (message.value, message.variance)
        self._limits.require(*reading)
        sample = self._sample(source, stamps, stamp, *reading, position)
        if frame := self.frame.foreign(message):
            when = stamp if stamps.are_trusted else None
            carried = self._placed_transforms.carry(frame, point, when)
            sample.position = lambda: self.frame.position(*carried())
        return sample

    def _sample(
        self,
        source: str,
        stamps: Stamps,
        stamp: float | None,
        value: float,
        variance: float,
        position: Position = (),
    ) -> Sample:
        time = stamps.time_of(stamp)
        # Without a stamp, a repeated message looks the same as a steady reading.
        if stamp or (stamps.are_trusted and stamp is not None):
            self._duplicates[source].require_new((stamp, value, position))
        self._count_repeats(self._ledger.samples[source], source, value)
        return Sample(source, time, value, variance, self._clock.now, position)

    def _count_repeats(self, account: Account, source: str, value: float) -> None:
        """The readings count all the same, since clean air can read 0 for ever."""
        account.repeats = account.repeats + 1 if value == account.latest_value else 1
        account.latest_value = value
        if account.repeats == STUCK:
            text = f"{source} has read {value:g} {STUCK} times in a row: its sensor may be stuck"
            self._ledger.warn(account.topic, "stuck", text)

    def _place(self, sample: Sample, last_call: bool) -> bool:
        position = when_placed(sample.position, sample.time, sample.since, self._clock, last_call)
        if position is None:
            return False
        self.ground.follow(sample.source, sample.time, position)
        sample.position, sample.since = position, self._clock.now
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
