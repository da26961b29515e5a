"""The numbers that are learned, each on a scale at which units do not matter, with its prior.

The priors keep a fit on a few samples sane, and settle what samples leave open.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from kfgp_ros.core.linalg import Array
from kfgp_ros.parameters import SCHEMA

MEAN = "model.mean"
VARIANCE = "model.variance"
NOISE = "model.noise_variance"
SPACE_KERNEL = "model.space.kernel"
SPACE_SCALE = "model.space.length_scale"
SLANT = "model.space.slant"
FINE_SHARE = "model.space.fine.share"
FINE_RATIO = "model.space.fine.ratio"
TIME_KERNEL = "model.time.kernel"
TIME_SCALE = "model.time.length_scale"
LASTING = "model.time.lasting_share"
WIND = "model.wind"
BIAS_VARIANCE = "model.bias.variance"
BIAS_SCALE = "model.bias.length_scale"
FLOOR = "model.floor"
WARP_LATENT = "model.warp.latent"
WARP_VALUES = "model.warp.values"
RESPONSE = "model.sensor.response_time"
DELAY = "model.sensor.delay"
AVERAGING = "model.sensor.averaging_time"
SENSOR = RESPONSE, DELAY, AVERAGING

UNWARPED = {WARP_LATENT: None, WARP_VALUES: None}
STILL = {TIME_KERNEL: "constant", LASTING: 0.0}

Settings = Mapping[str, Any]  # a model, as parameters by their dotted names

# Of the warp's upper half. A lone peak would make it leap, and lift the map where it is a bit high.
SHARPEST_BEND = 3.0

_FURTHEST = 16.0  # no number goes further from its prior's centre


@dataclass(frozen=True)
class Unknown:
    """A parameter as numbers that are 0 at its prior's centre: here, centre + step × number."""

    name: str
    centre: Any
    spread: float  # of the numbers' prior
    step: Any = 1.0

    def encode(self, value: Any) -> Array:
        return np.clip(np.atleast_1d(self._numbers(np.asarray(value))), -_FURTHEST, _FURTHEST)

    def decode(self, numbers: Array) -> Any:
        allowed = SCHEMA.get(self.name, SCHEMA[MEAN])
        values = np.clip(self._values(numbers), allowed.minimum, allowed.maximum).tolist()
        return tuple(values) if allowed.count else values[0]

    def surprises(self, numbers: Array) -> Array:
        """Standard normal under the prior, which so costs half the sum of their squares."""
        return numbers / self.spread

    def _numbers(self, value: Array) -> Array:
        return (value - self.centre) / self.step

    def _values(self, numbers: Array) -> Array:
        return self.centre + self.step * numbers


@dataclass(frozen=True)
class Positive(Unknown):
    """It moves by factors, and stays above `least`."""

    least: float = 0.0

    def _numbers(self, value: Array) -> Array:
        return np.log(np.maximum(value - self.least, max(self.least / 10, 1e-300)) / self.centre)

    def _values(self, numbers: Array) -> Array:
        return self.least + self.centre * np.exp(numbers)


@dataclass(frozen=True)
class SpaceScales(Positive):
    """x and y are expected to be alike. A scale above `longest` times the centre needs proof."""

    longest: float = math.inf

    def surprises(self, numbers: Array) -> Array:
        level = numbers[:2]
        excess = np.maximum(numbers - math.log(self.longest), 0) / 0.15
        return np.hstack([level.mean() / self.spread, numbers[2:], np.diff(level) / 0.3, excess])


@dataclass(frozen=True)
class TimeScale(Positive):
    """One below `shortest` needs proof."""

    shortest: float = 0.0

    def surprises(self, numbers: Array) -> Array:
        lack = math.log(max(self.shortest / self.centre, 1e-300)) - numbers
        return np.hstack([numbers / self.spread, np.maximum(lack, 0) / 0.15])


class Share(Unknown):
    """From 0 to 1."""

    def _numbers(self, value: Array) -> Array:
        return logit(np.clip(value, 1e-6, 1 - 1e-6)) - logit(self.centre)

    def _values(self, numbers: Array) -> Array:
        return expit(numbers + logit(self.centre))


class Slant(Unknown):
    """From −1 to 1."""

    def _numbers(self, value: Array) -> Array:
        return np.arctanh(value)

    def _values(self, numbers: Array) -> Array:
        return np.tanh(numbers)


class Wind(Unknown):
    """The wind along x and y. Any along z stays as it is."""

    def _numbers(self, value: Array) -> Array:
        return (value - self.centre)[:2] / self.step

    def _values(self, numbers: Array) -> Array:
        return self.centre + self.step * np.pad(numbers, (0, len(self.centre) - len(numbers)))


@dataclass(frozen=True)
class Knots(Unknown):
    """The warp's latent knots: their mean in `step`s, and the logarithms of their gaps.

    So they carry the latent field's mean and variance too, which are fitted like all else.
    """

    values: Any = ()  # the field's, at the knots

    def surprises(self, numbers: Array) -> Array:
        shift, gaps = numbers[0], numbers[1:]
        slopes = np.diff(self.values) / np.diff(self.centre)
        is_steepest = np.isclose(slopes[1:], SHARPEST_BEND * slopes[:-1])
        leaps = np.maximum(-gaps[1:][is_steepest], 0) / 0.1
        return np.hstack([shift / 0.5, gaps.mean() / 0.3, np.diff(gaps) / self.spread, leaps])

    def _numbers(self, value: Array) -> Array:
        shift = (value.mean() - self.centre.mean()) / self.step
        return np.append(shift, np.log(np.diff(value) / np.diff(self.centre)))

    def _values(self, numbers: Array) -> Array:
        knots = np.append(0, (np.diff(self.centre) * np.exp(np.clip(numbers[1:], -5, 5))).cumsum())
        return knots - knots.mean() + self.centre.mean() + self.step * numbers[0]
