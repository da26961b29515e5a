"""With no eviction, the filter is the dense GP."""

import numpy as np
import pytest

from support.dense_gp import DenseGP
from support.samples import (
    SPACE_KERNELS,
    TIME_KERNELS,
    assert_same_map,
    estimator_of,
    feed,
    model_of,
    scattered,
)


def assert_is_dense_gp(estimator, dense, count):
    points = np.vstack([scattered(40, dense.positions.shape[1], seed=9)[0], dense.positions[:10]])
    for lead in (0.0, 0.3, 7.0):
        assert_same_map(estimator, dense, points, estimator.time + lead)
    gap = estimator.negative_log_likelihood - dense.negative_log_likelihood
    assert abs(gap) / count < 1e-6


def run_both(model, columns, block):
    estimator = feed(estimator_of(model, max_locations=1000, novelty=0), columns, block)
    return estimator, DenseGP(model).fit(*columns), len(columns[0])


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("time", TIME_KERNELS)
@pytest.mark.parametrize("space", SPACE_KERNELS)
def test_every_pair_of_kernels(space, time, dimension):
    assert_is_dense_gp(*run_both(model_of(space, time, dimension), scattered(70, dimension), 9))


@pytest.mark.parametrize("block", [1, 2, 64, 255, 300])
def test_any_block_size(block):
    assert_is_dense_gp(*run_both(model_of(), scattered(300), block))


def test_shared_times_and_revisited_places():
    positions, times, values = scattered(90)
    columns = (positions[np.arange(90) % 13], np.round(times), values)
    estimator, dense, count = run_both(model_of(), columns, 7)
    assert len(estimator.locations) == 13
    assert_is_dense_gp(estimator, dense, count)


def test_one_update_may_be_in_any_order():
    shuffled = np.random.default_rng(1).permutation(300)
    columns = [column[shuffled] for column in scattered(300)]
    assert_is_dense_gp(*run_both(model_of(), columns, 300))


def test_each_sample_may_state_its_noise():
    variances = np.random.default_rng(2).choice([0.0, 0.002, 0.5], 80)
    assert_is_dense_gp(*run_both(model_of(), (*scattered(80), variances), 11))


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_wind(dimension):
    model = model_of(dimension=dimension, wind=[0.2, -0.1, 0.05][:dimension])
    assert_is_dense_gp(*run_both(model, scattered(80, dimension), 11))


@pytest.mark.parametrize("told_after", [0, 40])
def test_wind_that_changes_in_flight(told_after):
    model, columns = model_of(wind=[0.2, 0.0]), scattered(80)
    turn = columns[1][39] + 1e-3

    def drift(times):
        before, after = np.minimum(times, turn), np.maximum(times - turn, 0)
        return np.outer(before, [0.2, 0.0]) + np.outer(after, [-0.1, 0.3])

    estimator = feed(estimator_of(model, novelty=0), [column[:told_after] for column in columns], 8)
    estimator.set_wind([-0.1, 0.3], turn)
    feed(estimator, [column[told_after:] for column in columns], 8)
    assert_is_dense_gp(estimator, DenseGP(model, drift=drift).fit(*columns), 80)


@pytest.mark.parametrize("block", [1, 13])
@pytest.mark.parametrize("time", TIME_KERNELS)
def test_sensor_bias(time, block):
    model = model_of(time=time, bias={"variance": 0.4, "length_scale": 15.0}, wind=[0.1, 0.0])
    positions, times, values = scattered(80)
    # The third source joins late.
    sources = np.array(["a", "b"] * 25 + ["a", "b", "c"] * 10)
    columns = (positions, times, values + (sources == "b"), np.zeros(80), sources)
    estimator, dense, count = run_both(model, columns, block)
    assert_is_dense_gp(estimator, dense, count)
    offsets = estimator.offsets(25.0)
    assert list(offsets) == ["a", "b", "c"]
    for source, estimate in offsets.items():
        assert estimate == pytest.approx(dense.offset(source, 25.0), abs=1e-6)


def test_new_noise_holds_for_the_samples_to_come_and_keeps_the_relative_part():
    model, columns = model_of(relative_noise=0.1), scattered(60)
    estimator = feed(estimator_of(model, novelty=0), [column[:30] for column in columns], 8)
    estimator.set_noise(0.5)
    feed(estimator, [column[30:] for column in columns], 8)
    assert_is_dense_gp(estimator, DenseGP(model).fit(*columns, np.repeat([0.05, 0.5], 30)), 60)


def test_each_point_may_have_its_own_time():
    estimator, dense, _ = run_both(model_of(wind=[0.1, 0.2]), scattered(60), 16)
    points, leads, _ = scattered(300, seed=4)
    assert_same_map(estimator, dense, points, estimator.time + leads)


def test_a_single_point_is_read_like_many():
    estimator, dense, _ = run_both(model_of(), scattered(60), 16)
    assert_same_map(estimator, dense, np.array([[1.0, 2.0]]), estimator.time)


def test_z_scores_compare_a_reading_with_its_forecast():
    estimator, dense, _ = run_both(model_of(), scattered(60), 16)
    points, leads, values = scattered(20, seed=5)
    mean, variance = dense.predict(points, estimator.time + leads)
    scores = estimator.z_scores(points, estimator.time + leads, values)
    np.testing.assert_allclose(scores, (values - mean) / np.sqrt(variance + 0.05), atol=1e-6)


def test_the_default_novelty_stays_close_with_far_fewer_locations():
    model, columns = model_of(dimension=1), scattered(400, 1)
    estimator = feed(estimator_of(model), columns, 16)
    assert len(estimator.locations) < 50
    points = np.linspace(0, 6, 50)[:, None]
    assert_same_map(estimator, DenseGP(model).fit(*columns), points, estimator.time, 0.05)


@pytest.mark.parametrize("seed", range(20))
def test_random_models(seed):
    random = np.random.default_rng(seed)
    dimension, count = random.integers(1, 4), random.integers(1, 60)
    model = {
        "mean": random.normal(3),
        "variance": 10 ** random.uniform(-1, 0.5),
        "noise_variance": 10 ** random.uniform(-1.5, 0),
        "space": {
            "kernel": str(random.choice(SPACE_KERNELS)),
            "length_scale": 10 ** random.uniform(-0.7, 0.7, dimension),
        },
        "time": {
            "kernel": str(random.choice(TIME_KERNELS)),
            "length_scale": 10 ** random.uniform(-1, 3),
        },
        "wind": random.normal(0, 0.2, dimension),
    }
    columns = scattered(count, dimension, seed)
    assert_is_dense_gp(*run_both(model, columns, random.integers(1, 20)))
