"""Flights through made-up fields that are Gaussian, or zero in most places."""

from dataclasses import dataclass, replace

import numpy as np

from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.samples import Samples
from support.fleets import fly_fleet

WIND = (3.0, -2.0)
LEARN = {"model": {"learn": True}, "memory": {"max_locations": 100}}


@dataclass(frozen=True)
class Flight:
    """`truth` is the field at `points`, at the last sample's time."""

    samples: Samples
    points: np.ndarray
    truth: np.ndarray

    def through(self, link, noise, seed=0):
        """The same flight through a function of its field, with more noise on the readings."""
        errors = np.random.default_rng(seed).normal(0, noise, len(self.samples))
        samples = replace(self.samples, values=link(self.samples.values) + errors)
        return Flight(samples, self.points, link(self.truth))


def gaussian_flight(seed=0, drones=3, duration=100.0, wind=WIND, size=(250, 250)):
    survey = fly_fleet(seed, drones, size, duration, wind, waves=300, points=500)
    return Flight(
        Samples.of(*survey.columns[:3], sources=survey.columns[-1]), survey.points, survey.truth
    )


def cloudy_flight(seed=0, **options):
    return gaussian_flight(seed, **options).through(lambda z: np.expm1(np.maximum(z, 0)), 0.02)


def learned_from(samples, parameters=LEARN, block=256):
    estimator = FieldEstimator.from_parameters(parameters)
    for part in samples.blocks(block):
        estimator.update(*part.columns)
    return estimator
