"""Tracks with heights, whose sensor reads exhaust on the ground."""

import numpy as np

from kfgp_ros.core.samples import Samples

EXHAUST = 50.0
# Times and places: a minute on the pad, a flight, a landing, and another wait.
SORTIE = [
    (0, 0, 0, 0),
    (60, 0, 0, 0),
    (70, 0, 0, 20),
    (100, 100, 0, 20),
    (130, 100, 40, 20),
    (160, 0, 0, 20),
    (170, 0, 0, 0),
    (200, 0, 0, 0),
]


def flown(route, rate=1.0, wobble=0.1, seed=0):
    reached, *axes = np.array(route, float).T
    times = np.arange(0, reached[-1], 1 / rate)
    places = np.column_stack([np.interp(times, reached, axis) for axis in axes])
    values = 2 + np.sin(places[:, 0] / 20) + EXHAUST * (places[:, 2] == 0)
    jittered = np.random.default_rng(seed).normal(places, wobble)
    return Samples.of(jittered, times, values, sources=["hawk"] * len(times))
