"""The quick readout of a grid, against the plain readout of its points."""

import numpy as np
import pytest

from kfgp_ros.core import Grid
from support.samples import SPACE_KERNELS, estimator_of, feed, model_of, scattered

GRIDS = {
    "line": Grid([-1], [8], 0.001),
    "plane": Grid([-1, 0], [8, 5], 0.11),
    "long rows": Grid([-1, 2], [8, 0.01], 0.004),
    "many rows": Grid([2, 0], [0.004, 5], 0.002),
    "column": Grid([2, 0], [0, 5], 0.1),
    "volume": Grid([0, 1, 2], [6, 4, 2], 0.3),
    "slice": Grid([0, 1, 2.5], [6, 4, 0], 0.2),
    "one cell": Grid([1, 1, 1], [0, 0, 0], 1),
}


def assert_within_a_ten_thousandth(estimator, grid, time):
    """Of the prior's deviation for the mean, and of its variance for the variance."""
    # One time per point takes the path that reduces nothing and is all in double precision.
    times = np.full(grid.cell_count + 1, time)
    times[-1] += 1
    plain = estimator.predict(np.vstack([grid.points, grid.points[:1]]), times)
    mean, variance = estimator.predict_grid(grid, time)
    np.testing.assert_allclose(mean, plain[0][:-1], rtol=0, atol=1e-4 * 2**0.5)
    np.testing.assert_allclose(variance, plain[1][:-1], rtol=0, atol=1e-4 * 2)


@pytest.mark.parametrize("shape", GRIDS)
@pytest.mark.parametrize("space", SPACE_KERNELS)
def test_every_shape_of_grid(space, shape):
    grid = GRIDS[shape]
    model = model_of(space, dimension=grid.dimension, wind=[0.1, -0.05, 0.0][: grid.dimension])
    estimator = feed(estimator_of(model, max_locations=80), scattered(200, grid.dimension), 50)
    assert_within_a_ten_thousandth(estimator, grid, 22.0)


@pytest.mark.parametrize("noise", [1e-8, 1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("space", SPACE_KERNELS)
def test_rounding_stays_bounded_however_crowded_the_locations(space, noise):
    positions, times, _ = scattered(300, width=2.0, duration=1.0)
    values = 3 + np.sin(2 * positions.sum(axis=1))
    values += np.random.default_rng(0).normal(0, noise**0.5, 300)
    estimator = estimator_of(model_of(space, noise_variance=noise), max_locations=150)
    feed(estimator, (positions, times, values), 50)
    assert_within_a_ten_thousandth(estimator, Grid([-1, -1], [4, 4], 0.1), 1.0)
