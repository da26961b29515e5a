"""Inputs that are valid, and that break a naive filter."""

import numpy as np
import pytest

from kfgp_ros.core import Grid
from support.dense_gp import DenseGP
from support.samples import (
    SPACE_KERNELS,
    assert_same_map,
    estimator_of,
    feed,
    model_of,
    scattered,
)

GRID = Grid([0, 0], [6, 6], 0.5)


def assert_valid_map(estimator, points):
    for mean, variance in (estimator.predict(points), estimator.predict_grid(GRID)):
        assert np.isfinite(mean).all()
        assert ((variance >= 0) & (variance <= estimator.model.variance * (1 + 1e-6))).all()


@pytest.mark.parametrize("noise", [0.0, 1e-12, 1e-6])
@pytest.mark.parametrize("space", SPACE_KERNELS)
def test_a_hovering_drone(space, noise):
    random = np.random.default_rng(0)
    positions = 3 + random.uniform(0, 1e-6, (3000, 2))
    values = 4 + random.normal(0, noise**0.5, 3000)
    model = model_of(space, noise_variance=noise)
    model["space"]["length_scale"] = [80.0, 80.0]
    estimator = feed(estimator_of(model), (positions, np.arange(3000) / 50, values), 50)
    assert len(estimator.locations) <= 10
    assert_valid_map(estimator, positions[:100])
    mean, variance = estimator.predict(positions[-1:])
    assert mean[0] == pytest.approx(4, abs=5e-3)
    assert variance[0] < 1e-5


@pytest.mark.parametrize("space", SPACE_KERNELS)
def test_cells_on_stored_locations_a_tenth_of_a_length_scale_apart(space):
    grid = Grid([0, 0], [1.4, 1.4], 0.1)
    model = model_of(space, noise_variance=1e-4)
    model["space"]["length_scale"] = [1.0, 1.0]
    columns = (grid.points, np.linspace(0, 1, 196), 3 + np.sin(grid.points.sum(axis=1)))
    estimator = feed(estimator_of(model, novelty=0), columns, 20)
    assert len(estimator.locations) == 196
    assert_valid_map(estimator, grid.points)
    exact = DenseGP(model).fit(*columns).predict(grid.points, 1.0)
    np.testing.assert_allclose(estimator.predict_grid(grid), exact, atol=1e-4)


@pytest.mark.parametrize("cap", [40, 300])
def test_utm_coordinates_epoch_stamps_and_a_tiny_variance(cap):
    positions, times, values = scattered(200)
    # Whole 1024ths survive the shift exactly, so that both runs see the same flight.
    positions, times = np.round(positions * 1024) / 1024, np.round(times * 1024) / 1024
    place, epoch, unit = np.array([650_000.0, 5_240_000.0]), 1_700_000_000.0, 1e-4
    model = model_of(wind=[0.2, -0.1])
    scaled = {**model, "mean": 3 * unit, "variance": 2 * unit**2, "noise_variance": 0.05 * unit**2}
    handy = feed(estimator_of(model, max_locations=cap), (positions, times, values), 16)
    real = feed(
        estimator_of(scaled, max_locations=cap),
        (positions + place, times + epoch, values * unit),
        16,
    )
    expected = handy.predict(GRID.points, 21.0)
    mean, variance = real.predict(GRID.points + place, epoch + 21)
    np.testing.assert_allclose((mean / unit, variance / unit**2), expected, atol=1e-6)
    mean, variance = real.predict_grid(Grid(place, GRID.size, GRID.resolution), epoch + 21)
    np.testing.assert_allclose((mean / unit, variance / unit**2), expected, atol=2e-4)


def test_before_any_sample_the_map_is_the_prior():
    estimator = estimator_of(model_of(wind=[1.0, 0.0]))
    assert estimator.time is None
    assert estimator.locations.shape == (0, 2)
    assert estimator.negative_log_likelihood == 0
    for mean, variance in (estimator.predict(GRID.points), estimator.predict_grid(GRID, 1e9)):
        assert (mean == 3).all()
        assert (variance == 2).all()


def test_after_a_million_seconds_the_map_is_the_prior_and_then_starts_afresh():
    model, (positions, times, values) = model_of(), scattered(100)
    estimator = feed(estimator_of(model, novelty=0), (positions, times, values), 25)
    mean, variance = estimator.predict_grid(GRID, 1e6)
    np.testing.assert_allclose(mean, 3)
    np.testing.assert_allclose(variance, 2)
    later = (positions[:30] + 0.1, times[:30] + 1e6, values[:30])
    estimator.update(*later)
    assert_same_map(estimator, DenseGP(model).fit(*later), GRID.points, estimator.time)


def test_a_very_late_sample_changes_nothing_and_leaves_time_alone():
    estimator = feed(estimator_of(model_of()), scattered(100), 25)
    before, now = estimator.predict(GRID.points), estimator.time
    estimator.update([[1.0, 1.0]], [-1e5], [50.0])
    assert estimator.time == now
    np.testing.assert_allclose(estimator.predict(GRID.points), before, atol=1e-7)


def test_one_late_sample_is_exact_when_nothing_else_is_known_near_it():
    model = model_of()
    columns = (np.array([[50.0, 50.0], [1.0, 1.0]]), np.array([10.0, 7.0]), np.array([3.0, 5.0]))
    estimator = feed(estimator_of(model), columns, 1)
    assert_same_map(estimator, DenseGP(model).fit(*columns), GRID.points, 11.0)


def test_points_far_away_read_the_prior():
    estimator = feed(estimator_of(model_of()), scattered(50), 25)
    far = Grid([1e11, -1e11], [4, 4], 1)
    for mean, variance in (estimator.predict(far.points), estimator.predict_grid(far)):
        np.testing.assert_allclose(mean, 3)
        np.testing.assert_allclose(variance, 2)


def test_a_reading_with_a_huge_variance_is_ignored():
    estimator = feed(estimator_of(model_of()), scattered(50), 25)
    before = estimator.predict(GRID.points)
    estimator.update([[1.0, 1.0]], [estimator.time], [1e6], [1e300])
    np.testing.assert_allclose(estimator.predict(GRID.points), before, atol=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_the_cap_holds_and_the_map_stays_valid_whatever_comes(seed):
    random = np.random.default_rng(seed)
    model = model_of(
        str(random.choice(SPACE_KERNELS)),
        str(random.choice(["exponential", "matern32", "matern52"])),
        noise_variance=10 ** random.uniform(-8, 0),
        wind=random.normal(0, 0.1, 2),
        bias={"variance": random.choice([0, 0.1]), "length_scale": 30.0},
    )
    cap = int(random.integers(1, 40))
    estimator = estimator_of(
        model,
        max_locations=cap,
        eviction=str(random.choice(["least_informative", "oldest", "farthest"])),
        novelty=random.choice([None, 0, 0.3]),
        reconstruction=str(random.choice(["exact", "virtual_measurements"])),
    )
    for step in range(12):
        count, spread = random.integers(1, 50), 10 ** random.uniform(-5, 0.5)
        positions = random.uniform(0, 6, 2) + random.normal(0, spread, (count, 2))
        times = step + random.uniform(-3, 1, count)
        values = 3 + np.sin(positions.sum(axis=1) + times / 5)
        values += random.normal(0, model["noise_variance"] ** 0.5, count)
        estimator.update(positions, times, values, sources=random.integers(0, 3, count))
        assert len(estimator.locations) <= cap
        assert_valid_map(estimator, positions)
    assert np.isfinite(estimator.negative_log_likelihood)
