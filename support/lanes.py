"""Made-up surveys: a vehicle flies lanes over a known field, with a sensor that may be slow."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.samples import Samples

_FINE_STEP = 0.05  # of the time between readings


def terrain(seed=0, side=300.0, roughness=1.6):
    """Waves of all lengths from the side down to a fortieth of it, with a deviation of about 10."""
    random = np.random.default_rng(seed)
    lengths = side * 40.0 ** -random.uniform(-0.2, 1, 300)
    angles, phases = random.uniform(0, 2 * np.pi, (2, 300))
    waves = 2 * np.pi / lengths * np.array([np.cos(angles), np.sin(angles)])
    heights = lengths ** (roughness - 0.5)
    heights *= 10 / np.sqrt(heights @ heights / 2)
    return lambda places, _: 50 + np.cos(places[:, :2] @ waves + phases) @ heights


def hot_spots(seed=0, side=300.0, background=2.0, width=0.06):
    random = np.random.default_rng(seed)
    centres, heights = random.uniform(0.15, 0.85, (3, 2)) * side, random.uniform(10, 30, 3)

    def field(places, _):
        squared = ((places[:, None, :2] - centres) ** 2).sum(axis=2) / (width * side) ** 2
        return background + (1 + squared) ** -1.5 @ heights

    return field


def cloud(seed=0, side=300.0, wind=(0.0, 0.0)):
    """Zero in half of all places, and frozen in the wind."""
    ground = terrain(seed, side / 2, roughness=2.0)
    return lambda places, times: np.maximum(ground(places - np.outer(times, wind), 0) - 50, 0)


def lanes(side=300.0, count=10, speed=5.0, pad=0.0, laps=1, start=0):
    """Times, and the corners that are reached at them. Every other lap is flown backwards."""
    ys = np.repeat((np.arange(count) + 0.5) * side / count, 2)
    corners = np.column_stack([np.resize([0, side, side, 0], 2 * count), ys])
    corners = np.vstack([corners[:: (-1) ** (start + lap)] for lap in range(laps)])
    corners = np.vstack([corners[:1], corners])
    legs = np.linalg.norm(np.diff(corners, axis=0), axis=1) / speed
    return np.append(0, pad + np.cumsum(legs + 1e-6)), corners


@dataclass(frozen=True)
class Lanes:
    """`truth` is the field at `points`, at the last sample's time."""

    samples: Samples
    points: np.ndarray
    truth: np.ndarray

    def scores(self, estimator):
        """The RMSE in deviations of the truth, and the share of it in the 95 % band."""
        field = estimator.map(self.points)
        low, high = field.quantiles([0.025, 0.975]).T
        error = np.sqrt(np.mean((field.mean - self.truth) ** 2)) / self.truth.std()
        return float(error), float(np.mean((low <= self.truth) & (self.truth <= high)))


def surveyed(
    field, route=None, response=0.0, delay=0.0, fall=None, rate=1.0, noise=0.2, jitter=0.3, seed=0
):
    """The sensor is stepped through finely, as the real thing would be. `noise=None` counts."""
    random, (reached, corners) = np.random.default_rng(seed), route or lanes()
    step = min(_FINE_STEP, 0.25 / rate)
    fine = np.arange(0, reached[-1], step)

    def place(times):
        return np.column_stack([np.interp(times, reached, axis) for axis in corners.T])

    levels = np.concatenate([field(place(part), part) for part in np.array_split(fine, 20)])
    for row in range(1, len(levels)) if response else ():
        falls = fall and levels[row] < levels[row - 1]
        kept = np.exp(-step / (fall if falls else response))
        levels[row] += kept * (levels[row - 1] - levels[row])
    times = np.arange(0, reached[-1], 1 / rate)
    values = np.interp(times - delay, fine, levels)
    values = random.poisson(values) if noise is None else random.normal(values, noise)
    positions = random.normal(place(times), jitter)
    axes = [np.linspace(axis.min(), axis.max(), 30) for axis in corners.T]
    points = np.stack(np.meshgrid(*axes), -1).reshape(-1, len(axes))
    samples = Samples.of(positions, times, values, sources=["drone"] * len(times))
    return Lanes(samples, points, field(points, np.full(len(points), times[-1])))
