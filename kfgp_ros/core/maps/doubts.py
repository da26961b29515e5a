"""The product's check of its own map, against the readings that the map came from."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.special import log_ndtr

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.linalg import Array, Indices, blas_threads
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import of_field, of_offsets
from kfgp_ros.core.model.sensor import observed
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import without_glitches

_FEWEST, _MOST = 50, 600  # samples
_DEVIATIONS = 3.0
_MATERIAL = 0.5  # deviations of the readings
_FEWEST_MISSES, _MANY_MISSES, _MUCH_MISSED = 3, 0.1, 0.3  # then shares of the count and variance
_BEND = 0.1  # of a track's extent
_FEWEST_LEGS, _WORSE = 4, 1.1


def doubts(estimator: FieldEstimator, readings: Samples) -> list[str]:
    """What speaks against the estimator's map, as sentences. Its cost is bounded."""
    if estimator.time is None or len(readings) < _FEWEST:
        return []
    seen = observed(estimator.model, without_glitches(readings[readings.times <= estimator.time]))
    if len(seen) < _FEWEST or not np.ptp(seen.values):
        return []
    with blas_threads(1):
        return [text for text in (_contradiction(estimator, seen), _legs(estimator, seen)) if text]


def _contradiction(estimator: FieldEstimator, seen: Samples) -> str:
    """Each reading against the map where its air is now, allowing for the change since then."""
    model, drift, now = estimator.model, estimator._belief.drift, np.array([estimator.time])
    shown = (seen.values - np.median(seen.values)) ** 2
    # A narrow peak must be among them, so half are drawn by how much they show.
    chances = np.minimum(_MOST / 2 * (1 / len(seen) + shown / shown.sum()), 1)
    rows = np.flatnonzero(np.diff(np.floor(chances.cumsum()), prepend=0))
    some, weights, shown = seen[rows], 1 / chances[rows], shown[rows]
    field = estimator.map(drift.to_ground(drift.to_air(some.positions, some.times), now[0]))
    change = model.time.variance(some.times) + model.time.variance(now)
    change = np.maximum(change - 2 * model.time.covariance(some.times, now)[:, 0], 0)
    reach = np.sqrt(field.latent_variance + model.variance * change + model.bias_variance)
    low, high = (
        model.link.field(field.latent_mean + side * _DEVIATIONS * reach) for side in (-1, 1)
    )
    if model.floor is not None:  # below it, one reading is as good as another
        low, high = np.where(low <= model.floor, -np.inf, low), np.maximum(high, model.floor)
    noise = _DEVIATIONS * np.sqrt(model.noise(some.values, some.variances))
    gaps = np.maximum(low - some.values, some.values - high) - noise
    is_missed = (gaps > 0) & (np.abs(some.values - field.mean) > _MATERIAL * seen.values.std())
    is_much = np.average(is_missed, weights=weights) > _MANY_MISSES
    is_much |= (weights * shown) @ is_missed > _MUCH_MISSED * (weights @ shown)
    if not is_much or is_missed.sum() < _FEWEST_MISSES:
        return ""
    worst = np.argmax(np.where(is_missed, gaps, 0))
    place = ", ".join(f"{axis:.0f}" for axis in some.positions[worst])
    return (
        f"the map contradicts about {weights @ is_missed:.0f} of its own readings: it has "
        f"{field.mean[worst]:.4g} where they show {some.values[worst]:.4g}, at ({place})"
    )


def _legs(estimator: FieldEstimator, seen: Samples) -> str:
    """Each leg from all the others, by a dense GP on a part of the samples."""
    seen = seen.thinned(_MOST, np.random.default_rng(0))
    legs = _straight_legs(seen)
    if len(legs) < _FEWEST_LEGS:
        return ""
    model, values = estimator.model, seen.values
    air = estimator._belief.drift.to_air(seen.positions, seen.times), seen.times
    covariance = of_field(model, air, air)
    if model.bias_variance:
        lags, is_same = seen.times[:, None] - seen.times, seen.sources[:, None] == seen.sources
        covariance += of_offsets(model, lags, is_same)
    latent, noise = _standardised(model, seen)
    precision = cho_solve(cho_factor(covariance + np.diag(noise)), np.eye(len(seen)))
    pulls, errors = precision @ latent, np.empty((len(legs), 2))
    for index, leg in enumerate(legs):
        spread = np.linalg.inv(precision[np.ix_(leg, leg)])
        mean = model.mean + model.variance**0.5 * (latent[leg] - spread @ pulls[leg])
        variance = model.variance * np.maximum(np.diag(spread) - noise[leg], 0)
        guesses = model.link.moments(mean, variance)[0], np.delete(values, leg).mean()
        errors[index] = [np.sum((guess - values[leg]) ** 2) for guess in guesses]
    ours, plain = np.sqrt(errors.sum(axis=0) / len(seen))
    # One unlucky leg is no verdict on the model.
    excess = errors[:, 0] - errors[:, 1]
    if ours <= _WORSE * plain or excess.mean() <= excess.std(ddof=1) * (2 / len(legs)) ** 0.5:
        return ""
    return (
        f"the model predicts held-out legs worse than the readings' mean does, with an RMSE of "
        f"{ours:.3g} against {plain:.3g}, so do not trust the map between the tracks"
    )


def _standardised(model: Model, seen: Samples) -> tuple[Array, Array]:
    """Latent values and noise. A floored reading stands as the prior's mean below the floor."""
    latent, noise = model.link.observed(seen.values, model.noise(seen.values, seen.variances))
    latent = (latent - model.mean) / model.variance**0.5
    noise = np.clip(noise / model.variance, 1e-6, 1e12)
    if (is_floored := model.link.floored(seen.values)).any():
        floor = latent[is_floored]
        below = -np.exp(-(floor**2) / 2 - log_ndtr(floor)) / np.sqrt(2 * np.pi)
        latent[is_floored] = below
        noise[is_floored] += np.clip(1 + floor * below - below**2, 0, 1)
    return latent, noise


def _straight_legs(samples: Samples) -> list[Indices]:
    """Each source's track, cut where it is farthest from a straight course until none is far."""
    tracks = [np.flatnonzero(samples.sources == source) for source in np.unique(samples.sources)]
    least, legs = _BEND * samples.extents.max(), []
    while tracks:
        rows = tracks.pop()
        strays = _strays(samples.positions[rows])
        if 0 < (turn := int(strays.argmax())) < len(rows) - 1 and strays[turn] > least:
            tracks += [rows[:turn], rows[turn:]]
        else:
            legs.append(rows)
    return legs


def _strays(places: Array) -> NDArray:
    """How far each lies from the stretch between the first and the last."""
    course, offsets = places[-1] - places[0], places - places[0]
    shares = np.clip(offsets @ course / (course @ course or 1.0), 0, 1)
    return np.linalg.norm(offsets - np.outer(shares, course), axis=1)
