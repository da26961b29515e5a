"""Kernels beyond the standard ones, each beside its formula, and a check against the dense GP."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core import (
    ConstantTime,
    DampedCosineTime,
    ExponentialTime,
    Matern32Space,
    Matern32Time,
    Model,
    RationalTime,
    SpaceKernel,
    StateSpaceTime,
    SumTime,
    WienerTime,
)
from support.dense_gp import DenseGP, space_kernel, time_kernel

PRIOR = {"mean": 3.0, "variance": 2.0, "noise_variance": 0.05}
SPACE, SPACE_FORMULA = Matern32Space([1.5, 2.5]), space_kernel("matern32", [1.5, 2.5])


@dataclass(frozen=True)
class IntegratedWiener(StateSpaceTime):
    start: float = -1.0
    initial_covariance = ((0.0, 0.0), (0.0, 0.0))

    def system(self, time):
        return [[0, 1], [0, 0]], [0, 0.1], [1, 0]


@dataclass(frozen=True)
class Quickening(StateSpaceTime):
    """An exponential kernel on a clock that speeds up, seen through a changing gain."""

    rate: float = 0.1
    initial_covariance = 1.0

    def system(self, time):
        pace = self.rate * (1 + time)
        return [[-pace]], [(2 * pace) ** 0.5], [1 + np.sin(time) / 2]


@dataclass(frozen=True)
class Gibbs(SpaceKernel):
    """A kernel on the plane whose length scale and amplitude both grow along x."""

    growth: float = 0.1
    dimension = 2

    def covariance(self, first, second):
        left, right = (np.exp(self.growth * points[:, 0]) for points in (first, second))
        spread = np.add.outer(left**2, right**2)
        squared = ((first[:, None] - second) ** 2).sum(axis=2)
        return 2 * np.outer(left, right) ** 2 / spread * np.exp(-squared / spread)


def gibbs_formula(first, second):
    def between(a, b):
        scale_a, scale_b = np.exp(0.1 * a[0]), np.exp(0.1 * b[0])
        spread = scale_a**2 + scale_b**2
        axes = (2 * scale_a * scale_b / spread) ** 0.5 * np.exp(-((a - b) ** 2) / spread)
        return scale_a * scale_b * axes.prod()

    return np.array([[between(a, b) for b in second] for a in first])


def of_lag(formula):
    return lambda first, second: formula(abs(np.subtract.outer(first, second)))


def _integrated_wiener(first, second):
    early, lag = np.minimum.outer(first, second) + 1, abs(np.subtract.outer(first, second))
    return 0.01 * (early**3 / 3 + lag * early**2 / 2)


def _quickening(first, second):
    gains = np.outer(1 + np.sin(first) / 2, 1 + np.sin(second) / 2)
    clocks = (0.1 * (times + times**2 / 2) for times in (first, second))
    return gains * np.exp(-abs(np.subtract.outer(*clocks)))


_COSINE = of_lag(lambda lag: np.cos(2 * np.pi * lag / 3) * np.exp(-lag / 5))
_EXPONENTIAL, _MATERN = time_kernel("exponential", 2.0), time_kernel("matern32", 4.0)

STATIONARY = {
    "exponential": (ExponentialTime(2.0), _EXPONENTIAL),
    "damped_cosine": (DampedCosineTime(5.0, period=3.0), _COSINE),
    # The Matérn kernel of smoothness 7/2, whose four poles coincide.
    "spectrum": (
        RationalTime.from_spectrum([6.4], [1, 4, 6, 4, 1]),
        of_lag(lambda s: (1 + s + 2 * s**2 / 5 + s**3 / 15) * np.exp(-s)),
    ),
    "factor": (
        RationalTime([3.0], [2, 3, 1]),
        of_lag(lambda lag: 1.5 * np.exp(-lag) - 0.75 * np.exp(-2 * lag)),
    ),
    "sum": (
        SumTime([Matern32Time(4.0), DampedCosineTime(5.0, 3.0)], weights=[0.7, 0.2]),
        lambda first, second: 0.7 * _MATERN(first, second) + 0.2 * _COSINE(first, second),
    ),
}
TIME_KERNELS = {
    **STATIONARY,
    "constant": (ConstantTime(), of_lag(np.ones_like)),
    "wiener": (WienerTime(4.0, start=-2.0), lambda a, b: (np.minimum.outer(a, b) + 2) / 4),
    "integrated_wiener": (IntegratedWiener(), _integrated_wiener),
    "quickening": (Quickening(), _quickening),
    "mixed_sum": (
        ConstantTime() + WienerTime(4.0) + ExponentialTime(2.0),
        lambda a, b: 1 + np.minimum.outer(a, b) / 4 + _EXPONENTIAL(a, b),
    ),
}


def model_and_reference(name, space=(SPACE, SPACE_FORMULA), **changes):
    """A model with the named time kernel, and the dense GP of the same prior."""
    (kernel, formula), prior = TIME_KERNELS[name], {**PRIOR, **changes}
    return Model(space[0], kernel, **prior), DenseGP(prior, space=space[1], time=formula)


def scattered_samples(count, seed=0):
    """Positions, rising uneven times within 0 to 8, and values."""
    generator = np.random.default_rng(seed)
    positions, times = generator.uniform(0, 8, (count, 2)), np.sort(generator.uniform(0, 8, count))
    noise = generator.normal(scale=0.2, size=count)
    return positions, times, 3 + np.sin(positions[:, 0] + times / 3) + noise


POINTS = scattered_samples(30, seed=99)[0]


def assert_predicts_like(method, reference, tolerance=1e-6):
    """Now, ahead, and with a time of its own for each point."""
    for time in method.time + np.array([0, 1.7]):
        expected = reference.predict(POINTS, time)
        np.testing.assert_allclose(method.predict(POINTS, time), expected, rtol=0, atol=tolerance)
    times = method.time + np.linspace(0, 3, len(POINTS))
    expected = reference.predict(POINTS, times)
    np.testing.assert_allclose(method.predict(POINTS, times), expected, rtol=0, atol=tolerance)


def assert_equals_dense(method, reference):
    assert_predicts_like(method, reference)
    gap = method.negative_log_likelihood - reference.negative_log_likelihood
    assert abs(gap) < 1e-6 * len(reference.times)


class CountingSpace(SpaceKernel):
    """SPACE, which notes the shape of every matrix that it is asked for."""

    dimension = 2

    def __init__(self):
        self.shapes = []

    def covariance(self, first, second):
        self.shapes.append((len(first), len(second)))
        return SPACE.covariance(first, second)
