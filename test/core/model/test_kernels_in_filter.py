"""Each further kernel, run by the one filter, against the dense GP."""

import numpy as np
import pytest

from kfgp_ros.core import (
    ConstantTime,
    DampedCosineTime,
    ExponentialTime,
    FieldEstimator,
    GaussianTime,
    Grid,
    Memory,
    Model,
    SumTime,
    WienerTime,
)
from support.dense_gp import DenseGP, fit_percent
from support.kernel_cases import (
    POINTS,
    PRIOR,
    SPACE,
    SPACE_FORMULA,
    TIME_KERNELS,
    Gibbs,
    assert_equals_dense,
    assert_predicts_like,
    gibbs_formula,
    model_and_reference,
    of_lag,
    scattered_samples,
)

KEEP_ALL = Memory(novelty=0)


def absorbed(model, samples, block=7):
    estimator = FieldEstimator(model, KEEP_ALL)
    for start in range(0, len(samples[0]), block):
        estimator.update(*(column[start : start + block] for column in samples))
    return estimator


@pytest.mark.parametrize("name", TIME_KERNELS)
def test_covariance_and_variance_follow_the_formula(name):
    kernel, formula = TIME_KERNELS[name]
    first, second = np.array([5.0, 0.0, 2.5, 2.5, 7.0]), np.array([2.5, 0.1, 9.0])
    np.testing.assert_allclose(kernel.covariance(first, second), formula(first, second), atol=1e-9)
    np.testing.assert_allclose(kernel.variance(first), formula(first, first).diagonal(), atol=1e-9)


@pytest.mark.parametrize("block", [1, 7, 40])
@pytest.mark.parametrize("name", TIME_KERNELS)
def test_time_kernel_equals_dense_gp(name, block):
    model, reference = model_and_reference(name)
    samples = scattered_samples(40, seed=block)
    assert_equals_dense(absorbed(model, samples, block), reference.fit(*samples))


@pytest.mark.parametrize("name", ["exponential", "sum", "wiener"])
def test_users_non_stationary_space_kernel_equals_dense_gp(name):
    model, reference = model_and_reference(name, space=(Gibbs(), gibbs_formula))
    samples = scattered_samples(30)
    estimator = absorbed(model, samples)
    assert_equals_dense(estimator, reference.fit(*samples))
    grid = Grid((0, 0), (8, 6), 2.0)
    expected = reference.predict(grid.points, estimator.time)
    np.testing.assert_allclose(estimator.predict_grid(grid), expected, atol=1e-6)


def test_users_space_kernel_stays_honest_under_a_cap():
    model, reference = model_and_reference("constant", space=(Gibbs(), gibbs_formula))
    samples = scattered_samples(120)
    estimator = FieldEstimator(model, Memory(max_locations=40))
    estimator.update(*samples)
    mean, variance = estimator.predict(POINTS)
    exact_mean, _ = reference.fit(*samples).predict(POINTS, estimator.time)
    assert len(estimator.locations) <= 40
    assert fit_percent(mean, exact_mean, model.mean) > 80
    assert (abs(mean - exact_mean) < 3 * variance**0.5).all()


def test_relative_noise_adds_to_the_stated_or_the_models_noise():
    model, reference = model_and_reference("damped_cosine", relative_noise=0.1)
    samples = (*scattered_samples(40), np.tile([0.0, 0.3], 20))
    estimator = absorbed(model, samples)
    assert_equals_dense(estimator, reference.fit(*samples))
    without = model_and_reference("damped_cosine")[1].fit(*samples)
    assert (estimator.predict(POINTS)[1] > without.predict(POINTS, estimator.time)[1]).all()


def test_static_field_takes_late_samples_exactly():
    model, reference = model_and_reference("constant")
    samples = scattered_samples(40)
    backwards = [column[::-1] for column in samples]
    assert_equals_dense(absorbed(model, backwards), reference.fit(*samples))


@pytest.mark.parametrize(
    ("time", "formula", "tolerance"),
    [
        ({"kernel": "constant"}, np.ones_like, 1e-6),
        (
            {"kernel": "damped_cosine", "length_scale": 6, "period": 4},
            lambda lag: np.cos(np.pi * lag / 2) * np.exp(-lag / 6),
            1e-6,
        ),
        (
            {"kernel": "gaussian", "length_scale": 3, "order": 8},
            lambda lag: np.exp(-(lag**2) / 18),
            1e-3,
        ),
    ],
    ids=["constant", "damped_cosine", "gaussian"],
)
def test_kernels_named_in_parameters(time, formula, tolerance):
    space = {"kernel": "matern32", "length_scale": [1.5, 2.5]}
    model = {**PRIOR, "relative_noise": 0.02, "space": space, "time": time}
    estimator = FieldEstimator.from_parameters({"model": model, "memory": {"novelty": 0}})
    samples = scattered_samples(40)
    estimator.update(*samples)
    assert_predicts_like(estimator, DenseGP(model, time=of_lag(formula)).fit(*samples), tolerance)


@pytest.mark.parametrize("order", range(1, 9))
def test_filter_is_exact_for_the_gaussians_approximation(order):
    kernel, samples = GaussianTime(2.0, order), scattered_samples(30)
    reference = DenseGP(PRIOR, space=SPACE_FORMULA, time=kernel.covariance).fit(*samples)
    assert_equals_dense(absorbed(Model(SPACE, kernel, **PRIOR), samples), reference)


MODELS = {
    **{name: model_and_reference(name)[0] for name in TIME_KERNELS},
    "gaussian": Model(SPACE, GaussianTime(2.0, order=5), relative_noise=0.1),
    "users_space": Model(Gibbs(0.2), ExponentialTime(3.0)),
}


@pytest.mark.parametrize("name", MODELS)
def test_run_resumed_from_a_checkpoint_equals_an_unbroken_one(name, tmp_path):
    samples = scattered_samples(24)
    unbroken = absorbed(MODELS[name], [column[:14] for column in samples])
    unbroken.save(tmp_path / "state.npz")
    resumed = FieldEstimator.load(tmp_path / "state.npz")
    assert resumed.model == MODELS[name]
    for estimator in (unbroken, resumed):
        estimator.update(*(column[14:] for column in samples))
    np.testing.assert_allclose(resumed.predict(POINTS, 9), unbroken.predict(POINTS, 9), atol=1e-8)


@pytest.mark.parametrize(
    ("stored", "wanted", "message"),
    [
        (GaussianTime(2.0, 4), GaussianTime(2.0, 6), "model.time.order is 4 there and 6 here"),
        (DampedCosineTime(5, 3), DampedCosineTime(5, 4), "model.time.period is 3.0 there"),
        (WienerTime(1.0), ConstantTime(), "WienerTime there and ConstantTime here"),
        (SumTime([ConstantTime()], [2]), SumTime([ConstantTime()], [3]), "model.time.weights"),
    ],
)
def test_checkpoint_of_another_kernel_is_refused(stored, wanted, message, tmp_path):
    absorbed(Model(SPACE, stored), scattered_samples(5)).save(tmp_path / "state.npz")
    with pytest.raises(ValueError, match=message):
        FieldEstimator.load(tmp_path / "state.npz", Model(SPACE, wanted))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: DampedCosineTime(0, 1), "model.time.length_scale is 0"),
        (lambda: DampedCosineTime(1, float("nan")), "model.time.period is nan"),
        (lambda: GaussianTime(1, order=9), "model.time.order is 9; .* from 1 to 8"),
        (lambda: GaussianTime(1, order=2.5), "model.time.order is 2.5"),
        (lambda: WienerTime(-1), "model.time.length_scale is -1"),
        (lambda: WienerTime(1, start=float("inf")), "start is inf"),
        (lambda: SumTime([]), "list of time kernels"),
        (lambda: SumTime([SPACE]), "list of time kernels"),
        (lambda: SumTime([ConstantTime()], [1, 2]), "one entry for each term"),
        (lambda: SumTime([ConstantTime()], [-1]), "a weight is -1"),
    ],
)
def test_bad_arguments_are_refused_by_name(build, message):
    with pytest.raises(ValueError, match=message):
        build()
