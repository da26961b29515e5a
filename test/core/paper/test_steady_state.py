import numpy as np
import pytest

from kfgp_ros.core import (
    ConstantTime,
    ExponentialTime,
    GaussianSpace,
    GaussianTime,
    Model,
    SteadyStateEstimator,
    WienerTime,
)
from support.dense_gp import DenseGP, space_kernel
from support.kernel_cases import (
    POINTS,
    PRIOR,
    SPACE,
    STATIONARY,
    CountingSpace,
    Gibbs,
    assert_predicts_like,
    gibbs_formula,
    model_and_reference,
    scattered_samples,
)

SENSORS = scattered_samples(5)[0]
VARIANCES = np.array([0.0, 0.3, 0.01, 0.0, 1.0])
PERIOD, START = 0.7, 100.0


def run(model, readings, sensors=SENSORS, variances=VARIANCES):
    estimator = SteadyStateEstimator(model, sensors, PERIOD, start=START, variances=variances)
    for values in readings:
        estimator.update(values)
    return estimator


def fitted(reference, readings, sensors=SENSORS, variances=VARIANCES):
    steps = len(readings)
    times = np.repeat(START + PERIOD * np.arange(steps), len(sensors))
    return reference.fit(
        np.tile(sensors, (steps, 1)), times, readings.ravel(), np.tile(variances, steps)
    )


def random_readings(steps, sensors=5):
    return np.random.default_rng(0).normal(3, 1, (steps, sensors))


@pytest.mark.parametrize("name", STATIONARY)
def test_it_settles_to_the_dense_gp(name):
    (model, reference), readings = model_and_reference(name), random_readings(80)
    estimator = run(model, readings)
    assert estimator.time == pytest.approx(START + 79 * PERIOD)
    assert_predicts_like(estimator, fitted(reference, readings))


def test_it_settles_with_a_users_space_kernel():
    model, reference = model_and_reference("exponential", space=(Gibbs(), gibbs_formula))
    readings = random_readings(40)
    assert_predicts_like(run(model, readings), fitted(reference, readings))


def test_it_settles_with_a_singular_space_covariance_and_a_high_order():
    sensors, readings = np.linspace([4, 4], [4.5, 4], 8)[[0, *range(8)]], random_readings(70, 9)
    model = Model(GaussianSpace([2, 2]), GaussianTime(1.0, 6), **PRIOR)
    reference = DenseGP(PRIOR, space=space_kernel("gaussian", 2), time=model.time.covariance)
    layout = sensors, np.zeros(9)
    assert_predicts_like(run(model, readings, *layout), fitted(reference, readings, *layout))


@pytest.mark.parametrize("steps", [1, 3])
def test_early_variance_is_the_true_error_of_the_fixed_gain(steps):
    model, reference = model_and_reference("damped_cosine")
    impulses = model.mean + np.eye(5 * steps).reshape(-1, steps, 5)
    time = START + PERIOD * (steps - 1) + 0.2
    responses = [run(model, readings).predict(POINTS, time) for readings in impulses]
    weights = np.array([mean for mean, _ in responses]).T - model.mean

    dense = fitted(reference, impulses[0])
    cross = dense.covariance(POINTS, np.full(len(POINTS), time), dense.positions, dense.times)
    error = model.variance + ((weights @ dense.gram - 2 * cross) * weights).sum(axis=1)
    np.testing.assert_allclose(responses[0][1], error, atol=1e-9)
    assert (error - dense.predict(POINTS, time)[1]).max() > 1e-3


def test_a_step_evaluates_no_kernel():
    space = CountingSpace()
    run(Model(space, ExponentialTime(2.0)), random_readings(10))
    assert space.shapes == [(5, 5)]


def test_before_the_first_step_it_gives_the_prior():
    estimator = run(model_and_reference("sum")[0], [])
    assert estimator.time is None
    np.testing.assert_allclose(np.transpose(estimator.predict(POINTS)), [[3, 1.8]] * len(POINTS))


def test_bad_readings_and_past_times_are_refused_and_nothing_changes():
    estimator = run(model_and_reference("exponential")[0], random_readings(3))
    before = estimator.predict(POINTS)
    with pytest.raises(ValueError, match=r"values has shape \(4,\)"):
        estimator.update(np.ones(4))
    with pytest.raises(ValueError, match=r"values\[2\] is nan"):
        estimator.update([1, 1, np.nan, 1, 1])
    with pytest.raises(ValueError, match="before the latest step"):
        estimator.predict(POINTS, START)
    np.testing.assert_array_equal(estimator.predict(POINTS, estimator.time - 1e-9), before)


@pytest.mark.parametrize(
    ("model", "arguments", "message"),
    [
        ({"time": WienerTime(1.0)}, {}, "not stationary"),
        ({"time": ExponentialTime(1.0) + WienerTime(1.0)}, {}, "not stationary"),
        ({"time": ExponentialTime(1.0) + ConstantTime()}, {}, "never forgets"),
        ({"wind": [1, 0]}, {}, "model.wind"),
        ({"relative_noise": 0.1}, {}, "model.relative_noise"),
        ({"bias_variance": 0.1}, {}, "model.bias.variance"),
        ({}, {"period": 0}, "period is 0"),
        ({}, {"locations": []}, "there are 0 locations"),
        ({}, {"locations": np.ones((3, 3))}, "locations has shape"),
        ({}, {"variances": -VARIANCES}, r"variances\[1\] is -0.3"),
    ],
)
def test_what_has_no_steady_state_is_refused_by_name(model, arguments, message):
    model = Model(**{"space": SPACE, "time": ExponentialTime(1.0), **model})
    with pytest.raises(ValueError, match=message):
        SteadyStateEstimator(model, **{"locations": SENSORS, "period": 1.0, **arguments})
