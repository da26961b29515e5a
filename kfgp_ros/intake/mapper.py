"""A whole flight's mapping without ROS: messages in, an estimator out."""

import math
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.core import FieldEstimator, Grid, Memory
from kfgp_ros.core.estimator import BLOCK_SIZE
from kfgp_ros.core.following import followed
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.intake import checkpoints
from kfgp_ros.intake.clock import Clock, Moment
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.gate import Gate
from kfgp_ros.intake.innovation import InnovationMonitor
from kfgp_ros.intake.ledger import Cause, Ledger, Rejection
from kfgp_ros.intake.pairing import Pairing
from kfgp_ros.intake.sample import Sample, as_columns
from kfgp_ros.intake.topics import InputTopic
from kfgp_ros.intake.validation import validate
from kfgp_ros.intake.wind import read_wind

# Samples gather for this many seconds, because a block costs much less than they do one by one.
GATHER = 0.25


class Mapper:
    """What the node runs, and what a bag is replayed through. It is for one thread.

    For each message, `advance` to its arrival and `add` it under its `input_topics` entry. Now
    and then, `absorb`. At the end, `finish`. `on_samples` sees every block that the filter took.
    """

    def __init__(
        self,
        parameters: Parameters,
        warn: Callable[[str], None],
        inform: Callable[[str], None],
        resume_from: Path | None = None,
        on_samples: Callable[[list[Sample]], None] = lambda _: None,
    ) -> None:
        validate(parameters)
        self.parameters = parameters
        frame = MapFrame(parameters, inform)
        self.estimator = (
            checkpoints.resume(resume_from, parameters, frame) if resume_from else self._prior()
        )
        self.ledger = Ledger(warn)
        self.ledger.wind.topic = parameters["wind.topic"]
        self.clock = Clock(parameters, self.estimator.time)
        self.pairing = Pairing(parameters, frame, self.clock, self.ledger)
        self.innovation = InnovationMonitor()
        self.queue: deque[Sample] = deque()
        self._gate = Gate(parameters, self._reject_outlier)
        self._latest_places: dict[str, tuple[float, ...]] = {}
        self._warn, self._on_samples = warn, on_samples
        self._jumped_since_save = False

    def advance(self, now: Moment) -> None:
        self.ledger.real_time = now.real
        if self.clock.advance(now):
            self._warn(f"the clock jumped back to {now.clock:.3f} s, so the map starts over")
            self._jumped_since_save = True
            self.pairing.clear()
            self.reset()

    def add(self, topic: InputTopic, message: Any) -> None:
        if topic.role == "pose":
            self.pairing.add_pose(topic.robot, message)
        elif topic.role == "measurement":
            self.pairing.add_measurement(topic.robot, message)
        elif topic.role == "placed":
            self.pairing.add_placed(message)
        else:
            self._add_wind(message)

    def miss(self, topic: InputTopic, cause: Cause, count: int) -> None:
        """Count messages that never arrived here."""
        if topic.robot:
            accounts = self.ledger.poses if topic.role == "pose" else self.ledger.samples
            account = accounts[topic.robot]
        else:
            account = self.ledger.wind if topic.role == "wind" else self.pairing.placed_account()
        self.ledger.miss(account, cause, count)

    def collect(self) -> None:
        """Queue the samples that can be placed, and shed those that have queued for too long."""
        stale = self.clock.now.real - self.parameters["timing.max_backlog"]
        while self.queue and self.queue[0].since.real < stale:
            self._reject(self.queue.popleft(), Cause.OVERLOAD)
        self.queue.extend(self.pairing.release())

    def absorb(self, budget: float = math.inf) -> None:
        """Collect, then run the filter on the queue for at most about `budget` real seconds."""
        self.collect()
        deadline = time.monotonic() + budget
        while self.queue:
            block = [self.queue.popleft() for _ in range(min(BLOCK_SIZE, len(self.queue)))]
            self._update(self._screened(block))
            if time.monotonic() > deadline:
                return
        self._update(self._gate.expire(self.clock.now.real - self.parameters["timing.max_wait"]))

    def finish(self) -> None:
        """Absorb all that can be, and count the rest as rejected."""
        self.queue.extend(self.pairing.release(last_call=True))
        self.absorb()
        self._update(self._gate.expire(math.inf))

    def reset(self) -> None:
        """Back to the prior, with the wind as it is."""
        self.pairing.drop_samples()
        for sample in (*self.queue, *self._gate.clear()):
            self._reject(sample, Cause.RESET)
        self.queue.clear()
        self._latest_places.clear()
        prior = self._prior()
        prior.set_wind(self.estimator.wind.tolist())
        self.estimator, self.innovation = prior, InnovationMonitor()

    def reconfigure(self, parameters: Parameters) -> None:
        """Take up new values of the live parameters: all of them, or with a ValueError none."""
        validate(parameters)
        self.estimator.set_memory(Memory.from_parameters(parameters))
        noise = (parameters["model.noise_variance"], parameters["model.relative_noise"])
        self.estimator.set_noise(*noise)
        for robot in set(self.parameters["robots"]) - set(parameters["robots"]):
            self._latest_places.pop(robot, None)
        self.pairing.set_robots(parameters)
        self.parameters = parameters

    def save(self, path: Path) -> None:
        # The jump may have been a clock that was not yet set, and the old map the wanted one.
        if self._jumped_since_save and path.exists():
            kept = path.replace(path.with_name(f"{path.name}.before_jump"))
            self._warn(f"the checkpoint from before the clock jumped back is kept as {kept}")
        self._jumped_since_save = False
        checkpoints.save(path, self.estimator, self.pairing.frame)

    @property
    def time(self) -> float:
        """The earliest time that the map can be read at: now, or a sample's if that is later."""
        latest = self.estimator.time
        return self.clock.now.clock if latest is None else max(self.clock.now.clock, latest)

    def grid_at(self, time: float) -> Grid:
        """The parameters' grid, where `grid.follow` puts it."""
        tracked = {name: robot.track.latest for name, robot in self.pairing.robots.items()}
        places = {**self._latest_places, **{name: at for name, at in tracked.items() if at}}
        return followed(
            Grid.from_parameters(self.parameters),
            self.parameters["grid.follow"],
            self.estimator.displacement(time),
            np.array(list(places.values())),
        )

    def _prior(self) -> FieldEstimator:
        return FieldEstimator.from_parameters(self.parameters)

    def _add_wind(self, message: Any) -> None:
        account = self.ledger.wind
        account.received += 1
        try:
            wind, since = read_wind(message, self.parameters, self.pairing.frame, self.clock)
        except Rejection as rejection:
            self.ledger.reject(account, rejection.cause, rejection.detail)
            return
        # The frame starts to drift with the first sample, so that must be in before a change.
        if self.estimator.time is None:
            self.absorb()
        self.estimator.set_wind(wind, since)
        account.used += 1
        account.latest_stamp = since

    def _screened(self, block: list[Sample]) -> list[Sample]:
        if not self._gate.is_on:
            return block
        try:
            return self._gate.screen(block, self.estimator.z_scores(*as_columns(block)).tolist())
        except ValueError:
            return block  # the update will refuse it too, and count it

    def _update(self, block: list[Sample]) -> None:
        if not block:
            return
        before = self.estimator.squared_innovations
        try:
            self.estimator.update(*as_columns(block))
        except Exception as error:  # the user's own policy runs in here
            for sample in block:
                self._reject(sample, Cause.FILTER_ERROR, repr(error))
            return
        self.innovation.add(self.estimator.squared_innovations - before, len(block))
        for sample in block:
            self.ledger.samples[sample.source].used += 1
            self._latest_places[sample.source] = sample.position
        self._on_samples(block)

    def _reject(self, sample: Sample, cause: Cause, detail: str = "") -> None:
        self.ledger.reject(self.ledger.samples[sample.source], cause, detail)

    def _reject_outlier(self, sample: Sample, z: float) -> None:
        self._reject(sample, Cause.OUTLIER, f"{sample.value:g}, {z:+.0f} standard deviations off")
