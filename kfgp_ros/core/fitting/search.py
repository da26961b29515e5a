"""The way from no guess at all to the most likely model."""

import itertools
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from kfgp_ros.core.fitting import unknowns as names
from kfgp_ros.core.fitting.optimiser import Problem
from kfgp_ros.core.fitting.patches import Patches, in_length_scales, in_time
from kfgp_ros.core.fitting.unknowns import Unknown
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters


@dataclass(frozen=True)
class Candidate:
    """A pair of kernels with its own best numbers."""

    parameters: Parameters
    negative_log_likelihood: float

    @property
    def kernels(self) -> tuple[str, str]:
        return self.parameters[names.SPACE_KERNEL], self.parameters[names.TIME_KERNEL]


class Search:
    """Holds the best parameters so far. Only the names in `free` ever change."""

    def __init__(self, readings: Samples, start: Parameters, free: Collection[str]) -> None:
        self.best = start
        self.unknowns = [each for each in names.field_unknowns(readings) if each.name in free]
        self._readings, self._free = readings, free
        self._random = np.random.default_rng(0)
        self._patches = Patches.cut(readings, in_time(readings), 6, self._random)

    @property
    def problem(self) -> Problem:
        return self._problem(self.best)

    def scan_scales(self) -> None:
        """Try length scales over four orders of magnitude, since a far guess has no slope."""
        readings = self._readings
        variance, duration = readings.values.var(), readings.duration or 1.0
        plain = {
            names.MEAN: readings.values.mean(),
            names.VARIANCE: variance,
            names.NOISE: variance / 20,
            names.BIAS_VARIANCE: variance / 4,
            names.BIAS_SCALE: duration,
        }
        self._take_best_of(
            plain | {names.SPACE_SCALE: names.reaches(readings) / 3.0**i, names.TIME_SCALE: time}
            for i in range(9)
            for time in duration / 8.0 ** np.arange(5)
        )

    def scan_winds(self) -> None:
        """A drifting field passes for one that changes quickly, which tells the wind's size."""
        scales = np.array(self.best[names.SPACE_SCALE])
        time = min(names.time_scale(self.best), self._readings.duration / 10)
        speeds = scales / time
        self.unknowns += names.wind_unknowns(speeds)
        steps = itertools.product((-1.0, 0.0, 1.0), repeat=min(len(scales), 2))
        headings = [np.pad(step, (0, len(scales) - len(step))) for step in steps if any(step)]
        self._take_best_of(
            {names.WIND: factor * speeds * heading / np.linalg.norm(heading)}
            | {names.TIME_SCALE: 2 * self.best[names.TIME_SCALE]}
            for factor in (0.1, 0.3, 0.6, 1.0, 2.0, 4.0)
            for heading in headings
        )

    def cut_patches(self, count: int) -> None:
        coordinates = in_length_scales(self._readings, self.best)
        self._patches = Patches.cut(self._readings, coordinates, count, self._random)

    def tune(self, iterations: int) -> None:
        self.best = self.problem.solve(iterations)

    def compare(self, name: str, kernels: Iterable[str], jobs: int) -> list[Candidate]:
        """Tune the model with each kernel in turn as `name`, and go on with the most likely."""
        others = [kernel for kernel in kernels if kernel != self.best[name] and name in self._free]
        problems = [self._problem(self.best.changed({name: kernel})) for kernel in others]
        tuned = [self.best, *Parallel(jobs)(delayed(each.solve)(12) for each in problems)]
        costs = self._costs(tuned)
        self.best = tuned[costs.argmin()]
        return list(map(Candidate, tuned, costs.tolist()))

    def _problem(self, start: Parameters) -> Problem:
        def matters(unknown: Unknown) -> bool:
            return unknown.name != names.TIME_SCALE or start[names.TIME_KERNEL] != "constant"

        return Problem(self._patches, list(filter(matters, self.unknowns)), start)

    def _take_best_of(self, guesses: Iterable[Mapping[str, Any]]) -> None:
        trials = [
            self.best.changed({name: guess[name] for name in guess if name in self._free})
            for guess in guesses
        ]
        self.best = trials[self._costs(trials).argmin()]

    def _costs(self, trials: list[Parameters]) -> Array:
        return self._patches.compare([Model.from_parameters(trial) for trial in trials])
