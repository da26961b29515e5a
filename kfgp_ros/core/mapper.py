"""The one path from placed samples to maps, for the node, the command line and the mission."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.field_map import FieldMap
from kfgp_ros.core.grid import Grid, followed
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.outliers import Gate
from kfgp_ros.core.samples import Samples, checked_samples
from kfgp_ros.parameters import Parameters

_WINDOW = 500  # samples
_FEWEST_SAMPLES = 100
_TOLERATED_FACTOR = 2.0


@dataclass(frozen=True)
class Fates:
    """Hears what becomes of each sample. Without `refused`, the filter's error is raised."""

    used: Callable[[Samples], None] = lambda samples: None
    outlier: Callable[[Samples, float], None] = lambda sample, z_score: None
    refused: Callable[[Samples, Exception], None] | None = None


class Mapper:
    """Gates samples, feeds the filter, places the grid and reads maps. It is for one thread."""

    def __init__(
        self,
        parameters: Parameters,
        fates: Fates | None = None,
        estimator: FieldEstimator | None = None,
    ) -> None:
        self.parameters = parameters
        self.estimator = estimator or FieldEstimator.from_parameters(parameters)
        self.innovation = InnovationMonitor()
        self.places: dict[str, Array] = {}  # where each source took its latest sample
        self._fates = fates or Fates()
        self._gate = Gate(
            parameters["gate.deviations"] or math.inf,
            parameters["gate.confirmations"],
            self._fates.outlier,
        )

    def feed(self, samples: Samples, now: float = 0.0) -> None:
        """`now` is when they arrived, on the clock of `release`."""
        self._absorb(samples, lambda block, z_scores: self._gate.screen(block, z_scores, now))

    def release(self, before: float = math.inf) -> None:
        """Stop waiting for what would confirm the readings that are held since `before`."""
        if passed := self._gate.expire(before):
            self._absorb(Samples.joined(passed), lambda block, _: block)

    def reset(self) -> list[Samples]:
        """Back to the prior, with the wind as it is. Hands back what the gate held."""
        prior = FieldEstimator.from_parameters(self.parameters)
        prior.set_wind(self.estimator.wind.tolist())
        self.estimator, self.innovation, self.places = prior, InnovationMonitor(), {}
        return self._gate.clear()

    def reconfigure(self, parameters: Parameters) -> None:
        """Take up new values of the live parameters."""
        self.estimator.set_memory(Memory.from_parameters(parameters))
        noise = (parameters["model.noise_variance"], parameters["model.relative_noise"])
        self.estimator.set_noise(*noise)
        for robot in set(self.parameters["robots"]) - set(parameters["robots"]):
            self.places.pop(robot, None)
        self.parameters = parameters

    def grid_at(self, time: float, robots: Mapping[str, Array] | None = None) -> Grid:
        """The parameters' grid, where `grid.follow` puts it. `robots` may know newer places."""
        return followed(
            Grid.from_parameters(self.parameters),
            self.parameters["grid.follow"],
            self.estimator.displacement(time),
            np.array(list({**self.places, **(robots or {})}.values())),
        )

    def map_at(self, now: float, robots: Mapping[str, Array] | None = None) -> FieldMap:
        """The map to publish at `now`, which is for `grid.horizon` later."""
        time = now + self.parameters["grid.horizon"]
        return self.estimator.map(self.grid_at(time, robots), time)

    def _absorb(self, samples: Samples, screen: Callable[[Samples, Array], Samples]) -> None:
        offered, passed = [], []

        def noting(block: Samples, z_scores: Array) -> Samples:
            offered.append(len(block))
            passed.append(screen(block, z_scores))
            return passed[-1]

        before = self.estimator.squared_innovations
        try:
            self.estimator.feed(checked_samples(self.estimator.model, *samples.columns), noting)
        except Exception as error:  # the user's own policy runs in here
            if not self._fates.refused:
                raise
            self._fates.refused(
                Samples.joined([*passed, samples.in_order()[sum(offered) :]]), error
            )
            return
        self.innovation.add(self.estimator.squared_innovations - before, sum(map(len, passed)))
        for block in filter(len, passed):
            self.places.update(zip(block.labels, block.positions, strict=True))
            self._fates.used(block)


class InnovationMonitor:
    """A running mean of the squared normalised innovation, which is 1 if the model is right."""

    def __init__(self) -> None:
        self._total = 0.0
        self._weight = 0.0

    def add(self, squared_innovations: float, samples: int) -> None:
        decay = math.exp(-samples / _WINDOW)
        self._total = decay * self._total + squared_innovations
        self._weight = decay * self._weight + samples

    @property
    def mean(self) -> float:
        return self._total / self._weight if self._weight else math.nan

    @property
    def verdict(self) -> str:
        """Which way the model is off; empty while it fits."""
        if self._weight < _FEWEST_SAMPLES:
            return ""
        if self.mean > _TOLERATED_FACTOR:
            return (
                "the model is overconfident: raise model.noise_variance or model.variance, "
                "or shorten the length scales"
            )
        if self.mean < 1 / _TOLERATED_FACTOR:
            return (
                "the model is too cautious: lower model.noise_variance or model.variance, "
                "or lengthen the length scales"
            )
        return ""
