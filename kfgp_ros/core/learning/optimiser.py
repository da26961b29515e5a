"""Tunes a model's numbers to a set of trials."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.priors import Settings, Unknown
from kfgp_ros.core.learning.trials import Trials
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.parameters import Parameters

_PROBE = 1e-5
_LONGEST_STEP = 1.5
_WILD = 4.0  # a squared z-score
_SETTLED = 0.3  # nats; one standard error costs 0.5


class _Unchecked(Parameters):
    """A search builds thousands of models, and each checks its own numbers."""

    def __init__(self, settings: Settings) -> None:
        self._given = dict(settings)


def model_of(settings: Settings) -> Model:
    return Model.from_parameters(_Unchecked(settings))


@dataclass(frozen=True)
class Candidate:
    """A model with the `unknowns` that may change, and its cost in nats on some trials.

    The trials count by their `weights`. `penalty` is what the model's optional parts must earn, and
    all readings up to `floor` count as floored, so that any two candidates can be compared.
    """

    settings: Settings
    unknowns: Sequence[Unknown]
    trials: Trials
    weights: Array
    penalty: float
    floor: float | None

    @cached_property
    def forecasts(self) -> Forecasts:
        return self._forecasts_under(self.settings)

    @property
    def model(self) -> Model:
        return self.forecasts.model

    @cached_property
    def cost(self) -> float:
        surprises = np.hstack([[], *self._surprises])
        misfit = self.weights @ self.forecasts.costs(self.floor)
        return float(misfit + surprises @ surprises / 2 + self.penalty)

    @cached_property
    def worth_of_revisits(self) -> float:
        """The nats that other passes add to the forecasts."""
        alone = self.forecasts.given(~self.trials.other_passes(self.model))
        return float(self.weights @ (alone.costs() - self.forecasts.costs()))

    def tuned(self, steps: int, rival: float = np.inf, enough: float = _SETTLED) -> "Candidate":
        """After at most so many Gauss-Newton steps; fewer once `rival`'s cost is out of reach."""
        best = self
        for _ in range(steps if self.unknowns else 0):
            gradient, curvature = best._slopes()
            step = _damped(gradient, curvature, 0.0)
            promise = -gradient @ step / 2
            if promise < enough or best.cost - 3 * promise > rival:
                break
            moved = best._along(_shortened(step, gradient, curvature))
            best, gain = moved, best.cost - moved.cost
            if gain < enough:
                break
        return best

    def standard_errors(self) -> list[Array]:
        """Of each unknown's numbers, from the samples alone."""
        _, curvature = self._slopes(with_prior=False)
        return self._split(np.sqrt(np.linalg.inv(curvature).diagonal()))

    def _forecasts_under(self, settings: Settings, like: Forecasts | None = None) -> Forecasts:
        return Forecasts(self.trials, model_of(settings), like)

    def _slopes(self, with_prior: bool = True) -> tuple[Array, Array]:
        """The cost's gradient, and its curvature as the trials' own gradients tell it."""
        changes, slopes = [], []
        for unknown, part, now in zip(self.unknowns, self._parts, self._surprises, strict=True):
            probes = part + _PROBE * np.eye(len(part))
            moved = ({**self.settings, unknown.name: unknown.decode(probe)} for probe in probes)
            changes += [
                self.forecasts.change_to(self._forecasts_under(each, self.forecasts))
                for each in moved
            ]
            slopes.append([unknown.surprises(probe) - now for probe in probes])
        by_trial, prior = np.array(changes) / _PROBE, block_diag(*slopes) / _PROBE
        gradient = by_trial @ self.weights + prior @ np.hstack(self._surprises)
        # A wild trial's squared gradient grows as z⁴, but its curvature only as z². Left so, it
        # would hold every step back just where the model is furthest off.
        by_trial /= np.sqrt(np.maximum(self.forecasts.surprises / _WILD, 1)) if with_prior else 1
        by_trial -= np.average(by_trial, 1, self.weights)[:, None]
        curvature = self.weights * by_trial @ by_trial.T + with_prior * prior @ prior.T
        return gradient, curvature + (1e-2 + 1e-10 * curvature.diagonal()) * np.eye(len(gradient))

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
        return replace(self, settings=self._at(self._numbers + step))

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

    @cached_property
    def _surprises(self) -> list[Array]:
        return [each.surprises(part) for each, part in zip(self.unknowns, self._parts, strict=True)]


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
