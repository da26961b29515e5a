"""Sensors that give one number again and again: while not ready, between updates, or at a limit.

A floor is no fault: clear air reads 0, and so do most counts. Nor is a coarse last digit.
"""

import math
from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.checks.finding import Finding
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.intake.track import Position

_RUNS_KEPT, _FEWEST_RUNS = 256, 8
# A placeholder lies so many of the other readings' steps away from its neighbours.
_PLACEHOLDER_STEPS = 8.0
_LEAST_HOLD = 1.5  # seconds
# Steps of so many times the finest are the field's or the noise's, and not the last digit's.
_COARSE = 2.5


@dataclass(slots=True)
class _Run:
    """Equal readings in a row."""

    value: float
    start: float
    place: Position
    end: float
    count: int = 1
    has_moved: bool = False


class RepeatCheck:
    """Of one source. `add` readings, `review` them now and then, and ask for each one's `fault`."""

    def __init__(self) -> None:
        self.findings: dict[str, Finding] = {}
        self._runs: deque[_Run] = deque(maxlen=_RUNS_KEPT)
        self._lowest, self._highest = np.inf, -np.inf
        self._placeholder, self._hold, self._ceiling = np.nan, 0.0, np.nan
        self._kept = (-np.inf, np.nan)  # the latest time and value without a fault

    def add(self, time: float, value: float, place: Position) -> None:
        if self._runs and (run := self._runs[-1]).value == value:
            run.count, run.end, run.has_moved = (
                run.count + 1,
                time,
                run.has_moved or math.dist(place, run.place) > 1,
            )
        else:
            self._runs.append(_Run(value, time, place, time))
            self._lowest, self._highest = min(self._lowest, value), max(self._highest, value)

    def fault(self, time: float, value: float) -> Cause | None:
        """Why this reading is none, if so. Ask for each in turn."""
        if value == self._placeholder:
            text = f"it reads {value:g} between its real readings, as if not ready"
            self.findings["placeholder"] = Finding(text, Cause.NOT_READY.value, time)
            return Cause.NOT_READY
        if value == self._kept[1] and time - self._kept[0] < 1.5 * self._hold:
            text = f"it holds each value for {self._hold:.2g} s"
            self.findings["held"] = Finding(text, Cause.REPEATED.value, time)
            return Cause.REPEATED
        self._kept = time, value
        return None

    def review(self) -> None:
        if self._ceiling < self._highest:
            self._ceiling = np.nan
            del self.findings["saturated"]
        runs = list(self._runs)
        if len({run.value for run in runs}) == sum(run.count for run in runs):
            self._hold = 0.0
            return
        self._seek_placeholder(runs)
        if len(runs := [run for run in runs if run.value != self._placeholder]) < _FEWEST_RUNS:
            return
        values = np.array([run.value for run in runs])
        if len(distinct := np.unique(values)) > 4:
            steps = np.abs(np.diff(values)) / np.diff(distinct).min()
            self._seek_hold(runs[-25:], steps[-24:])
            self._seek_ceiling(runs, steps)
            self._seek_stuck(runs, values, steps)

    def _seek_placeholder(self, runs: list[_Run]) -> None:
        values = np.array([run.value for run in runs])
        ((value, visits),) = Counter(values.tolist()).most_common(1)
        real = values[values != value]
        if visits < 4 or len(real) < _FEWEST_RUNS or len(distinct := np.unique(real)) < 3:
            return
        step = max(np.median(np.abs(np.diff(real))), np.diff(distinct).min())
        is_beside = np.convolve(values == value, [1, 0, 1], "same")[values != value] > 0
        gaps = np.abs(real - value)
        # Beside a limit of detection the readings are the lowest there are, and clear air lasts.
        is_edge = is_beside.mean() < 0.5 and np.median(gaps[is_beside]) < np.quantile(gaps, 0.25)
        lengths = [run.count for run in runs if run.value == value]
        is_floor = is_edge or max(lengths) > max(20, 10 * np.median(lengths))
        if np.quantile(gaps[is_beside], 0.25) > _PLACEHOLDER_STEPS * step and not is_floor:
            self._placeholder = value
        elif value == self._placeholder and (is_floor or gaps.min() < 2 * step):
            self._placeholder = np.nan

    def _seek_hold(self, runs: list[_Run], steps: Array) -> None:
        """A sensor updates by its clock, and a coarse last digit changes when it will."""
        spans, counts = np.diff([run.start for run in runs]), [run.count for run in runs[:-1]]
        hold = float(np.median(spans))
        is_regular = np.mean(np.abs(spans - hold) <= hold * max(0.2, 1.1 / np.median(counts))) > 0.7
        is_held = is_regular and np.quantile(counts, 0.25) >= 2
        self._hold = hold if is_held and hold >= _LEAST_HOLD and np.median(steps) > _COARSE else 0

    def _seek_ceiling(self, runs: list[_Run], steps: Array) -> None:
        """Readings thin out towards a real peak, and pile up at a limit."""
        if not (tops := [run for run in runs if run.value == self._highest]):
            return
        counts: Counter[float] = Counter()
        for run in runs:
            counts[run.value] += run.count
        top, *below = sorted(counts, reverse=True)[:5]
        is_piled = counts[top] >= 4 * max(counts[value] for value in below)
        is_near = np.array([run.value >= below[-1] for run in runs])
        is_steep = np.median(steps[is_near[1:] | is_near[:-1]]) > 1.5
        if top == self._ceiling or (is_piled and is_steep and any(run.has_moved for run in tops)):
            self._ceiling, text = top, f"it saturates at {top:g}"
            advice = "the map's peaks are too low; use a wider range of the sensor"
            self.findings["saturated"] = Finding(text, advice, tops[-1].end, lingers=True)

    def _seek_stuck(self, runs: list[_Run], values: Array, steps: Array) -> None:
        """Within the range of a lively sensor's readings, or far outside it."""
        counts = np.array([run.count for run in runs])
        for index in np.flatnonzero(counts >= 10 * np.quantile(counts, 0.9)):
            run, around = runs[index], values[max(index - 20, 0) : index + 21]
            others = around[around != run.value]
            is_inside = self._lowest < run.value < self._highest and run.count >= 20
            was_lively = index > 4 and np.median(steps[index - 5 : index]) > _COARSE
            is_far = len(others) >= 15 and np.abs(others - run.value).min() > 10 * np.ptp(others)
            if is_far or (run.has_moved and is_inside and was_lively):
                text = f"it stuck at {run.value:g} for {run.count} readings, unlike its others"
                advice = "check the sensor; inputs.measurement.valid_range leaves out codes"
                self.findings["stuck"] = Finding(text, advice, run.end, lingers=bool(is_far))
