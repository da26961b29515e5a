"""A whole flight's mapping without ROS: messages in, placed samples on to the mapper."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.core import FieldEstimator, Grid, Memory, Model
from kfgp_ros.core.estimator import BLOCK_SIZE
from kfgp_ros.core.field_map import FieldMap
from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.mapper import Fates, Mapper
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.clock import Clock, Moment
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Cause, Ledger, Rejection
from kfgp_ros.intake.pairing import Pairing, Sample, as_samples
from kfgp_ros.intake.readings import read_wind
from kfgp_ros.intake.topics import InputTopic, validate
from kfgp_ros.parameters import Parameters

# Samples gather for this many seconds, because a block costs much less than they do one by one.
GATHER = 0.25


class Pipeline:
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
        on_samples: Callable[[Samples], None] = lambda _: None,
    ) -> None:
        validate(parameters, with_grid=False)
        frame = MapFrame(parameters, inform)
        self.mapper = Mapper(
            parameters,
            Fates(self._count_used, self._reject_outlier, self._reject_refused),
            _resumed(resume_from, parameters, frame) if resume_from else None,
        )
        self.ledger = Ledger(warn)
        self.ledger.wind.topic = parameters["wind.topic"]
        self.clock = Clock(parameters, self.estimator.time)
        self.pairing = Pairing(parameters, frame, self.clock, self.ledger)
        self.queue: deque[Sample] = deque()
        self._warn, self._on_samples = warn, on_samples
        self._jumped_since_save = False

    @property
    def parameters(self) -> Parameters:
        return self.mapper.parameters

    @property
    def estimator(self) -> FieldEstimator:
        return self.mapper.estimator

    def advance(self, now: Moment) -> bool:
        """Whether the map has started over."""
        self.ledger.real_time = now.real
        if jumped := self.clock.advance(now):
            text = f"jumped back to {now.clock:.3f} s, so the map starts over"
            self.ledger.first_warnings.setdefault(("clock", "jump"), f"the clock {text}")
            self._warn(f"the clock {text}")
            self._jumped_since_save = True
            self.pairing.clear()
            self.reset()
        return jumped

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
            self._reject(self.queue.popleft().source, Cause.OVERLOAD)
        self.queue.extend(self.pairing.release())

    def absorb(self, budget: float = math.inf) -> None:
        """Collect, then run the filter on the queue for at most about `budget` real seconds."""
        self.collect()
        deadline = time.monotonic() + budget
        while self.queue:
            block = [self.queue.popleft() for _ in range(min(BLOCK_SIZE, len(self.queue)))]
            self.mapper.feed(as_samples(block), block[-1].since.real)
            if time.monotonic() > deadline:
                return
        self.mapper.release(self.clock.now.real - self.parameters["timing.max_wait"])

    def finish(self) -> None:
        """Absorb all that can be, and count the rest as rejected."""
        self.queue.extend(self.pairing.release(last_call=True))
        self.absorb()
        self.mapper.release()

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
        if self._jumped_since_save and path.exists():
            kept = path.replace(path.with_name(f"{path.name}.before_jump"))
            self._warn(f"the checkpoint from before the clock jumped back is kept as {kept}")
        self._jumped_since_save = False
        self.estimator.notes = _notes(self.pairing.frame)
        self.estimator.save(path)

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

    def _add_wind(self, message: Any) -> None:
        account = self.ledger.wind
        account.received += 1
        try:
            wind, since = read_wind(message, self.parameters, self.pairing.frame, self.clock)
        except Rejection as rejection:
            self.ledger.reject(account, rejection.cause, rejection.detail)
            return
        self.estimator.set_wind(wind, since)
        account.used += 1
        account.latest_stamp = since

    def _count_used(self, samples: Samples) -> None:
        for source, count in Counter(samples.labels).items():
            self.ledger.samples[source].used += count
        self._on_samples(samples)

    def _reject(self, source: str, cause: Cause, detail: str = "") -> None:
        self.ledger.reject(self.ledger.samples[source], cause, detail)

    def _reject_outlier(self, sample: Samples, z: float) -> None:
        detail = f"{sample.values[0]:g}, {z:+.0f} standard deviations off"
        self._reject(sample.labels[0], Cause.OUTLIER, detail)

    def _reject_refused(self, samples: Samples, error: Exception) -> None:
        for source in samples.labels:
            self._reject(source, Cause.FILTER_ERROR, repr(error))


def _resumed(path: Path, parameters: Parameters, frame: MapFrame) -> FieldEstimator:
    """The stored estimator, if it is of this model and frame. The frame takes up its datum."""
    model, memory = Model.from_parameters(parameters), Memory.from_parameters(parameters)
    estimator = FieldEstimator.load(path, model, memory, threads=parameters["threads"])
    for name, value in _notes(frame).items():
        if value and (stored := estimator.notes.get(name)) and stored != value:
            raise ValueError(f"checkpoint {path}: {name} is {stored} there and {value} here")
    if datum := estimator.notes.get("datum"):
        frame.datum = Datum(*datum)
    return estimator


def _notes(frame: MapFrame) -> dict[str, object]:
    return {"frame_id": frame.name, "datum": frame.datum and list(astuple(frame.datum))}
