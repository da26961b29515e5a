"""Fleets that wander over a large draw from the prior."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core import FieldEstimator
from support.surveys import SURVEY_MODEL


@dataclass(frozen=True)
class FleetSurvey:
    """`truth` is the field at `points`, at the last sample's time."""

    model: dict
    columns: tuple
    points: np.ndarray
    truth: np.ndarray

    def mapped(self, block=512, model=None, **memory):
        estimator = FieldEstimator.from_parameters({"model": model or self.model, "memory": memory})
        for start in range(0, len(self.columns[1]), block):
            estimator.update(*(column[start : start + block] for column in self.columns))
        return estimator

    def scores(self, estimator):
        """The root mean square error, and the share of the truth in the 95 % band."""
        field = estimator.map(self.points)
        low, high = field.quantiles([0.025, 0.975]).T
        covered = (low <= self.truth) & (self.truth <= high)
        return np.sqrt(np.mean((field.mean - self.truth) ** 2)), covered.mean()


def fly_fleet(seed, drones, size, duration=200.0, wind=None, waves=1000, points=4000):
    """At 15 m/s and 2 Hz in a box of this size, over SURVEY_MODEL's field with as many axes."""
    random, size = np.random.default_rng(seed), np.array(size, dtype=float)
    axes, clock = len(size), np.arange(0, duration, 0.5)
    wind = np.zeros(axes) if wind is None else np.array(wind)
    turns = np.cumsum(random.normal(0, 0.15, (2, len(clock), drones)), axis=1)
    heading, climb = turns + random.uniform(0, 2 * np.pi, (2, 1, drones))
    strides = np.stack([np.cos(heading), np.sin(heading), 0.4 * np.sin(climb)], -1)[..., :axes]
    unbounded = random.uniform(0, size, (drones, axes)) + np.cumsum(7.5 * strides, axis=0)
    positions = (size - abs(unbounded % (2 * size) - size)).reshape(-1, axes)
    times = (clock[:, None] + np.sort(random.uniform(0, 0.5, drones))).ravel()

    # A Matérn spectrum is Student's t.
    numbers = random.normal(size=(waves, axes)) / np.sqrt(random.chisquare(5, (waves, 1)) / 5) / 40
    rates, phases = random.standard_t(3, waves) / 150, random.uniform(0, 2 * np.pi, waves)

    def field(places, moments):
        rows = np.column_stack([places - np.outer(moments, wind), moments])
        factors = np.column_stack([numbers, rates]).T
        parts = np.array_split(rows, len(rows) // 500 + 1)
        sums = [np.cos((part @ factors + phases).astype("f")).sum(axis=1) for part in parts]
        return np.concatenate(sums).astype(float) * np.sqrt(2 / waves)

    values = field(positions, times) + random.normal(0, 0.1, len(times))
    sources = np.tile([f"drone_{number}" for number in range(drones)], len(clock))
    asked = random.uniform(0, size, (points, axes))
    space = {"kernel": "matern52", "length_scale": [40.0] * axes}
    return FleetSurvey(
        SURVEY_MODEL | {"space": space, "wind": wind.tolist()},
        (positions, times, values, np.zeros(len(times)), sources),
        asked,
        field(asked, np.full(points, times[-1])),
    )
