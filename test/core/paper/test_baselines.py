import copy

import numpy as np
import pytest

from kfgp_ros.core import ClassicalGP, ConstantTime, Model, TruncatedGP
from support.dense_gp import DenseGP, time_kernel
from support.kernel_cases import (
    POINTS,
    PRIOR,
    SPACE,
    SPACE_FORMULA,
    TIME_KERNELS,
    Gibbs,
    assert_equals_dense,
    gibbs_formula,
    model_and_reference,
    scattered_samples,
)


def fed(method, samples, pieces=3):
    for rows in np.array_split(np.arange(len(samples[0])), pieces):
        method.update(*(column[rows] for column in samples))
        method.predict(POINTS[:1])  # a solution that the next update must replace
    return method


@pytest.mark.parametrize("name", TIME_KERNELS)
def test_classical_gp_equals_dense_gp(name):
    model, reference = model_and_reference(name)
    samples = scattered_samples(30)
    assert_equals_dense(fed(ClassicalGP(model), samples), reference.fit(*samples))


def test_classical_gp_with_wind_bias_and_noise_over_several_chunks():
    shared = {"wind": [0.3, -0.1], "relative_noise": 0.05}
    model, _ = model_and_reference("sum", bias_variance=0.4, bias_length_scale=6.0, **shared)
    prior = {**PRIOR, **shared, "bias": {"variance": 0.4, "length_scale": 6.0}}
    reference = DenseGP(prior, space=SPACE_FORMULA, time=TIME_KERNELS["sum"][1])
    samples = (*scattered_samples(600), np.tile([0.0, 0.2], 300), np.tile([7, 8, 9], 200))
    method = fed(ClassicalGP(model), samples)
    assert_equals_dense(method, reference.fit(*samples))
    past = samples[0], samples[1] / 2
    np.testing.assert_allclose(method.predict(*past), reference.predict(*past), atol=1e-9)


def test_classical_gp_with_a_users_space_kernel():
    model, reference = model_and_reference("wiener", space=(Gibbs(), gibbs_formula))
    samples = scattered_samples(20)
    assert_equals_dense(fed(ClassicalGP(model), samples), reference.fit(*samples))


def test_time_covariance_replaces_the_models_kernel():
    model, samples = Model(SPACE, ConstantTime(), **PRIOR), scattered_samples(30)
    method = ClassicalGP(model, time_covariance=lambda lags: np.exp(-(lags**2) / 8))
    reference = DenseGP(PRIOR, space=SPACE_FORMULA, time=time_kernel("gaussian", 2.0))
    assert_equals_dense(fed(method, samples), reference.fit(*samples))


@pytest.mark.parametrize(
    ("window", "kept"),
    [
        ({"max_samples": 12}, 12),
        ({"max_samples": 100}, 40),
        ({"max_age": 5}, 20),
        ({"max_age": 5, "max_samples": 8}, 8),
        ({"max_age": 1, "max_samples": 8}, 4),
    ],
)
def test_truncated_gp_equals_dense_gp_on_its_window_whatever_the_order(window, kept):
    model, reference = model_and_reference("damped_cosine")
    positions, _, values = scattered_samples(40)
    samples = positions, np.arange(40) / 4, values
    shuffled = np.random.default_rng(0).permutation(40)
    method = fed(TruncatedGP(model, **window), [column[shuffled] for column in samples])
    assert method.sample_count == kept
    assert_equals_dense(method, reference.fit(*(column[-kept:] for column in samples)))


@pytest.mark.parametrize("build", [ClassicalGP, lambda model: TruncatedGP(model, max_age=1)])
def test_without_samples_it_gives_the_prior(build):
    method = build(model_and_reference("exponential")[0])
    method.update([], [], [])
    assert (method.time, method.sample_count, method.negative_log_likelihood) == (None, 0, 0)
    np.testing.assert_allclose(np.transpose(method.predict(POINTS)), [[3, 2]] * len(POINTS))


def test_noiseless_repeats_of_one_reading_are_solved():
    method = ClassicalGP(model_and_reference("exponential", noise_variance=0)[0])
    method.update(POINTS[[0, 0]], 1.0, [5.0, 5.0])
    np.testing.assert_allclose(method.predict(POINTS[:1]), [[5], [0]], atol=1e-6)


def test_refusals_and_copies_leave_it_as_it_was():
    model, reference = model_and_reference("exponential")
    samples = scattered_samples(10)
    method = fed(ClassicalGP(model), samples)
    with pytest.raises(ValueError, match=r"values\[1\] is nan"):
        method.update(POINTS[:2], 9.0, [1.0, np.nan])
    with pytest.raises(ValueError, match="at most 20000 samples, not 20010"):
        method.update(np.zeros((20_000, 2)), 9.0, np.zeros(20_000))
    copy.copy(method).update(POINTS[:1], 9.0, [1.0])
    assert_equals_dense(method, reference.fit(*samples))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs max_samples or max_age"),
        ({"max_samples": 0}, "max_samples is 0"),
        ({"max_age": -1}, "max_age is -1"),
        ({"max_age": 9, "time_covariance": lambda lags: 1.0}, "one finite number for each lag"),
        ({"max_age": 9, "time_covariance": lambda lags: -1 - lags}, "not positive definite"),
    ],
)
def test_bad_settings_are_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        fed(TruncatedGP(Model(SPACE, ConstantTime()), **options), scattered_samples(6))
