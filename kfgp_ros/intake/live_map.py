"""The node's mapping without ROS: the pipeline's samples, queued for the mapper."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.core.estimator import BLOCK_SIZE
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.mapper import Mapper, Outcome
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.checkpoints import notes_on, resumed, set_aside
from kfgp_ros.intake.checks.positions import PositionCheck
from kfgp_ros.intake.checks.watch import Watch
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.intake.pairing import Sample, as_samples
from kfgp_ros.intake.pipeline import Pipeline
from kfgp_ros.intake.topics import validate
from kfgp_ros.parameters import Parameters


class LiveMap(Pipeline):
    """Now and then, `absorb`; at the end, `finish`.

    `on_placed` sees each block that comes, and `on_samples` each that is used. `is_known` may mark
    the samples that came by another way already.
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
        past = resumed(resume_from, parameters, frame) if resume_from else None
        self.mapper = Mapper(parameters, past)
        super().__init__(parameters, frame, warn, lambda *new: self.estimator.set_wind(*new), past)
        self.watch = Watch(self._position_check)
        self.on_placed: Callable[[Samples], None] = lambda samples: None
        self.queue: deque[Sample] = deque()
        self.on_samples = on_samples
        self.is_known: Callable[[Samples], NDArray[np.bool_]] | None = None
        self._warn = warn
        self._jumped_since_save = False
        self._saved_an_empty_map = bool(resume_from) and not self.estimator.sample_count

    @property
    def estimator(self) -> FieldEstimator:
        return self.mapper.estimator

    def advance(self, now: Moment) -> bool:
        if jumped := super().advance(now):
            self._jumped_since_save = True
            self.reset()
        return jumped

    def collect(self, last_call: bool = False) -> None:
        """Queue the samples that can be placed, and shed those that have queued for too long."""
        stale = self.clock.now.real - self.parameters["timing.max_backlog"]
        while self.queue and self.queue[0].since.real < stale:
            self._reject(self.queue.popleft().source, Cause.OVERLOAD)
        if placed := self.placed(last_call):
            samples = as_samples(placed)
            self.on_placed(samples)
            faults = self.faults(samples)
            for row, cause in faults.items():
                self._reject(placed[row].source, cause)
            self.queue.extend(each for row, each in enumerate(placed) if row not in faults)

    def faults(self, samples: Samples) -> dict[int, Cause]:
        """Shows them to the watch. With the gate off, it only warns."""
        faults = self.watch.faults(samples)
        return faults if self.parameters["gate.deviations"] else {}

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
        self.collect(last_call=True)
        self.absorb()
        self._account_for(self.mapper.release())

    def reset(self) -> None:
        """Back to the prior, with the wind as it is."""
        self.pairing.drop_samples()
        held = [source for samples in self.mapper.reset() for source in samples.labels]
        for source in (*(sample.source for sample in self.queue), *held):
            self._reject(source, Cause.RESET)
        self.queue.clear()
        self.watch.clear()
        for robot in self.pairing.robots.values():
            robot.check_positions_anew()

    def reconfigure(self, parameters: Parameters) -> None:
        """Take up new values of the live parameters: all of them, or with a ValueError none."""
        validate(parameters)
        self.mapper.reconfigure(parameters)
        self.pairing.set_robots(parameters)
        self.parameters = parameters

    def save(self, path: Path) -> None:
        # The jump may have been a clock that was not yet set, and the old map the wanted one.
        if self._jumped_since_save and path.exists() and not self._saved_an_empty_map:
            kept = set_aside(path)
            self._warn(f"the checkpoint from before the clock jumped back is kept as {kept}")
        self._jumped_since_save = False
        self.estimator.notes.update(notes_on(self.pairing.frame), clock_shift=self.clock.shift)
        self.estimator.notes.update({name: self.parameters[name] for name in ("quantity", "unit")})
        if self.estimator.time is not None:
            self.estimator.notes["grid"] = asdict(self.grid_at(self.estimator.time))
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

    def _position_check(self, source: str) -> PositionCheck | None:
        """For samples that come placed, or by TF. A peer checks its own."""
        robot = self.pairing.robots.get(source)
        if source not in self.ledger.samples or (robot and not robot.is_placed_by_tf):
            return None
        return PositionCheck(
            None if self.pairing.frame.datum else (0.0,) * self.parameters.dimension
        )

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
