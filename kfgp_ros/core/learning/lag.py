"""Finds the sensor's response time and delay.

Lanes that run in opposite directions agree only under the right lag, and a plume's tail goes only
with the right response time. Both show in the likelihood of the raw readings, which is that of
the undone ones times a Jacobian. A smooth warp stands in for the model's knots and floor.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.averaging import AlongTrack
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.optimiser import Candidate, model_of
from kfgp_ros.core.learning.priors import Positive, Settings, Share, SpaceScales, TimeScale, Unknown
from kfgp_ros.core.learning.survey import Survey, representative
from kfgp_ros.core.learning.trials import Questions, Trials
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model.sensor import Bins, Observations
from kfgp_ros.core.samples import Samples

# The sum of response time and delay is far better known than either, so it is the second unknown.
_RESPONSE, _LAG, _BEND, _BASE = "response", "lag", "bend", "base"
_SHARE = "share"  # of the response time in the lag; where it is set, it rules
_FEWEST_BINS = 80
_HEAD_START = 30.0  # nats, for a start that is far from tuned
_KERNEL = "matern32"
_RESPONSE_SHARE = 0.8
_ASYMMETRY = 1.8  # standard errors
_TOLERANCE = 0.25  # of a learned response time
_CHAIN = 5  # neighbours
_PROOF = 4.0  # nats; a lag that was proven before need only do no harm


def fitted_sensor(
    samples: Samples, guess: Guess, earlier: Settings | None, trials: int
) -> Settings:
    """The three `model.sensor.*` values. Those that are kept stay."""
    kept = {name: guess.settings[name] for name in names.SENSOR if name in guess.kept}
    along = AlongTrack(samples)
    response, delay = (kept.get(name, 0.0) for name in names.SENSOR[:2])
    if not along.step:
        return {names.RESPONSE: response, names.DELAY: delay, names.AVERAGING: None} | kept
    is_open = not kept.keys() >= set(names.SENSOR[:2])
    if is_open and along.is_a_track:
        # In short bins, amplified noise counts against a long response time.
        likely = lag_of(earlier) or along.crossing_time / 4
        bins = Bins(samples, max(along.span_for(likely) or 0.0, min(likely / 3, 3 * along.finest)))
        bins.places = [_smoothed(axis, bins.is_linked) for axis in bins.places]
        if bins.is_linked.sum() >= _FEWEST_BINS and np.ptp(bins.values[bins.is_linked]):
            fit = _LagFit(bins, guess, kept, along, trials)
            response, delay = fit.proven(earlier) or (response, delay)
    span = along.span_for(response and response + delay)
    return {names.RESPONSE: response, names.DELAY: delay, names.AVERAGING: span} | kept


def misreading(samples: Samples, guess: Guess, trials: int) -> float:
    """The variance that a wrong kept response time adds to the undone readings; else 0."""
    if names.RESPONSE not in guess.kept:
        return 0.0
    free = fitted_sensor(
        samples, replace(guess, keep=set(guess.keep) - {*names.SENSOR}), None, trials
    )
    found = free[names.RESPONSE]
    excess = abs(guess.model.response_time - found) - _TOLERANCE * found
    if not found or excess <= 0:
        return 0.0
    bins = Bins(samples, free[names.AVERAGING])
    rates = (np.diff(bins.values, prepend=0) / bins.steps)[bins.is_linked]
    return float(excess**2 * np.mean(rates**2))


def lag_of(settings: Settings | None) -> float:
    """The response time plus the delay, as far as they are set."""
    return float(sum((settings or {}).get(name, 0.0) for name in (names.RESPONSE, names.DELAY)))


def _smoothed(coordinates: Array, is_linked: NDArray[np.bool_]) -> Array:
    """A delay that falls between two fixes averages their jitter, which must not pass for proof."""
    is_inner = is_linked & np.roll(is_linked, -1)
    for _ in range(4):
        bends = np.roll(coordinates, 1) + np.roll(coordinates, -1) - 2 * coordinates
        coordinates = coordinates + is_inner * bends / 4
    return coordinates


class _LagFit:
    """Tunes a plain model together with the lag, whose `kept` parts stay."""

    def __init__(
        self, bins: Bins, guess: Guess, kept: Settings, along: AlongTrack, count: int
    ) -> None:
        rows = np.flatnonzero(bins.is_linked)
        rows = rows[np.argsort(bins.times[rows], kind="stable")]
        self._rows = rows[representative(bins.undone(0, 0)[rows])]
        self._bins, self._guess, self._kept = bins, guess, kept
        self._samples = samples = bins.undone(0, 0)[self._rows]
        self._deviation = float(samples.values.std())
        self._unit = along.crossing_time / 4
        self._least = lag_of(kept) + along.step
        self._noise = max(along.noise, 1e-5 * self._deviation**2)
        self._base = float(np.quantile(samples.values, 0.2))
        self._scales = np.array(guess.space_scales(samples))
        self._survey, asked = Survey(samples), Questions.about(samples, min(count, len(samples)))
        # Each target is given the readings just before it, whose noise it shares.
        row_of = np.full(len(bins) + _CHAIN, -1)
        row_of[self._rows] = np.arange(len(samples))
        self._chain = row_of[self._rows[asked.targets] - np.arange(_CHAIN, 0, -1)[:, None]]
        self._chain[samples.sources[self._chain] != samples.sources[asked.targets]] = -1
        self._questions = replace(asked, horizons=asked.targets, others_only=asked.targets < 0)

    def proven(self, earlier: Settings | None) -> tuple[float, float] | None:
        """The response time and the delay, if the samples prove their sum."""
        # An unknown lag passes for quick change, so slow change and a long lag is a start too.
        slow = {
            names.TIME_KERNEL: "matern32",
            names.LASTING: 0.0,
            names.TIME_SCALE: 2 * self._survey.duration,
        }
        starts = [self._start(slow, max(lag_of(earlier), 2 * self._unit), 0.0, tuple(self._scales))]
        if earlier:
            motion = {name: earlier[name] for name in (*names.STILL, names.TIME_SCALE, names.WIND)}
            lag = earlier[names.RESPONSE] or self._unit / 4, earlier[names.DELAY]
            starts.insert(0, self._start(motion, *lag, model_of(earlier).space_scales))
        best = self._candidate(starts[0]).tuned(5)
        for start in starts[1:]:
            best = min(
                best,
                self._candidate(start).tuned(6, best.cost + _HEAD_START),
                key=lambda it: it.cost,
            )
        if sum(_split(best.settings)) < self._least:
            return None
        # How the lag divides is seldom clear, and most sensors' is mostly response.
        shared = {} if self._kept.keys() & names.SENSOR[:2] else {_SHARE: _RESPONSE_SHARE}
        best = self._candidate({**best.settings, **shared}).tuned(6)
        without = self._start(best.settings, 0.0, 0.0, best.settings[names.SPACE_SCALE])
        plain = self._candidate(without, has_lag=False).tuned(6)
        response, delay = _split(best.settings)
        if plain.cost - best.cost < _PROOF or response + delay < self._least:
            return None
        # Along one pass, a smooth field passes for a slow sensor. Other passes can tell. So can
        # many peaks that all have a tail, though they say nothing of a delay.
        agreement = best.worth_of_revisits - max(plain.worth_of_revisits, 0)
        if agreement > _PROOF or (
            lag_of(earlier) and min(agreement + _PROOF, best.worth_of_revisits - _PROOF) > 0
        ):
            return response + min(delay, 0.0), max(delay, 0.0)
        return (
            (response, 0.0)
            if self._asymmetry > _ASYMMETRY / (2 if lag_of(earlier) else 1)
            else None
        )

    @property
    def _asymmetry(self) -> float:
        """In standard errors, how much more sharply the readings rise than they fall."""
        bins = self._bins
        rises = bins.is_linked * np.diff(bins.values, prepend=0)
        length = max(round(8 * self._unit / np.median(bins.steps[self._rows])), 4)
        stretches = np.bincount(np.arange(len(rises)) // length, rises * np.abs(rises))
        return float(stretches.sum() / max(np.linalg.norm(stretches), 1e-300))

    def _start(self, motion: Settings, response: float, delay: float, scales: tuple) -> Settings:
        settings = {
            **self._guess.settings,
            **names.UNWARPED,
            **motion,
            names.FLOOR: None,
            names.BIAS_VARIANCE: 0.0,
            "model.relative_noise": 0.0,
            names.SPACE_KERNEL: _KERNEL,
            names.SPACE_SCALE: scales,
            names.FINE_SHARE: 0.2,
            names.FINE_RATIO: 0.3,
            names.NOISE: self._noise,
            _RESPONSE: self._kept.get(names.RESPONSE, response),
            _LAG: None
            if names.DELAY in self._kept
            else self._kept.get(names.RESPONSE, response) + delay,
            _SHARE: None,
            _BEND: self._deviation,
            _BASE: self._base,
        }
        latent = _bent(self._bins, self._rows, settings)[0].values
        return settings | {names.MEAN: latent.mean(), names.VARIANCE: latent.var()}

    def _candidate(self, settings: Settings, has_lag: bool = True) -> Candidate:
        deviation, questions = self._deviation, self._questions
        unknowns = [
            *[
                Share(_SHARE, _RESPONSE_SHARE, 0.35)
                if settings[_SHARE]
                else Positive(_RESPONSE, self._unit, 2.0)
            ]
            * (has_lag and names.RESPONSE not in self._kept),
            *[Unknown(_LAG, self._kept.get(names.RESPONSE, 0.0), 2.0, self._unit)]
            * (has_lag and names.DELAY not in self._kept),
            Positive(_BEND, deviation, 2.0, least=deviation / 100),
            Unknown(_BASE, self._base, 1.0, deviation / 2),
            Unknown(names.MEAN, 0.0, 2.0, deviation),
            Positive(names.VARIANCE, deviation**2, 2.0),
            Positive(names.NOISE, self._noise, 2.0, least=1e-6 * deviation**2),
            SpaceScales(names.SPACE_SCALE, self._scales, 1.5),
            Share(names.FINE_SHARE, 0.2, 1.5),
            Share(names.FINE_RATIO, 0.25, 0.7),
        ]
        if settings[names.TIME_KERNEL] != "constant":
            duration, shortest = self._survey.duration, self._survey.revisit_time
            unknowns.append(TimeScale(names.TIME_SCALE, duration, 2.0, shortest=shortest))
        samples = _bent(self._bins, self._rows, settings)[0]
        trials = Trials.of(samples, questions, model_of(settings), self._chain)
        weights = questions.weights / questions.weights.mean()
        return _LagCandidate(settings, unknowns, trials, weights, 0.0, None, self._bins, self._rows)


def _split(settings: Settings) -> tuple[float, float]:
    """The response time and the delay, which is negative if the first is taken too long."""
    lag = settings[_LAG]
    response = max(settings[_SHARE] * lag, 0.0) if settings[_SHARE] else settings[_RESPONSE]
    return response, settings[names.DELAY] if lag is None else lag - response


def _bent(bins: Bins, rows: Indices, settings: Settings) -> tuple[Observations, Array]:
    """The undone readings through the smooth warp, and the logarithm of reading per latent unit."""
    seen, bend = bins.undone(*_split(settings))[rows], settings[_BEND]
    excess = (seen.values - settings[_BASE]) / bend
    slopes = np.log1p(excess**2) / 2 + np.log1p(-bins.memory(_split(settings)[0])[rows])
    return replace(seen, values=bend * np.arcsinh(excess), variances=0 * excess), slopes


@dataclass(frozen=True)
class _LagCandidate(Candidate):
    bins: Bins
    rows: Indices  # the bins that the trials' samples stand for

    def _forecasts_under(self, settings: Settings, like: Forecasts | None = None) -> Forecasts:
        samples, log_slopes = _bent(self.bins, self.rows, settings)
        is_moved = _split(settings) != _split(self.settings)
        trials = self.trials.about(
            samples, self.forecasts.trials if like and not is_moved else None
        )
        # Two undone readings in a row share the noise of one, with opposite signs.
        a = self.bins.memory(_split(settings)[0])
        shared = -a / (1 - a) / np.roll((1 - a) * self.bins.counts, 1)
        later, is_next = self._neighbours
        extras = log_slopes[trials.rows[-1]], is_next * shared[later]
        return Forecasts(trials, model_of(settings), None if is_moved else like, *extras)

    @cached_property
    def _neighbours(self) -> tuple[Indices, Array]:
        first, second = (
            self.rows[self.trials.rows[it]] for it in np.tril_indices(len(self.trials.rows), -1)
        )
        return np.maximum(first, second), np.abs(first - second) == 1
