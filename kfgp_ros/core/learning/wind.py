"""Winds worth trying. The likelihood has many narrow peaks, so no local search finds its own."""

import numpy as np
from scipy.fft import irfftn, rfftn
from scipy.ndimage import maximum_filter

from kfgp_ros.core.learning import trials
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import Pairs
from kfgp_ros.core.samples import Samples

_PAIRS = 400_000
_BINS, _PADDED = 129, 200
_CORRELATION = 0.7  # of two passes through the same air
_REACH = 2.5  # of a pair's vote, in space scales
_LEAST_VOTE = 2.0  # nats


def voted_winds(
    samples: Samples, scores: Array, model: Model, limit: float, count: int
) -> list[tuple[float, ...]]:
    """The level winds up to `limit` that pairs of samples favour over the model's, best first.

    Two samples were in the same air if the wind is Δx / Δt. Their vote for a wind is the log of
    how much likelier their normal `scores` are under it than if they were independent.
    """
    speeds, lags, terms = _ballots(samples, scores, model, limit)
    if not len(lags):
        return []
    axes, step = speeds.shape[1], 2 * limit / (_BINS - 1)
    shape = (_BINS,) * axes
    cells = np.ravel_multi_index(tuple(np.rint((speeds + limit) / step).astype(int).T), shape)
    half_octaves = np.rint(2 * np.log2(lags)).astype(int)
    padded, spectrum = (_PADDED,) * axes, np.zeros(1)
    for level in np.unique(half_octaves):
        width = min(model.space_scales[:axes]) / 2 ** (level / 2) / step
        if width < _BINS / 4:  # a shorter lag says little of the wind
            own = half_octaves == level
            for term, weights in zip(terms, _vote_weights(width, axes), strict=True):
                counts = np.bincount(cells[own], term[own], _BINS**axes).reshape(shape)
                spectrum = spectrum + rfftn(counts, padded) * _centred_spectrum(weights)
    if spectrum.size == 1:
        return []
    votes = irfftn(spectrum, padded)[(slice(_BINS),) * axes]

    assert model.wind
    present = np.clip(np.rint((np.array(model.wind[:axes]) + limit) / step), 0, _BINS - 1)
    peaks = np.argwhere((votes == maximum_filter(votes, 7)) & (votes > _LEAST_VOTE))
    peaks = peaks[np.argsort(-votes[tuple(peaks.T)], kind="stable")[:count]]
    is_present = np.abs(peaks - present).max(axis=1) <= 2
    better = peaks[: is_present.argmax()] if is_present.any() else peaks
    return [(*(peak * step - limit).tolist(), *model.wind[axes:]) for peak in better]


def _ballots(
    samples: Samples, scores: Array, model: Model, limit: float
) -> tuple[Array, Array, Array]:
    """For pairs from separate passes: Δx / Δt, Δt, and the terms 1, a² + b² and ab of a vote."""
    rows = np.arange(len(samples))
    anchors = np.random.default_rng(trials.SEED).permutation(rows)[
        : max(2 * _PAIRS // len(rows), 50)
    ]
    first, second = np.nonzero(samples.times[anchors, None] > samples.times)
    first = anchors[first]
    pairs, scales = Pairs.between(samples, first, second), model.space_scales
    counts = np.ones(len(first), dtype=bool)
    for gaps in pairs.gaps[:2]:
        counts &= np.abs(gaps) < limit * pairs.lags
    if len(scales) == 3:
        counts &= np.abs(pairs.gaps[2]) < 0.7 * scales[2]
    # Along one pass, samples are alike whatever the wind, and would vote for the vehicle's speed.
    counts &= ~pairs.same_source | (pairs.lags * limit > 2 * _REACH * min(scales[:2]))
    lags, a, b = pairs.lags[counts], scores[first[counts]], scores[second[counts]]
    speeds = np.column_stack([gaps[counts] / lags for gaps in pairs.gaps[:2]])
    return speeds, lags, np.array([np.ones(len(a)), a**2 + b**2, a * b])


def _centred_spectrum(weights: Array) -> Array:
    padded = np.pad(weights, (0, _PADDED - len(weights)))
    return rfftn(np.roll(padded, -(len(weights) // 2), tuple(range(weights.ndim))))


def _vote_weights(width: float, axes: int) -> list[Array]:
    """What each of a vote's terms counts for the winds about Δx / Δt; `width` is in bins."""
    reach = min(int(_REACH * width) + 1, _BINS // 2)
    offsets = np.indices((2 * reach + 1,) * axes) - reach
    blurred = max(width, 0.7)  # where bins are too coarse, only some of a bin's pairs meet
    distance = 3**0.5 * np.sqrt((offsets**2).sum(axis=0)) / blurred
    rho = _CORRELATION * (width / blurred) ** axes * (1 + distance) * np.exp(-distance)
    return [-np.log1p(-(rho**2)) / 2, -(rho**2) / (2 * (1 - rho**2)), rho / (1 - rho**2)]
