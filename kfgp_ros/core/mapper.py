"""The one path from placed samples to maps, for the node, the command line and the mission."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.maps.placement.following import Tracks, followed
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.gate import Gate
from kfgp_ros.parameters import Parameters

# After so many time scales, a sample says next to nothing of the field.
FADING = 3.0

_WINDOW = 500  # samples
_FEWEST_SAMPLES = 100
_TOLERATED_FACTOR = 2.0
# While learning, the innovation may be off by this factor for a refit or two. The first sight of a
# peak is far more surprising, but brief, so no sample counts for more than the cap.
_LEARNING_FACTOR, _SURPRISE_CAP = 4.0, 10.0


@dataclass
class Outcome:
    """What became of some samples: used, left out with their z-score, or refused by the filter."""

    used: list[Samples] = field(default_factory=list)
    outliers: list[tuple[Samples, float]] = field(default_factory=list)
    refused: list[tuple[Samples, Exception]] = field(default_factory=list)

    def or_raise(self) -> "Outcome":
        if self.refused:
            raise self.refused[0][1]
        return self


class Mapper:
    """Gates samples, feeds the filter, places the grid and reads maps. It is for one thread.

    Samples that are `shared`, which means a peer's, pass a gate of their own.
    """

    def __init__(self, parameters: Parameters, estimator: FieldEstimator | None = None) -> None:
        self.parameters = parameters
        self.resets = 0
        self._gates: dict[bool, Gate] = {}
        self._outliers: list[tuple[Samples, float]] = []
        self._defers_learning = False
        self._swaps: int | None = None
        self._begin(estimator or FieldEstimator.from_parameters(parameters))

    @property
    def innovation(self) -> "InnovationMonitor":
        """Of the running model alone: a first guess's errors would outweigh hours of good ones."""
        if (swaps := self.estimator.learning_report.get("swaps")) != self._swaps:
            self._swaps, self._innovation = swaps, InnovationMonitor(is_learning=True)
        return self._innovation

    def feed(self, samples: Samples, now: float = 0.0, shared: bool = False) -> Outcome:
        """`now` is when they arrived, on the clock of `release`."""
        outcome, estimator = Outcome(), self.estimator
        # Any other model would take a real peak for an outlier.
        is_judge = estimator.model.link.is_identity and not estimator.is_learning
        is_judge &= estimator.model.is_instant and bool(self.parameters["gate.deviations"])
        for block in samples.in_order().blocks(estimator._block_size):
            try:
                z_scores = estimator.z_scores(*block.columns) if is_judge else None
                block = self._gate(shared).screen(self.checked(block), z_scores, now)
            except ValueError as error:
                outcome.refused.append((block, error))
            else:
                self._absorb(block, outcome)
        return self._with_outliers(outcome)

    def backfill(self, samples: Samples, now: float) -> Outcome:
        """`feed` for shared samples that are too late for the filter itself."""
        # The present state is no judge of them.
        passed, outcome = self._gate(shared=True).screen(samples.in_order(), None, now), Outcome()
        try:
            self.estimator.backfill(self.checked(passed))
        except Exception as error:  # the user's own policy runs in here
            outcome.refused.append((passed, error))
        else:
            self._note_used(passed, outcome)
        return self._with_outliers(outcome)

    def checked(self, samples: Samples) -> Samples:
        """Or a ValueError, if the filter cannot take them."""
        return self.estimator.checked(*samples.columns)

    def release(self, before: float = math.inf, shared: bool = False) -> Outcome:
        """Stop waiting for what would confirm the readings that are held since `before`."""
        outcome = Outcome()
        if passed := self._gate(shared).expire(before):
            self._absorb(Samples.joined(passed), outcome)
        return self._with_outliers(outcome)

    def reset(self) -> list[Samples]:
        """Back to the prior, with a measured wind as it is. Hands back what its own gate held."""
        prior = FieldEstimator.from_parameters(self.parameters)
        if self.parameters["wind.topic"] or not prior.is_learning:
            prior.set_wind(self.estimator.wind.tolist())
        self._begin(prior)
        own, self._gates, self.resets = self._gates.get(False), {}, self.resets + 1
        return own.clear() if own else []

    def defer_learning(self) -> None:
        """As the estimator's own method, and also after a reset."""
        self._defers_learning = True
        self.estimator.defer_learning()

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
        estimator, follow = self.estimator, self.parameters["grid.follow"]
        if follow == "tracks" and estimator.time is not None:
            if not self._tracks:  # the estimator has its samples from elsewhere
                known = estimator.history.positions if estimator.history else estimator.locations
                self._tracks.add(known, estimator.time)
            faded_before = estimator.time - FADING * estimator.model.time_scale
            return self._tracks.grid(self.parameters, estimator.model.space_scales, faded_before)
        learned_scales = estimator.model.space_scales if estimator.is_learned else None
        return followed(
            Grid.from_parameters(self.parameters, learned_scales),
            follow,
            estimator.displacement(time),
            np.array(list({**self.places, **(robots or {})}.values())),
        )

    def map_at(self, now: float, robots: Mapping[str, Array] | None = None) -> FieldMap:
        """The map to publish at `now`, which is for `grid.horizon` later."""
        time = now + self.parameters["grid.horizon"]
        return self.estimator.map(self.grid_at(time, robots), time)

    def _begin(self, estimator: FieldEstimator) -> None:
        self.estimator = estimator
        self._innovation = InnovationMonitor(estimator.is_learning)
        self._swaps = estimator.learning_report.get("swaps")
        self.places: dict[str, Array] = {}  # where each source took its latest sample
        self._tracks = Tracks()
        if self.parameters["fleet.share"]:
            estimator.keep_history()
        if self._defers_learning:
            estimator.defer_learning()
        if estimator.time is not None:
            self.grid_at(estimator.time)

    def _gate(self, shared: bool) -> Gate:
        if shared not in self._gates:
            self._gates[shared] = Gate(
                self.parameters["gate.deviations"] or math.inf,
                self.parameters["gate.confirmations"],
                lambda *outlier: self._outliers.append(outlier),
            )
        return self._gates[shared]

    def _with_outliers(self, outcome: Outcome) -> Outcome:
        outcome.outliers, self._outliers = self._outliers, []
        return outcome

    def _absorb(self, samples: Samples, outcome: Outcome) -> None:
        before, monitor = self.estimator.squared_innovations, self.innovation
        try:
            self.estimator.feed(samples)
        except Exception as error:  # the user's own policy runs in here
            outcome.refused.append((samples, error))
            return
        monitor.add(self.estimator.squared_innovations - before, len(samples))
        self.places.update(zip(samples.labels, samples.positions, strict=True))
        self._note_used(samples, outcome)

    def _note_used(self, samples: Samples, outcome: Outcome) -> None:
        if len(samples):
            self._tracks.add(samples.positions, float(samples.times.max()))
            outcome.used.append(samples)


class InnovationMonitor:
    """A running mean of the squared normalised innovation, which is 1 if the model is right."""

    def __init__(self, is_learning: bool = False) -> None:
        self._is_learning = is_learning
        self._total = self._capped = 0.0
        self._weight = 0.0

    def add(self, squared_innovations: float, samples: int) -> None:
        decay = math.exp(-samples / _WINDOW)
        self._total = decay * self._total + squared_innovations
        self._capped = decay * self._capped + min(squared_innovations, _SURPRISE_CAP * samples)
        self._weight = decay * self._weight + samples

    @property
    def mean(self) -> float:
        return self._total / self._weight if self._weight else math.nan

    @property
    def verdict(self) -> str:
        """Which way the model is off; empty while it fits."""
        if self._is_learning:
            is_off = self._capped > _LEARNING_FACTOR * max(self._weight, _FEWEST_SAMPLES)
            return "new samples surprise the model, so the map's band is too narrow" * is_off
        if self._weight < _FEWEST_SAMPLES:
            return ""
        if self.mean > _TOLERATED_FACTOR:
            return (
                "the model is overconfident: raise model.noise_variance or model.variance, "
                "shorten the length scales, or set model.learn"
            )
        if self.mean < 1 / _TOLERATED_FACTOR:
            return (
                "the model is too cautious: lower model.noise_variance or model.variance, "
                "lengthen the length scales, or set model.learn"
            )
        return ""
