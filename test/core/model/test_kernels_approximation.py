"""Rational approximations, and the Gaussian time kernel that is built on them."""

import subprocess
import sys

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, GaussianSpace, GaussianTime, Model, RationalTime
from kfgp_ros.core.model.kernels.approximation import fitted_factors
from support.dense_gp import fit_percent

LAGS = np.linspace(0, 12, 400)


def gaussian(lags):
    return np.exp(-(lags**2) / 2)


def largest_error(kernel, covariance, lags=LAGS):
    return abs(kernel.covariance_at(lags) - covariance(lags)).max()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("order", "target"), [(4, 99.7), (6, 99.9)])
def test_fit_on_the_papers_table_1(order, target, seed):
    places, times = np.arange(100.0), 0.2 * np.arange(1, 51)
    # On a full grid, the dense GP's 5000 equations separate in the two factors' eigenvectors.
    space_powers, space_modes = np.linalg.eigh(
        np.exp(-(np.subtract.outer(places, places) ** 2) / 5)
    )
    time_powers, time_modes = np.linalg.eigh(gaussian(np.subtract.outer(times, times)))
    powers = np.maximum(np.outer(time_powers, space_powers), 0)
    white, noise = np.random.default_rng(seed).standard_normal((2, 50, 100))
    readings = time_modes @ (powers**0.5 * white) @ space_modes.T + noise
    shrunk = powers / (powers + 1) * (time_modes.T @ readings @ space_modes)
    exact = time_modes[-1] @ shrunk @ space_modes.T

    model = Model(GaussianSpace([2.5**0.5]), GaussianTime(1.0, order), noise_variance=1.0)
    estimator = FieldEstimator(model)
    estimator.fix_locations(places)
    for time, values in zip(times, readings, strict=True):
        estimator.update(places, time, values)
    assert fit_percent(estimator.predict(places)[0], exact) >= target


def test_gaussian_improves_with_every_order_and_keeps_its_variance():
    kernels = [GaussianTime(1.0, order) for order in range(1, 9)]
    errors = [largest_error(kernel, gaussian) for kernel in kernels]
    assert [kernel.order for kernel in kernels] == [len(k.output_row) for k in kernels]
    assert errors == sorted(errors, reverse=True)
    assert errors[3] < 2e-3
    assert errors[5] < 1e-4
    np.testing.assert_allclose([kernel.variance(np.zeros(1)) for kernel in kernels], 1, atol=1e-9)


@pytest.mark.parametrize("length", [1e-6, 120.0, 1e12])
def test_gaussian_scales_to_any_length(length):
    scaled, unit = GaussianTime(length, 6), GaussianTime(1.0, 6)
    for method in ("covariance_at", "transition_over"):
        found, expected = getattr(scaled, method)(length * LAGS), getattr(unit, method)(LAGS)
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_stored_gaussians_are_as_good_as_a_fresh_fit():
    for order, factor in enumerate(fitted_factors(gaussian, 6), start=1):
        fresh = largest_error(RationalTime(*factor), gaussian)
        assert largest_error(GaussianTime(1.0, order), gaussian) == pytest.approx(fresh, rel=0.5)


def test_gaussian_needs_no_fit_at_start_up():
    script = (
        "import sys; from kfgp_ros.core import GaussianTime; GaussianTime(5.0, 8).output_row;"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "kfgp_ros.core.model.kernels.rational" in modules
    assert "kfgp_ros.core.model.kernels.approximation" not in modules


@pytest.mark.parametrize(
    ("covariance", "order", "unit", "tolerance"),
    [
        (lambda lag: 1e-8 * np.exp(-lag / 3600), 1, 3600, 1e-6),
        (lambda lag: 5 * (1 + 1e3 * lag) * np.exp(-1e3 * lag), 2, 1e-3, 1e-4),
        (lambda lag: np.cos(6 * lag) * np.exp(-lag / 2), 2, 1, 1e-4),
        (lambda lag: np.cos(20 * lag) * np.exp(-lag / 4), 2, 1, 1e-4),
        (lambda lag: np.maximum(1 - lag, 0), 4, 0.3, 5e-2),
        (lambda lag: np.cos(3 * lag) * gaussian(lag), 4, 1, 4e-2),
    ],
    ids=[
        "exponential",
        "matern",
        "cosine",
        "ringing",
        "triangle",
        "gabor",
    ],
)
def test_any_stationary_kernel_is_approximated(covariance, order, unit, tolerance):
    kernel, variance = RationalTime.approximating(covariance, order), covariance(0.0)
    assert kernel.order == order
    assert kernel.variance(np.zeros(1))[0] == pytest.approx(variance, rel=1e-8)
    assert largest_error(kernel, covariance, unit * LAGS) < tolerance * variance


def test_approximation_is_deterministic():
    assert RationalTime.approximating(gaussian, 2) == RationalTime.approximating(gaussian, 2)


@pytest.mark.parametrize(
    ("covariance", "order", "message"),
    [
        (gaussian, 0, "order is 0"),
        (gaussian, 9, "order is 9"),
        (np.ones_like, 2, "does not die away"),
        (np.cos, 2, "does not die away"),
        (lambda lag: -gaussian(lag), 2, "no covariance"),
        (lambda lag: lag * np.exp(-lag), 2, "no covariance"),
        (lambda lag: 1.0 * (lag == 0), 2, "white noise"),
        (lambda lag: 1.0, 2, "one finite number for each lag"),
        (lambda lag: np.where(lag > 0, gaussian(lag), np.nan), 2, "one finite number for each lag"),
    ],
)
def test_what_cannot_be_approximated_is_refused(covariance, order, message):
    with pytest.raises(ValueError, match=message):
        RationalTime.approximating(covariance, order)
