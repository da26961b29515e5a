"""Readings that say only "at most this", as Gaussian stand-ins that the filter can absorb."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.special import erfcx, log_ndtr

from kfgp_ros.core.linalg import Array, cholesky, column_dots, solve_lower

_SWEEPS = 12
_DAMPING = 0.6
_SETTLED = 0.02  # the largest move of a forecast in a sweep, in its deviations
_LEAST_SHRINKAGE = 1e-9


def truncation(limits: Array) -> tuple[Array, Array]:
    """For a standard normal known to be below each limit: how far its mean and variance fall."""
    limits = np.clip(limits, -1e3, 25)
    fall = math.sqrt(2 / math.pi) / erfcx(-limits / math.sqrt(2))
    return fall, fall * (fall + limits)


def stand_ins(
    gaps: Array, covariance: Array, floored: NDArray[np.bool_]
) -> tuple[Array, Array, float]:
    """Innovations and added noise with which a block's floored readings pass for plain ones.

    `gaps` are the readings less their forecasts, with the floor in place of each floored one, and
    `covariance` is S. The third result is the log-likelihood that the stand-ins leave out.
    """
    shift, conditional = _given_the_others(gaps, covariance, floored)
    values, variances, correction = _propagate(gaps[floored] - shift, conditional)
    innovations, noise = gaps.copy(), np.zeros(len(gaps))
    innovations[floored], noise[floored] = shift + values, variances
    return innovations, noise, correction


def _given_the_others(
    gaps: Array, covariance: Array, floored: NDArray[np.bool_]
) -> tuple[Array, Array]:
    factor = cholesky(covariance[np.ix_(~floored, ~floored)])
    whitened = solve_lower(factor, covariance[np.ix_(~floored, floored)])
    shift = solve_lower(factor, gaps[~floored, None])[:, 0] @ whitened
    return shift, covariance[np.ix_(floored, floored)] - whitened.T @ whitened


def _propagate(limits: Array, covariance: Array) -> tuple[Array, Array, float]:
    """Expectation propagation for N(0, covariance) below `limits`, on all sites at once.

    Each sweep forecasts every reading from the others' stand-ins, and then picks its own so that
    the two together have the mean and variance of that forecast cut off at the limit.
    """
    mean, variance = np.zeros(len(limits)), np.maximum(covariance.diagonal(), 1e-12)
    precisions, weighted = np.zeros((2, len(limits)))
    for sweep in range(_SWEEPS):
        deviation = np.sqrt(variance)
        scores = np.clip((limits - mean) / deviation, -1e3, 25)
        fall, shrinkage = truncation(scores)
        shrinkage = np.clip(shrinkage, _LEAST_SHRINKAGE, 1 - 1e-6)
        wanted = shrinkage / (1 - shrinkage) / variance
        precisions += _DAMPING * (wanted - precisions)
        weighted += _DAMPING * (wanted * (mean - deviation / (fall + scores)) - weighted)
        before = mean
        mean, variance = _from_the_others(covariance, weighted / precisions, precisions)
        if sweep > 1 and (np.abs(mean - before) < _SETTLED * deviation).all():
            break
    values, total = weighted / precisions, variance + 1 / precisions
    as_plain = -(np.log(2 * math.pi * total) + (values - mean) ** 2 / total) / 2
    correction = log_ndtr((limits - mean) / np.sqrt(variance)) - as_plain
    return values, 1 / precisions, float(correction.sum())


def _from_the_others(covariance: Array, values: Array, precisions: Array) -> tuple[Array, Array]:
    """Each reading's mean and variance given all stand-ins but its own."""
    roots = np.sqrt(precisions)
    factor = cholesky(roots[:, None] * covariance * roots + np.eye(len(roots)))
    inverse, _ = lapack.dtrtri(factor, lower=True)
    diagonal = column_dots(inverse, inverse)
    mean = values - (inverse @ (roots * values)) @ inverse / (roots * diagonal)
    return mean, np.maximum((1 / diagonal - 1) / precisions, 1e-12)
