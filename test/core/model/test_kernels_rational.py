"""Spectral factorisation, the companion form, and its exact discretisation."""

import numpy as np
import pytest
from numpy.polynomial import polynomial
from scipy.integrate import quad
from scipy.linalg import expm

from kfgp_ros.core import RationalTime

LAGS = np.array([0.0, 1e-6, 0.3, 1.0, 4.0, 25.0])


def random_factor(seed):
    """A stable, minimum-phase W with distinct poles."""
    generator = np.random.default_rng(seed)
    pairs = -generator.uniform(0.2, 2, seed % 3) + 1j * generator.uniform(0.3, 4, seed % 3)
    poles = np.concatenate([pairs, pairs.conj(), -generator.uniform(0.1, 3, 1 + seed % 2)])
    zeros = -generator.uniform(0.1, 3, generator.integers(len(poles)))
    return 1.7 * polynomial.polyfromroots(zeros), polynomial.polyfromroots(poles).real


def squared_magnitude(coefficients):
    """|p(iω)|² as a polynomial in ω²."""
    on_axis = coefficients * 1j ** np.arange(len(coefficients))
    return polynomial.polymul(on_axis, on_axis.conj()).real[::2]


def covariance_by_residues(above, below, lags):
    poles, value = polynomial.polyroots(below), polynomial.polyval
    residues = value(poles, above) * value(-poles, above)
    residues /= value(poles, polynomial.polyder(below)) * value(-poles, below)
    return (np.exp(np.outer(lags, poles)) @ residues).real


@pytest.mark.parametrize("seed", range(18))
def test_random_spectrum_is_factored_and_realised(seed):
    above, below = random_factor(seed)
    kernel = RationalTime.from_spectrum(squared_magnitude(above), squared_magnitude(below))
    np.testing.assert_allclose(kernel.numerator, above, rtol=1e-8)
    np.testing.assert_allclose(kernel.denominator, below, rtol=1e-8)

    expected = covariance_by_residues(above, below, LAGS)
    row, transitions = kernel.output_row, kernel.transition_over(LAGS)
    through_state = transitions @ kernel.stationary_covariance @ row @ row
    for found in (kernel.covariance_at(LAGS), through_state):
        np.testing.assert_allclose(found, expected, atol=1e-8 * expected[0])
    twice = kernel.transition_over(2 * LAGS)
    np.testing.assert_allclose(transitions @ transitions, twice, atol=1e-12)


def test_companion_form_is_the_papers():
    kernel = RationalTime([2, 4], [12, 22, 12, 2])
    drift, noise, output = kernel.companion_form
    assert drift.tolist() == [[0, 1, 0], [0, 0, 1], [-6, -11, -6]]
    assert (noise.tolist(), output.tolist()) == ([0, 0, 1], [1, 2, 0])
    lyapunov = np.kron(drift, np.eye(3)) + np.kron(np.eye(3), drift)
    covariance = np.linalg.solve(lyapunov, -np.outer(noise, noise).ravel()).reshape(3, 3)
    expected = [output @ expm(drift * lag) @ covariance @ output for lag in LAGS]
    np.testing.assert_allclose(kernel.covariance_at(LAGS), expected, atol=1e-14)


def test_papers_colorado_spectrum_gives_its_factor_and_its_kernel():
    variance, decay, turning = 2000, 1 / 5, 2 * np.pi / 12
    gain, corner = 2 * variance * decay, decay**2 + turning**2
    kernel = RationalTime.from_spectrum(
        [gain * corner, gain], [corner**2, 2 * (decay**2 - turning**2), 1]
    )
    np.testing.assert_allclose(kernel.numerator, [(gain * corner) ** 0.5, gain**0.5])
    np.testing.assert_allclose(kernel.denominator, [corner, 2 * decay, 1])
    expected = variance * np.cos(turning * LAGS) * np.exp(-decay * LAGS)
    np.testing.assert_allclose(kernel.covariance_at(LAGS), expected, atol=1e-9)


@pytest.mark.parametrize(
    "numerator",
    [[0, 1], [4, -4, 1], [0.09, -0.6, 1], [1, -4, 6, -4, 1]],
    ids=["zero_at_rest", "notch", "rounded_notch", "double_notch"],
)
def test_spectrum_that_touches_zero_is_its_covariances_transform(numerator):
    denominator = polynomial.polyfromroots(-np.arange(1.0, 7))

    def spectrum(frequency):
        above, below = (polynomial.polyval(frequency**2, p) for p in (numerator, denominator))
        return above / below

    lags = np.array([0.5, 1.0, 3.0])
    expected = [quad(spectrum, 0, np.inf, weight="cos", wvar=lag, epsabs=1e-12)[0] for lag in lags]
    found = RationalTime.from_spectrum(numerator, denominator).covariance_at(lags)
    np.testing.assert_allclose(np.pi * found, expected, atol=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 86400.0, 3e7])
def test_time_unit_makes_no_difference(scale):
    above, below = random_factor(5)
    stretched = [squared_magnitude(p * scale ** np.arange(len(p))) for p in (above, below)]
    kernel = RationalTime.from_spectrum(scale * stretched[0], stretched[1])
    expected = covariance_by_residues(above, below, LAGS)
    np.testing.assert_allclose(
        kernel.covariance_at(scale * LAGS), expected, atol=1e-7 * expected[0]
    )


def test_poles_a_million_times_apart():
    below = polynomial.polyfromroots([-1e-3, -1.0, -1e3])
    lags = np.array([0, 1e-3, 1, 1e3, 1e4])
    expected = covariance_by_residues([1.0, 1.0, 1.0], below, lags)
    found = RationalTime([1, 1, 1], below).covariance_at(lags)
    np.testing.assert_allclose(found, expected, atol=1e-8 * expected[0])


def test_everything_is_forgotten_over_the_longest_gap():
    assert abs(RationalTime([1], [1, 0.1, 1]).transition_over(np.array([1e15]))).max() < 1e-30


@pytest.mark.parametrize(
    ("numerator", "denominator", "message"),
    [
        ([1], [-1, 1], "unstable: it has a pole at 1"),
        ([1], [0, 1], "unstable"),
        ([1], [4, 0, 1], "unstable"),
        ([1], [1, -0.1, 1], "unstable"),
        ([1, 1], [1, 1], "degree, 1, must be below"),
        ([0], [1, 1], "not positive .* numerator is zero"),
        ([1], [], "denominator is zero"),
        ([np.nan], [1, 1], "numerator must be a list of finite real"),
        ([1], [1j, 1], "denominator must be a list of finite real"),
        ("one", [1, 1], "numerator must be a list of finite real"),
        ([1], np.ones(18), "degree 17; the limit is 16"),
    ],
)
def test_bad_factor_is_refused_by_name(numerator, denominator, message):
    with pytest.raises(ValueError, match=message):
        RationalTime(numerator, denominator)


@pytest.mark.parametrize(
    ("numerator", "denominator", "message"),
    [
        ([-1], [1, 1], "not positive"),
        ([-1, 1], [1, 2, 1], "not positive: it is below zero at ω = 0"),
        ([1, -1], [1, 2, 1], "not positive"),
        ([3.99, -4, 1], [1, 3, 3, 1], "not positive: it is below zero at ω = 1.414"),
        ([1], [-4, 1], "unstable"),
        ([1], [0, 1], "unstable"),
        ([1], [4, -4, 1], "unstable"),
        ([1], [1], "variance is infinite"),
    ],
)
def test_bad_spectrum_is_refused_by_name(numerator, denominator, message):
    with pytest.raises(ValueError, match=message):
        RationalTime.from_spectrum(numerator, denominator)
