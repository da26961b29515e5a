"""A whole flight's mapping without ROS: messages in, placed samples on to the mapper."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.core.estimator import BLOCK_SIZE
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.mapper import Mapper, Outcome
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.checkpoints import notes_on, resumed, set_aside
from kfgp_ros.intake.clock import Clock, Moment
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Account, Cause, Ledger
from kfgp_ros.intake.pairing import Pairing, Sample, as_samples
from kfgp_ros.intake.topics import InputTopic, validate
from kfgp_ros.intake.wind import WindGate
from kfgp_ros.parameters import Parameters

# Samples gather for this many seconds, because a block costs much less than they do one by one.
GATHER = 0.25


class Pipeline:
    """What the node runs, and what a bag is replayed through. It is for one thread.

    For each message, `advance` to its arrival and `add` it under its `input_topics` entry. Now
    and then, `absorb`. At the end, `finish`. `on_samples` sees every block that the filter took,
    and `on_wind` every wind. `is_known` may mark the samples that came by another way already.
    """

    def __init__(
        self,
        parameters: Parameters,
        warn: Callable[[str], None],
        inform: Callable[[str], None],
        resume_from: Path | None = None,
        on_samples: Callable[[Samples], None] = lambda _: None,
    ) -> None:
        validate(parameters, with_grid=False)
        frame = MapFrame(parameters, inform)
        self.mapper = Mapper(
            parameters,
            resumed(resume_from, parameters, frame) if resume_from else None,
        )
        self.ledger = Ledger(warn)
        self.ledger.wind.topic = parameters["wind.topic"]
        shift = self.estimator.notes.get("clock_shift", 0.0)
        self.clock = Clock(parameters, self.estimator.time, shift)
        self.pairing = Pairing(parameters, frame, self.clock, self.ledger)
        self.queue: deque[Sample] = deque()
        self.on_samples = on_samples
        self.on_wind: Callable[[list[float], float], None] = lambda wind, since: None
        self.is_known: Callable[[Samples], NDArray[np.bool_]] | None = None
        self._wind = WindGate(
            parameters, frame, self.clock, self.ledger, self.estimator.wind.tolist(), self._set_wind
        )
        self._warn = warn
        self._began: float | None = None  # in real time
        self._jumped_since_save = False
        self._saved_an_empty_map = bool(resume_from) and not self.estimator.sample_count

    @property
    def parameters(self) -> Parameters:
        return self.mapper.parameters

    @property
    def estimator(self) -> FieldEstimator:
        return self.mapper.estimator

    def advance(self, now: Moment) -> bool:
        """Whether the map has started over."""
        self.ledger.real_time = now.real
        shift = self.clock.shift
        if jumped := self.clock.advance(now):
            text = f"it jumped back to {now.clock:.3f} s, so the map starts over"
            self.ledger.warn(self.ledger.clock.topic, "jump", text)
            self._jumped_since_save = True
            self.pairing.clear()
            self._wind.clear()
            self.reset()
        elif step := self.clock.shift - shift:
            text = f"the system clock was stepped by {step:+.1f} s"
            self.ledger.flag(self.ledger.clock, "step", text, "the map is kept")
            self.pairing.drop_transforms()
        return jumped

    def add(self, topic: InputTopic, message: Any) -> None:
        if topic.role == "pose":
            self.pairing.add_pose(topic.robot, message)
        elif topic.role == "measurement":
            self.pairing.add_measurement(topic.robot, message)
        elif topic.role == "placed":
            self.pairing.add_placed(message)
        elif topic.role == "wind":
            self._wind.add(message)
        else:
            self.pairing.transforms[topic.tf_topic].add(message, topic.role == "tf_static")

    def miss(self, topic: InputTopic, cause: Cause, count: int) -> None:
        """Count messages that never arrived here."""
        if topic.tf_topic and not self.pairing.transforms[topic.tf_topic].is_needed:
            return
        self.ledger.miss(self._account_of(topic), cause, count)

    def collect(self) -> None:
        """Queue the samples that can be placed, and shed those that have queued for too long."""
        stale = self.clock.now.real - self.parameters["timing.max_backlog"]
        while self.queue and self.queue[0].since.real < stale:
            self._reject(self.queue.popleft().source, Cause.OVERLOAD)
        self._wind.tick()
        self.queue.extend(self.pairing.release())
        self._report_clock()

    def absorb(self, budget: float = math.inf) -> None:
        """Collect, then run the filter on the queue for at most about `budget` real seconds."""
        self.collect()
        deadline = time.monotonic() + budget
        while self.queue:
            block = [self.queue.popleft() for _ in range(min(BLOCK_SIZE, len(self.queue)))]
            samples = self._unknown(as_samples(block))
            if len(samples := self.pairing.ground.aloft(samples, self.estimator)):
                self._account_for(self.mapper.feed(samples, block[-1].since.real))
            if time.monotonic() > deadline:
                return
        before = self.clock.now.real - self.parameters["timing.max_wait"]
        self._account_for(self.mapper.release(before))

    def finish(self) -> None:
        """Absorb all that can be, and count the rest as rejected."""
        self._wind.tick(last_call=True)
        self.queue.extend(self.pairing.release(last_call=True))
        self.absorb()
        self._account_for(self.mapper.release())

    def reset(self) -> None:
        """Back to the prior, with the wind as it is."""
        self.pairing.drop_samples()
        held = [source for samples in self.mapper.reset() for source in samples.labels]
        for source in (*(sample.source for sample in self.queue), *held):
            self._reject(source, Cause.RESET)
        self.queue.clear()

    def reconfigure(self, parameters: Parameters) -> None:
        """Take up new values of the live parameters: all of them, or with a ValueError none."""
        validate(parameters)
        self.mapper.reconfigure(parameters)
        self.pairing.set_robots(parameters)

    def save(self, path: Path) -> None:
        # The jump may have been a clock that was not yet set, and the old map the wanted one.
        if self._jumped_since_save and path.exists() and not self._saved_an_empty_map:
            kept = set_aside(path)
            self._warn(f"the checkpoint from before the clock jumped back is kept as {kept}")
        self._jumped_since_save = False
        self.estimator.notes.update(notes_on(self.pairing.frame), clock_shift=self.clock.shift)
        self.estimator.save(path)
        self._saved_an_empty_map = not self.estimator.sample_count

    @property
    def time(self) -> float:
        """The earliest time that the map can be read at: now, or a sample's if that is later."""
        latest = self.estimator.time
        return self.clock.now.clock if latest is None else max(self.clock.now.clock, latest)

    def grid_at(self, time: float) -> Grid:
        return self.mapper.grid_at(time, self._robots)

    def map(self) -> FieldMap:
        """The one to publish now."""
        return self.mapper.map_at(self.time, self._robots)

    @property
    def _robots(self) -> dict[str, Array]:
        tracked = {name: robot.track.latest for name, robot in self.pairing.robots.items()}
        return {name: np.array(place) for name, place in tracked.items() if place}

    def _account_of(self, topic: InputTopic) -> Account:
        if topic.tf_topic:
            return self.pairing.transforms[topic.tf_topic].account
        if topic.robot:
            return (self.ledger.poses if topic.role == "pose" else self.ledger.samples)[topic.robot]
        return self.ledger.wind if topic.role == "wind" else self.pairing.placed_account()

    def _report_clock(self) -> None:
        """A simulator gets a little while to start."""
        now = self.clock.now.real
        self._began = now if self._began is None else self._began
        is_due = self.clock.has_started or now - self._began > self.parameters["timing.max_wait"]
        if is_due and (fault := self.clock.fault):
            self.ledger.warn(self.ledger.clock.topic, "fault", fault)

    def _set_wind(self, wind: list[float], since: float) -> None:
        self.estimator.set_wind(wind, since)
        self.on_wind(wind, since)

    def _unknown(self, samples: Samples) -> Samples:
        if self.is_known is None:
            return samples
        is_known = self.is_known(samples)
        for source in samples[is_known].labels:
            self._reject(source, Cause.DUPLICATE)
        return samples[~is_known]

    def _account_for(self, outcome: Outcome) -> None:
        for samples in outcome.used:
            for source, count in Counter(samples.labels).items():
                self.ledger.samples[source].used += count
            self.on_samples(samples)
        for sample, z in outcome.outliers:
            detail = f"{sample.values[0]:g}, {z:+.0f} standard deviations off"
            self._reject(sample.labels[0], Cause.OUTLIER, detail)
        for samples, error in outcome.refused:
            for source in samples.labels:
                self._reject(source, Cause.FILTER_ERROR, repr(error))

    def _reject(self, source: str, cause: Cause, detail: str = "") -> None:
        self.ledger.reject(self.ledger.samples[source], cause, detail)
