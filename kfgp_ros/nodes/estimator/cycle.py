"""What the worker does between messages: filter, share, learn, report, save and publish."""

import math
import time
from functools import partial
from pathlib import Path

from kfgp_ros.core.estimator import BLOCK_SIZE
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.health import joined
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.pipeline import GATHER
from kfgp_ros.logs.readers.record import Record
from kfgp_ros.nodes.estimator.background import BackgroundLearning
from kfgp_ros.nodes.estimator.diagnostics import Diagnostics
from kfgp_ros.nodes.estimator.fleet import FleetLink
from kfgp_ros.nodes.estimator.outputs import Outputs
from kfgp_ros.nodes.running import SchemaNode

# Under overload the filter yields after this long, so that grids and services go on.
_FILTER_BUDGET = 0.5


class Cycle:
    """Times here are real ones, in seconds, unless they are a `Moment`."""

    def __init__(
        self, node: SchemaNode, pipeline: LiveMap, checkpoint: Path | None, resumed: bool
    ) -> None:
        self._logger, self._pipeline, self._checkpoint = node.get_logger(), pipeline, checkpoint
        self._learning = self._fleet = None
        if pipeline.estimator.is_learning:
            warn = partial(self._logger.warning, throttle_duration_sec=10)
            self._learning = BackgroundLearning(pipeline.mapper, warn)
        if pipeline.parameters["fleet.share"]:
            self._fleet = FleetLink(node, pipeline, checkpoint, resumed)
        self._outputs = Outputs(node, pipeline)
        self._diagnostics = Diagnostics(node, pipeline, self._learning, self._fleet)
        # What was sent is taken up again only beside a checkpoint, so there must be one early.
        self._awaits_first_save = bool(self._fleet and not resumed)
        self._timings = {"update": 0.0, "grid": 0.0}
        self._last_grid = Moment(-math.inf, -math.inf)
        self._absorbed_at = self._reported_at = self._rested_until = -math.inf
        self._saved_at = time.monotonic()
        self._save_problem = self._record_problem = ""
        self._record, self._jumps = None, 0
        if path := pipeline.parameters["record.path"]:
            self._record = Record(Path(path).expanduser().resolve(), pipeline.parameters)
        pipeline.on_placed = self._take_placed

    def __call__(self) -> None:
        pipeline, now = self._pipeline, time.monotonic()
        grid_is_due = self._grid_is_due()
        pipeline.collect()
        if self._fleet:
            self._fleet.receive(_FILTER_BUDGET)
        if grid_is_due or len(pipeline.queue) >= BLOCK_SIZE or now - self._absorbed_at >= GATHER:
            self._absorb()
            self._end_needless_rest(spent=time.monotonic() - now)
        if self._fleet:
            self._fleet.send()
        self._outputs.publish_datum()
        self._outputs.publish_model()
        self._outputs.placed.publish_if_due()
        self._outputs.summary.publish_if_ready()
        # A report moves a little to go with a grid, and then counts exactly what that grid holds.
        period = pipeline.parameters["diagnostics.period"] * (0.75 if grid_is_due else 1.25)
        if now - self._reported_at >= period:
            self._reported_at = now
            self._diagnostics.publish(
                self._timings, joined(self._save_problem, self._record_problem)
            )
        if self._checkpoint and self._save_is_due(now):
            self.save()
        if grid_is_due:
            self._publish_grid()
        # Right after a grid, a swap has the most time before the next.
        if self._learning and (grid_is_due or pipeline.parameters["grid.rate"] < 1):
            self._learning.step()

    def close(self) -> str:
        """Once the worker has stopped. Returns what went wrong, if anything."""
        if self._learning:
            self._learning.close()
        if self._checkpoint or self._fleet or self._record:
            self._pipeline.absorb(budget=1.0)
        problem = self.save() if self._checkpoint else ""
        if self._fleet:
            self._fleet.close()
        if self._record:
            self._record.close()
        return problem

    def hasten_grid(self) -> None:
        """The latched grid is out of date, so the next one goes out at once."""
        self._last_grid, self._rested_until = Moment(-math.inf, -math.inf), -math.inf

    def save(self) -> str:
        """Write the checkpoint. Returns what went wrong, if anything."""
        if self._checkpoint is None:
            return "checkpoint.path is not set"
        self._awaits_first_save = False
        if self._fleet:  # the checkpoint must hold no sample that has no number yet
            self._fleet.send(at_once=True)
            self._fleet.exchange.annotate()
        try:
            self._pipeline.save(self._checkpoint)
            self._save_problem = ""
        except OSError as error:
            self._save_problem = f"the checkpoint was not written: {error}"
            self._logger.error(self._save_problem, throttle_duration_sec=10)
        self._saved_at = time.monotonic()
        return self._save_problem

    def _take_placed(self, samples: Samples) -> None:
        self._outputs.placed.add(samples)
        if self._record:
            self._write_down(self._record, samples)

    def _write_down(self, record: Record, samples: Samples) -> None:
        pipeline = self._pipeline
        try:
            if self._jumps != pipeline.clock.jumps:
                record.start_over()
                self._jumps = pipeline.clock.jumps
            if len(samples):
                record.add(samples, pipeline.pairing.frame.datum)
                self._record_problem = ""
        except OSError as error:
            self._record_problem = f"samples were not written to {record.path}: {error}"
            self._logger.error(self._record_problem, throttle_duration_sec=10)

    def _absorb(self) -> None:
        before, started = self._pipeline.estimator.sample_count, time.monotonic()
        if self._fleet:  # first, since they are older
            self._fleet.exchange.absorb(_FILTER_BUDGET)
        self._pipeline.absorb(_FILTER_BUDGET)
        self._absorbed_at = time.monotonic()
        if self._pipeline.estimator.sample_count != before:
            self._timings["update"] = self._absorbed_at - started

    def _end_needless_rest(self, spent: float) -> None:
        """Tiles absorb their last samples when read, so a grid's time is often the filter's."""
        is_caught_up = spent < _FILTER_BUDGET
        if is_caught_up and self._timings["grid"] * self._pipeline.parameters["grid.rate"] < 1:
            self._rested_until = -math.inf

    def _save_is_due(self, now: float) -> bool:
        if self._awaits_first_save and self._pipeline.estimator.sample_count:
            return True
        return 0 < self._pipeline.parameters["checkpoint.period"] <= now - self._saved_at

    def _grid_is_due(self) -> bool:
        rate = self._pipeline.parameters["grid.rate"]
        is_rested = time.monotonic() >= self._rested_until
        return bool(rate and is_rested and rate * self._since_last_grid() >= 1)

    def _since_last_grid(self) -> float:
        """By the faster clock, so that a paused simulator still shows its last samples."""
        now, last = self._pipeline.clock.now, self._last_grid
        return max(abs(now.clock - last.clock), now.real - last.real)

    def _publish_grid(self) -> None:
        now, period = self._pipeline.clock.now, 1 / self._pipeline.parameters["grid.rate"]
        # Counting from when the grid was due keeps the rate, although ticks are coarse.
        lateness = self._since_last_grid() - period
        lateness = min(lateness, now.real - self._last_grid.real) if lateness < period else 0.0
        self._last_grid = Moment(now.clock - lateness, now.real - lateness)
        started = time.monotonic()
        self._outputs.publish_map()
        self._timings["grid"] = time.monotonic() - started
        # Under load, grids get at most half of the worker's time; the samples need the rest.
        self._rested_until = time.monotonic() + self._timings["grid"]
