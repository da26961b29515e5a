"""A drone's lanes over a bump, and the ways in which its sensor can be sound or not."""

import numpy as np

from kfgp_ros.logs.log import Log

TIMES = np.arange(0, 200, 0.2)


def lanes(times=TIMES):
    """At 5 m/s, 100 m long and 10 m apart."""
    return np.column_stack([100 - np.abs(5 * times % 200 - 100), times / 2])


def bump(places, width=15.0):
    return 420 + 80 * np.exp(-0.5 * np.sum((places - [50, 60]) ** 2, axis=1) / width**2)


def noise(shape=TIMES.shape, deviation=0.5, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, shape)


def slowly(values, response_time):
    kept, values = np.exp(-0.2 / response_time), values.copy()
    for row in range(1, len(values)):
        values[row] += kept * (values[row - 1] - values[row])
    return values


def log_of(*flights):
    """Each flight is (places, values)."""
    places, values = map(np.concatenate, zip(*flights, strict=True))
    sources = np.repeat(np.arange(len(flights)), len(TIMES))
    return Log(places, np.tile(TIMES, len(flights)), values, 0 * values, sources, tuple("abcd"))
