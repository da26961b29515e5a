"""Spectral factorisation. Polynomials are arrays of coefficients, the constant one first."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from kfgp_ros.core.linalg import Array

MAX_DEGREE = 16

# A polynomial is taken to vanish where it is this small a share of the sum of its terms' sizes.
_ROUNDING = 1e-13

LagFunction = Callable[[Array], Array]


def checked_quotient(numerator: Any, denominator: Any) -> tuple[Array, Array]:
    """Both polynomials of a strictly proper quotient, scaled so that the denominator is monic."""
    above, below = _checked("numerator", numerator), _checked("denominator", denominator)
    if len(above) >= len(below):
        raise ValueError(
            f"the numerator's degree, {len(above) - 1}, must be below the denominator's, "
            f"{len(below) - 1}, or the variance is infinite"
        )
    return above / below[-1], below / below[-1]


def spectral_factor(numerator: Any, denominator: Any) -> tuple[Array, Array]:
    """The stable, minimum-phase W(s) with |W(iω)|² = S(ω), from S's polynomials in ω²."""
    above, below = checked_quotient(numerator, denominator)
    frequency, share = _lowest_point(below)
    if share <= _ROUNDING:
        raise ValueError(
            "the spectrum is unstable: its denominator vanishes at a real frequency "
            f"(it is zero or changes sign by ω = {frequency:g})"
        )
    frequency, share = _lowest_point(above)
    if share < -_ROUNDING:
        raise ValueError(f"the spectrum is not positive: it is below zero at ω = {frequency:g}")
    return above[-1] ** 0.5 * _left_half_factor(above), _left_half_factor(below)


def _checked(name: str, given: Any) -> Array:
    try:
        coefficients = np.atleast_1d(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        coefficients = np.array([np.nan])
    if coefficients.ndim != 1 or not np.isfinite(coefficients).all():
        raise ValueError(f"the {name} must be a list of finite real coefficients")
    coefficients = np.trim_zeros(coefficients, "b")
    if not len(coefficients):
        raise ValueError(f"the spectrum is not positive and finite: the {name} is zero")
    if len(coefficients) > MAX_DEGREE + 1:
        raise ValueError(
            f"the {name} has degree {len(coefficients) - 1}; the limit is {MAX_DEGREE}"
        )
    return coefficients


def _lowest_point(coefficients: Array) -> tuple[float, float]:
    """The ω at which a polynomial in ω² is lowest for the size of its terms, and that share."""
    if coefficients[-1] < 0:
        return np.inf, -1.0
    turning_points = polynomial.polyroots(polynomial.polyder(coefficients)).real
    squares = np.append(turning_points[turning_points > 0], 0.0)
    sizes = np.maximum(polynomial.polyval(squares, abs(coefficients)), np.finfo(float).tiny)
    shares = polynomial.polyval(squares, coefficients) / sizes
    return squares[shares.argmin()] ** 0.5, shares.min()


def _left_half_factor(coefficients: Array) -> Array:
    """The monic polynomial in s that has, for each root ω² = −s², the s with Re s ≤ 0."""
    squares = np.roots(coefficients[::-1]).astype(complex)
    is_notch = (squares.imag == 0) & (squares.real > 0)
    # A spectrum touches zero at double roots, which rounding splits. Each pair gives s = ±iω.
    notches = np.sqrt(np.sort(squares[is_notch].real).reshape(-1, 2).mean(axis=1))
    roots = np.concatenate([-np.sqrt(-squares[~is_notch]), 1j * notches, -1j * notches])
    return polynomial.polyfromroots(roots).real


def evaluated(covariance: LagFunction, lags: Array) -> Array:
    """h(τ) for (n,) lags of at least 0."""
    values = np.asarray(covariance(lags.copy()), dtype=float)
    if values.shape != lags.shape or not np.isfinite(values).all():
        raise ValueError("the covariance must return one finite number for each lag, 0 included")
    return values
