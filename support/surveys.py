"""Flights over a field, with the dense GP's map of each: the reference logs, and new ones."""

from dataclasses import dataclass

import numpy as np
import yaml
from scipy.linalg import cho_factor, cho_solve

from support.dense_gp import DenseGP, coverage_percent, fit_percent

SURVEY_MODEL = {
    "noise_variance": 0.01,
    "space": {"kernel": "matern52", "length_scale": [40.0, 40.0]},
    "time": {"kernel": "matern32", "length_scale": 150.0},
}


@dataclass(frozen=True)
class Survey:
    """Samples in time order, and the exact mean at `points` at the last one's time."""

    model: dict
    positions: np.ndarray
    times: np.ndarray
    values: np.ndarray
    sources: np.ndarray
    points: np.ndarray
    exact: np.ndarray
    truth: np.ndarray | None

    def feed(self, estimator, rows):
        estimator.update(
            self.positions[rows], self.times[rows], self.values[rows], sources=self.sources[rows]
        )

    def play(self, estimator, block=64):
        for start in range(0, len(self.times), block):
            self.feed(estimator, slice(start, start + block))
        return estimator

    def fit(self, estimator):
        mean, _ = estimator.predict(self.points, self.times[-1])
        return fit_percent(mean, self.exact, self.model.get("mean", 0.0))

    def coverage(self, estimator):
        return coverage_percent(*estimator.predict(self.points, self.times[-1]), self.truth)


def read_survey(folder):
    """One of the reference logs."""
    model = yaml.safe_load((folder / "params.yaml").read_text())["/**"]["ros__parameters"]["model"]
    log, expected = (
        np.genfromtxt(folder / name, delimiter=",", names=True, dtype=None, encoding="utf-8")
        for name in ("log.csv.gz", "expected.csv.gz")
    )
    return Survey(
        model,
        np.column_stack([log["x"], log["y"]]),
        log["time"].astype(float),
        log["value"],
        log["source"],
        np.column_stack([expected["x"], expected["y"]]),
        expected["mean"],
        expected["truth"] if "truth" in expected.dtype.names else None,
    )


def fly_survey(seed, duration=240.0, width=600.0):
    """Four drones at 15 m/s and 5 Hz, that wander and bounce off the edges of a prior draw."""
    random = np.random.default_rng(seed)
    clock = np.arange(0, duration, 0.2)
    times = (clock[:, None] + np.sort(random.uniform(0, 0.2, 4))).ravel()
    tracks = [_track(random, width, len(clock)) for _ in range(4)]
    positions = np.stack(tracks, axis=1).reshape(-1, 2)
    field = _prior_draw(random)
    values = field(positions, times) + random.normal(0, 0.1, len(times))
    axis = np.arange(7.5, width, 15.0)
    points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    end = np.full(len(points), times[-1])
    return Survey(
        SURVEY_MODEL,
        positions,
        times,
        values,
        np.tile([f"drone_{number}" for number in range(4)], len(clock)),
        points,
        exact_mean(SURVEY_MODEL, positions, times, values, points),
        field(points, end),
    )


def exact_mean(model, positions, times, values, points):
    """The dense GP's mean at the last time, in a way that is quick for thousands of samples."""
    gp = DenseGP(model)
    gram = np.diag(np.full(len(times), gp.noise_variance))
    for start in range(0, len(times), 50):
        rows = slice(start, start + 50)
        gram[rows, start:] += gp.covariance(
            positions[rows], times[rows], positions[start:], times[start:]
        )
    weights = cho_solve(cho_factor(gram.T, lower=True, overwrite_a=True), values - gp.mean)
    pieces = np.array_split(points, len(points) // 50 + 1)
    cross = (gp.covariance(p, np.full(len(p), times[-1]), positions, times) for p in pieces)
    return gp.mean + np.concatenate([rows @ weights for rows in cross])


def _track(random, width, steps):
    headings = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, 0.1, steps))
    strides = 3.0 * np.column_stack([np.cos(headings), np.sin(headings)])
    unbounded = random.uniform(0, width, 2) + np.cumsum(strides, axis=0)
    return width - abs(unbounded % (2 * width) - width)


def _prior_draw(random, waves=2000):
    """SURVEY_MODEL's field as a sum of waves. A Matérn spectrum is Student's t."""
    numbers = random.normal(size=(waves, 2)) / np.sqrt(random.chisquare(5, (waves, 1)) / 5) / 40
    rates = random.standard_t(3, waves) / 150
    phases = random.uniform(0, 2 * np.pi, waves)

    def field(positions, times):
        angles = positions @ numbers.T + np.outer(times, rates) + phases
        return np.cos(angles).sum(axis=1) * np.sqrt(2 / waves)

    return field
