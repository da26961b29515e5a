"""Small random problems for the filter's tests."""

import numpy as np

from kfgp_ros.core import FieldEstimator

SPACE_KERNELS = ("gaussian", "exponential", "matern32", "matern52")
TIME_KERNELS = ("exponential", "matern32", "matern52")


def model_of(space="matern52", time="matern32", dimension=2, **more):
    return {
        "mean": 3.0,
        "variance": 2.0,
        "noise_variance": 0.05,
        "space": {"kernel": space, "length_scale": [1.0, 1.6, 0.7][:dimension]},
        "time": {"kernel": time, "length_scale": 6.0},
        **more,
    }


def estimator_of(model, **memory):
    return FieldEstimator.from_parameters({"model": model, "memory": memory})


def scattered(count, dimension=2, seed=0, width=6.0, duration=20.0):
    """Positions, uneven rising times, and noisy values of a smooth moving field about 3."""
    random = np.random.default_rng(seed)
    positions = random.uniform(0, width, (count, dimension))
    times = np.sort(random.uniform(0, duration, count))
    values = 3 + 1.5 * np.sin(positions.sum(axis=1) / 1.5 + times / 8)
    return positions, times, values + random.normal(0, 0.2, count)


def feed(estimator, columns, block):
    """Update with the columns (positions, times, values, ...), `block` rows at a time."""
    for start in range(0, len(columns[0]), block):
        estimator.update(*(column[start : start + block] for column in columns))
    return estimator


def assert_same_map(first, second, points, time=None, tolerance=1e-6):
    np.testing.assert_allclose(
        first.predict(points, time), second.predict(points, time), rtol=0, atol=tolerance
    )
