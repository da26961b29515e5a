"""Draws have the dense GP's mean and covariance."""

from dataclasses import dataclass

import numpy as np
import pytest

from kfgp_ros.core import (
    CompositeSpace,
    ConstantTime,
    FieldEstimator,
    Grid,
    Model,
    SpaceKernel,
)
from kfgp_ros.core.model.kernels.space import SPACE_KERNELS
from kfgp_ros.core.model.prior_draws import prior_draws
from support.dense_gp import DenseGP
from support.flights import MODEL, flown

WINDY = {**MODEL, "wind": [0.6, -0.3]}
FEW = Grid([0, 0], [100, 60], 10)
MANY = Grid([0, 0], [100, 60], 2)


def fed(model, samples, **memory):
    estimator = FieldEstimator.from_parameters({"model": model, "memory": memory})
    estimator.update(*samples[:3])
    return estimator


def assert_like_dense(draws, model, samples, points, time, mean=None):
    """To within the error of sampling: each correlation, and the variance of the sum."""
    dense, times = DenseGP(model).fit(*samples[:3]), np.full(len(points), time)
    cross = dense.covariance(points, times, dense.positions, dense.times)
    exact = dense.covariance(points, times, points, times)
    exact -= cross @ np.linalg.solve(dense.gram, cross.T)
    deviation, error = np.sqrt(exact.diagonal()), len(draws) ** -0.5
    gaps = draws.mean(axis=0) - (dense.predict(points, time)[0] if mean is None else mean)
    assert np.abs(gaps / deviation).max() < 5 * error
    misses = (np.cov(draws.T) - exact) / np.outer(deviation, deviation)
    assert np.abs(misses).max() < 7 * error
    assert draws.sum(axis=1).var() == pytest.approx(exact.sum(), rel=5 * error)


@pytest.mark.parametrize("kernel", SPACE_KERNELS)
@pytest.mark.parametrize(("grid", "ahead"), [(FEW, 0), (FEW, 20), (MANY, 5)])
def test_draws_match_the_dense_gp_in_a_wind(kernel, grid, ahead):
    model = {**WINDY, "space": {"kernel": kernel, "length_scale": [30.0, 20.0]}}
    samples = flown(80, model)
    time = samples[1][-1] + ahead
    draws = fed(model, samples, novelty=0).draws(grid, 2000, time, seed=1)
    some = slice(None, None, 1 + grid.cell_count // 200)
    assert_like_dense(draws[:, some], model, samples, grid.points[some], time)


def test_draws_match_the_dense_gp_across_tiles():
    model = {
        **WINDY,
        "noise_variance": 0.4,
        "space": {"kernel": "matern32", "length_scale": [8, 8]},
    }
    samples = flown(150, model)
    estimator = fed(model, samples, tiles=100, max_locations=100, novelty=0)
    assert estimator.memory_report["tiles"] > 4
    points = np.column_stack([np.linspace(0, 100, 80), np.linspace(10, 50, 80)])
    draws = estimator.draws(points, 1000, seed=2)
    # A tile sees only its halo, so the map that the draws lie about is itself not exact.
    assert_like_dense(draws, model, samples, points, estimator.time, estimator.predict(points)[0])


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_waves_have_a_slanted_two_scale_kernels_covariance(axes):
    kernel, random = CompositeSpace([3.0, 2.0, 1.0][:axes], slant=0.6), np.random.default_rng(0)
    places = 5e6 + random.uniform(0, 4, (1300, axes))
    draws = prior_draws(kernel, places, 3000, random)[:, :60]
    assert np.abs(np.cov(draws.T) - kernel.covariance(places[:60], places[:60])).max() < 0.1


def test_draws_pass_through_the_warp_and_the_floor():
    warp = {"latent": [18.0, 21.0, 24.0], "values": [18.0, 21.0, 40.0]}
    estimator = fed({**MODEL, "floor": 19.5, "warp": warp}, flown(30))
    draws, field = estimator.draws(FEW, 4000, seed=0), estimator.map(FEW)
    assert draws.min() == 18
    assert (np.abs(draws.mean(axis=0) - field.mean) <= 0.08 * field.variance**0.5 + 1e-3).all()
    assert np.abs((draws > 22).mean(axis=0) - field.exceedance(22)).max() < 0.03


def test_a_learned_model_widens_a_sum_and_leaves_each_cells_band():
    given = {**MODEL, "space": {"kernel": "matern32", "length_scale": [3.0, 3.0]}}
    known, learning = (
        FieldEstimator.from_parameters({"model": {**given, "learn": learn}}).draws(
            FEW, 4000, seed=0
        )
        for learn in (False, True)
    )
    assert learning.std(axis=0) == pytest.approx(known.std(axis=0), rel=0.06)
    assert learning.sum(axis=1).std() > 2 * known.sum(axis=1).std()


def test_a_seed_repeats_the_draws_and_drawing_changes_nothing():
    estimator = fed(MODEL, flown())
    before = estimator.predict_grid(FEW)
    first, again, other = (estimator.draws(FEW.points, 3, seed=seed) for seed in (1, 1, 2))
    assert first.shape == (3, 60)
    assert (first == again).all()
    assert (first != other).all()
    assert np.array_equal(before, estimator.predict_grid(FEW))
    assert estimator.draws(np.empty((0, 2)), 3).shape == (3, 0)


@dataclass(frozen=True)
class Brownian(SpaceKernel):
    dimension = 1

    def covariance(self, first, second):
        return np.minimum(first, second.T)


def test_a_kernel_of_ones_own_is_drawn_up_to_a_limit():
    estimator = FieldEstimator(Model(Brownian(), ConstantTime(), mean=3))
    draws = estimator.draws([[1.0], [4.0]], 20_000, seed=0)
    assert draws.mean(axis=0) == pytest.approx([3, 3], abs=0.05)
    assert np.cov(draws.T) == pytest.approx(np.array([[1, 1], [1, 4]]), rel=0.05)
    with pytest.raises(ValueError, match="Brownian are limited to 6000"):
        estimator.draws(Grid([0], [7000], 1), 1)


@pytest.mark.parametrize(
    ("count", "time", "cause"),
    [
        (0, None, "count is 0"),
        (2.5, None, "count is 2.5"),
        (10**9, None, "the limit is"),
        (1, 0.0, "before the latest sample"),
        (1, [2000.0] * 60, "one number"),
    ],
)
def test_bad_requests_are_refused(count, time, cause):
    with pytest.raises(ValueError, match=cause):
        fed(MODEL, flown()).draws(FEW, count, time)
