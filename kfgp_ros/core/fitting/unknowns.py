"""The numbers that are tuned, each on a scale at which the log's units do not matter."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters, find

MEAN = "model.mean"
VARIANCE = "model.variance"
NOISE = "model.noise_variance"
SPACE_KERNEL = "model.space.kernel"
SPACE_SCALE = "model.space.length_scale"
TIME_KERNEL = "model.time.kernel"
TIME_SCALE = "model.time.length_scale"
WIND = "model.wind"
BIAS_VARIANCE = "model.bias.variance"
BIAS_SCALE = "model.bias.length_scale"


@dataclass(frozen=True)
class Unknown:
    """A parameter, or one axis of it. It moves in multiples of `step`, or else by factors."""

    name: str
    lowest: float
    highest: float
    axis: int | None = None
    step: float | None = None

    @property
    def label(self) -> str:
        return self.name if self.axis is None else f"{self.name} along {'xyz'[self.axis]}"

    @property
    def bounds(self) -> tuple[float, float]:
        return self.encode(self.lowest), self.encode(self.highest)

    def value_in(self, parameters: Parameters) -> float:
        return parameters[self.name] if self.axis is None else parameters[self.name][self.axis]

    def encode(self, value: float) -> float:
        value = min(max(value, self.lowest), self.highest)
        return (value - self.lowest) / self.step if self.step else math.log(value / self.lowest)

    def decode(self, number: float) -> float:
        value = self.lowest + number * self.step if self.step else self.lowest * math.exp(number)
        allowed = find(self.name)
        return min(max(value, allowed.minimum), allowed.maximum)


def encoded(unknowns: Sequence[Unknown], parameters: Parameters) -> Array:
    return np.array([unknown.encode(unknown.value_in(parameters)) for unknown in unknowns])


def decoded(unknowns: Sequence[Unknown], numbers: Array, others: Parameters) -> Parameters:
    changes: dict[str, float | list[float]] = {}
    axes: dict[str, list[float]] = {}
    for unknown, number in zip(unknowns, numbers, strict=True):
        if unknown.axis is None:
            changes[unknown.name] = unknown.decode(number)
        else:
            values = axes.setdefault(unknown.name, list(others[unknown.name]))
            values[unknown.axis] = unknown.decode(number)
    return others.changed({**changes, **axes})


def time_scale(parameters: Parameters) -> float:
    return math.inf if parameters[TIME_KERNEL] == "constant" else parameters[TIME_SCALE]


def reaches(readings: Samples) -> Array:
    """The size of the sampled region per axis. x and y share theirs; so does an unexplored z."""
    extents = readings.extents
    level = extents[:2].max() or extents.max() or 1.0
    return np.array([level, level, extents[-1] or level][: len(extents)])


def field_unknowns(readings: Samples) -> list[Unknown]:
    """All but the wind, with ranges far wider than anything that the log could show."""
    mean, variance = float(readings.values.mean()), float(readings.values.var())
    deviation, duration = variance**0.5, readings.duration or 1.0
    return [
        Unknown(MEAN, mean - 10 * deviation, mean + 10 * deviation, step=deviation),
        Unknown(VARIANCE, 1e-4 * variance, 100 * variance),
        Unknown(NOISE, _noise_floor(readings.values), 10 * variance),
        *(
            Unknown(SPACE_SCALE, 1e-6 * reach, 10 * reach, axis)
            for axis, reach in enumerate(reaches(readings).tolist())
        ),
        Unknown(TIME_SCALE, 1e-6 * duration, 1000 * duration),
        Unknown(BIAS_VARIANCE, 1e-6 * variance, 100 * variance),
        Unknown(BIAS_SCALE, 1e-6 * duration, 1000 * duration),
    ]


def wind_unknowns(speeds: Array) -> list[Unknown]:
    """`speeds` is, per axis, a wind that would make a clear difference."""
    return [
        Unknown(WIND, -100 * speed, 100 * speed, axis, step=speed)
        for axis, speed in enumerate(speeds.tolist())
    ]


def _noise_floor(values: Array) -> float:
    """Rounding is noise too, though a run of equal readings looks like none at all."""
    resolution = np.diff(np.unique(values)).min()
    return float(np.clip(resolution**2 / 12, 1e-7 * values.var(), 1e-2 * values.var()))
