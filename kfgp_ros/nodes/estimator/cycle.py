"""What the worker does between batches of messages: filter, grid, diagnostics and checkpoint."""

import math
import time
from pathlib import Path

from rclpy.node import Node

from kfgp_ros.core.estimator import BLOCK_SIZE
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.pipeline import GATHER, Pipeline
from kfgp_ros.nodes.estimator.diagnostics import Diagnostics
from kfgp_ros.nodes.estimator.outputs import Outputs

# Under overload the filter yields after this long, so that grids and services go on.
_FILTER_BUDGET = 0.5


class Cycle:
    """Times here are real ones, in seconds, unless they are a `Moment`."""

    def __init__(self, node: Node, pipeline: Pipeline, checkpoint: Path | None) -> None:
        self._logger, self._pipeline, self._checkpoint = node.get_logger(), pipeline, checkpoint
        self._outputs, self._diagnostics = Outputs(node, pipeline), Diagnostics(node, pipeline)
        self._timings = {"update": 0.0, "grid": 0.0}
        self._last_grid = Moment(-math.inf, -math.inf)
        self._absorbed_at = self._reported_at = self._rested_until = -math.inf
        self._saved_at = time.monotonic()
        self._save_problem = ""

    def __call__(self) -> None:
        pipeline, now = self._pipeline, time.monotonic()
        grid_is_due = self._grid_is_due()
        pipeline.collect()
        if grid_is_due or len(pipeline.queue) >= BLOCK_SIZE or now - self._absorbed_at >= GATHER:
            self._absorb()
        self._outputs.publish_datum()
        # A report moves a little to go with a grid, and then counts exactly what that grid holds.
        period = pipeline.parameters["diagnostics.period"] * (0.75 if grid_is_due else 1.25)
        if now - self._reported_at >= period:
            self._reported_at = now
            self._diagnostics.publish(self._timings, self._save_problem)
        if (
            self._checkpoint
            and 0 < pipeline.parameters["checkpoint.period"] <= now - self._saved_at
        ):
            self.save()
        if grid_is_due:
            self._publish_grid()

    def hasten_grid(self) -> None:
        """The latched grid is out of date, so the next one goes out at once."""
        self._last_grid, self._rested_until = Moment(-math.inf, -math.inf), -math.inf

    def save(self) -> str:
        """Write the checkpoint. Returns what went wrong, if anything."""
        if self._checkpoint is None:
            return "checkpoint.path is not set"
        try:
            self._pipeline.save(self._checkpoint)
            self._save_problem = ""
        except OSError as error:
            self._save_problem = f"the checkpoint was not written: {error}"
            self._logger.error(self._save_problem, throttle_duration_sec=10)
        self._saved_at = time.monotonic()
        return self._save_problem

    def _absorb(self) -> None:
        had_work, started = bool(self._pipeline.queue), time.monotonic()
        self._pipeline.absorb(_FILTER_BUDGET)
        self._absorbed_at = time.monotonic()
        if had_work:
            self._timings["update"] = self._absorbed_at - started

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
        # Grids get at most half of the worker's time; the samples need the rest.
        self._rested_until = time.monotonic() + self._timings["grid"]
