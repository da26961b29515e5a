"""Tunes a model's numbers to a set of trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.trials import Trials
from kfgp_ros.core.learning.unknowns import Settings, Unknown
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.parameters import Parameters

_PROBE = 1e-5
_LONGEST_STEP = 1.5
_SETTLED = 0.3  # nats; one standard error costs 0.5


def model_of(settings: Settings) -> Model:
    return Model.from_parameters(Parameters(settings))


@dataclass(frozen=True)
class Candidate:
    """A model with the `unknowns` that may change, and its cost in nats on some trials.

    Each trial counts for `weight`. `handicap` is what the model's optional parts must earn, and
    all readings up to `floor` count as floored, so that any two candidates can be compared.
    """

    settings: Settings
    unknowns: Sequence[Unknown]
    trials: Trials
    weight: float
    handicap: float
    floor: float | None

    @cached_property
    def forecasts(self) -> Forecasts:
        return Forecasts(self.trials, model_of(self.settings))

    @cached_property
    def cost(self) -> float:
        surprises = self._surprises(self._numbers)
        misfit = self.weight * self.forecasts.costs(self.floor).sum()
        return float(misfit + surprises @ surprises / 2 + self.handicap)

    def tuned(self, steps: int, rival: float = np.inf) -> "Candidate":
        """After at most so many Gauss-Newton steps; fewer once `rival`'s cost is out of reach."""
        best = self
        for _ in range(steps if self.unknowns else 0):
            gradient, curvature = best._slopes()
            step = _damped(gradient, curvature, 0.0)
            promise = -gradient @ step / 2
            if promise < _SETTLED or best.cost - 3 * promise > rival:
                break
            moved = best._along(_shortened(step, gradient, curvature))
            best, gain = moved, best.cost - moved.cost
            if gain < _SETTLED:
                break
        return best

    def standard_errors(self) -> list[Array]:
        """Of each unknown's numbers, from the samples alone."""
        _, curvature = self._slopes(with_prior=False)
        return self._split(np.sqrt(np.linalg.inv(curvature).diagonal()))

    def _slopes(self, with_prior: bool = True) -> tuple[Array, Array]:
        """The cost's gradient, and its curvature as the trials' own gradients tell it."""
        numbers, surprises = self._numbers, self._surprises(self._numbers)
        probes = numbers + _PROBE * np.eye(len(numbers))
        by_trial = np.array([self.forecasts.change_to(model_of(self._at(p))) for p in probes])
        by_trial /= _PROBE
        prior = (np.array([self._surprises(probe) for probe in probes]) - surprises) / _PROBE
        gradient = self.weight * by_trial.sum(axis=1) + prior @ surprises
        by_trial -= by_trial.mean(axis=1, keepdims=True)
        curvature = self.weight * by_trial @ by_trial.T + with_prior * prior @ prior.T
        return gradient, curvature + (1e-2 + 1e-10 * curvature.diagonal()) * np.eye(len(numbers))

    def _along(self, step: Array) -> "Candidate":
        """The best of a few multiples of the step."""
        best = self._moved(step)
        if best.cost < self.cost:
            for factor in (2, 4):
                if np.abs(factor * step).max() > 2 * _LONGEST_STEP:
                    break
                further = self._moved(factor * step)
                if not further.cost < best.cost:
                    break
                best = further
            return best
        shorter = (self._moved(factor * step) for factor in (0.4, 0.1))
        return next((each for each in shorter if each.cost < self.cost), self)

    def _moved(self, step: Array) -> "Candidate":
        settings = self._at(self._numbers + step)
        return Candidate(
            settings, self.unknowns, self.trials, self.weight, self.handicap, self.floor
        )

    @cached_property
    def _parts(self) -> list[Array]:
        return [unknown.encode(self.settings[unknown.name]) for unknown in self.unknowns]

    @property
    def _numbers(self) -> Array:
        return np.hstack([[], *self._parts])

    def _split(self, numbers: Array) -> list[Array]:
        return np.split(numbers, np.cumsum([len(part) for part in self._parts], dtype=int))[:-1]

    def _at(self, numbers: Array) -> Settings:
        parts = zip(self.unknowns, self._split(numbers), self._parts, strict=True)
        changes = {each.name: each.decode(new) for each, new, old in parts if (new != old).any()}
        return {**self.settings, **changes}

    def _surprises(self, numbers: Array) -> Array:
        parts = zip(self.unknowns, self._split(numbers), strict=True)
        return np.hstack([[], *(unknown.surprises(part) for unknown, part in parts)])


def _shortened(step: Array, gradient: Array, curvature: Array) -> Array:
    """Damped until it is short, which holds back the loose numbers and not the well-known ones."""
    damping = 0.1
    while np.abs(step).max() > _LONGEST_STEP:
        step = _damped(gradient, curvature, damping)
        damping *= 3
    return step


def _damped(gradient: Array, curvature: Array, damping: float) -> Array:
    return np.asarray(
        np.linalg.solve(curvature + damping * np.eye(len(gradient)), -gradient), float
    )
