"""The paper's Algorithm 1."""

import numpy as np
import pytest

from kfgp_ros.core import ExponentialTime, FieldEstimator, GaussianSpace, Memory, Model
from support.dense_gp import DenseGP, space_kernel, time_kernel
from support.kernel_cases import (
    POINTS,
    TIME_KERNELS,
    CountingSpace,
    assert_equals_dense,
    model_and_reference,
    scattered_samples,
)

STATIONS = scattered_samples(12)[0]


def fixed(model, **memory):
    estimator = FieldEstimator(model, Memory(**{"max_locations": len(STATIONS), **memory}))
    estimator.fix_locations(STATIONS)
    return estimator


def report_subsets(estimator, sizes=(3, 1, 0, 12, 7, 2, 11)):
    """Feeds it a few stations at each of some uneven times, and returns all the samples."""
    generator, steps = np.random.default_rng(3), []
    for time, size in zip(np.cumsum(generator.uniform(0.01, 2, len(sizes))), sizes, strict=True):
        chosen = generator.choice(STATIONS, size, replace=False)
        steps.append((chosen, np.full(size, time), generator.normal(3, 1, size)))
        estimator.update(*steps[-1])
    return [np.concatenate(column) for column in zip(*steps, strict=True)]


@pytest.mark.parametrize("reconstruction", ["exact", "virtual_measurements"])
@pytest.mark.parametrize("name", TIME_KERNELS)
def test_any_subset_at_each_step_equals_dense_gp(name, reconstruction):
    model, reference = model_and_reference(name)
    estimator = fixed(model, reconstruction=reconstruction)
    samples = report_subsets(estimator)
    assert_equals_dense(estimator, reference.fit(*samples))
    np.testing.assert_array_equal(estimator.locations, STATIONS)


@pytest.mark.parametrize("sizes", [(1,), (2, 3)])
def test_it_equals_dense_gp_while_most_stations_have_never_reported(sizes):
    model, reference = model_and_reference("damped_cosine")
    estimator = fixed(model)
    assert_equals_dense(estimator, reference.fit(*report_subsets(estimator, sizes)))


def test_locations_far_closer_than_the_length_scale():
    line, times = np.linspace(0, 1, 50)[:, None], np.arange(20.0)
    estimator = FieldEstimator(Model(GaussianSpace([0.05]), ExponentialTime(100.0)))
    estimator.fix_locations(line)
    samples = line[:20], times, np.sin(times / 3)
    estimator.update(*samples)
    reference = DenseGP({}, space_kernel("gaussian", 0.05), time_kernel("exponential", 100.0))
    expected = reference.fit(*samples).predict(line, 19.0)
    np.testing.assert_allclose(estimator.predict(line), expected, atol=1e-6)


def test_the_spatial_covariance_is_made_once():
    space = CountingSpace()
    estimator = fixed(Model(space, ExponentialTime(2.0)))
    report_subsets(estimator, sizes=(3, 5, 4))
    estimator.predict(POINTS)
    assert space.shapes.count((12, 12)) == 1


def test_forecast_returns_to_the_prior():
    estimator = fixed(model_and_reference("damped_cosine")[0])
    report_subsets(estimator)
    found = estimator.predict(STATIONS, estimator.time + 200)
    np.testing.assert_allclose(np.transpose(found), [[3, 2]] * len(STATIONS), atol=1e-9)


def test_a_sample_elsewhere_counts_but_is_not_stored():
    model, reference = model_and_reference("exponential")
    estimator, sample = fixed(model, max_locations=50), (POINTS[:1], np.ones(1), np.array([6.0]))
    estimator.update(*sample)
    np.testing.assert_array_equal(estimator.locations, STATIONS)
    expected = reference.fit(*sample).predict(STATIONS, 1.0)
    np.testing.assert_allclose(estimator.predict(STATIONS), expected, atol=1e-6)


def test_fixing_in_flight_keeps_what_is_known_and_skips_repeats():
    model, reference = model_and_reference("sum")
    estimator = FieldEstimator(model, Memory(max_locations=12, novelty=0))
    early = STATIONS[:4], np.full(4, -1.0), np.arange(4.0)
    estimator.update(*early)
    estimator.fix_locations(np.vstack([STATIONS, STATIONS]))
    samples = map(np.concatenate, zip(early, report_subsets(estimator), strict=True))
    assert len(estimator.locations) == 12
    assert_equals_dense(estimator, reference.fit(*samples))


def test_the_set_stays_fixed_across_a_checkpoint(tmp_path):
    fixed(model_and_reference("exponential")[0], max_locations=50).save(tmp_path / "state.npz")
    resumed = FieldEstimator.load(tmp_path / "state.npz")
    resumed.update(*scattered_samples(10, seed=5))
    np.testing.assert_array_equal(resumed.locations, STATIONS)


def test_more_locations_than_the_cap_are_refused_and_nothing_is_fixed():
    estimator = FieldEstimator(model_and_reference("exponential")[0], Memory(max_locations=11))
    with pytest.raises(ValueError, match=r"12 locations do not fit memory\.max_locations, 11"):
        estimator.fix_locations(STATIONS)
    estimator.update(POINTS[:1], 0.0, [1.0])
    assert len(estimator.locations) == 1
