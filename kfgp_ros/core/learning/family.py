"""The models that a search may try on some samples, with their priors and their penalties.

There is one family: a Matérn 3/2 with a finer scale and a slant, whose numbers priors shrink.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.lag import fitted_sensor, misreading
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.optimiser import Candidate, model_of
from kfgp_ros.core.learning.priors import (
    Knots,
    Positive,
    Settings,
    Share,
    Slant,
    SpaceScales,
    TimeScale,
    Unknown,
    Wind,
)
from kfgp_ros.core.learning.survey import Survey, representative, without_repeats
from kfgp_ros.core.learning.trials import Questions, Trials
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.sensor import Bins, span_of
from kfgp_ros.core.samples import Samples

SPACE_KERNEL = _TIME_KERNEL = "matern32"
_FINE_SHARE, _FINE_RATIO, _LASTING = 0.2, 0.25, 0.4

# Complexity penalties: the nats that each choice must gain.
_PENALTIES = {names.WARP_LATENT: 8.0, names.BIAS_VARIANCE: 6.0}
_WIND_PENALTY, _WIND_PENALTY_A_TRIAL = 6.0, 0.02  # a wind passes for many other things
# A guessed wind is always tuned, and needs no proof within three spreads of the guess.
_WIND_GUESS_SPREAD = 0.2  # of its speed

_TOLERANCE = 0.1  # of the readings' deviation; a map is seldom closer between its tracks
_FEW_TRIALS = 300
_TRIALS_PER_PATCH = 60  # more of them only repeat what a patch has to say


class Family:
    """For readings in time order. The sensor's lag is fitted first, and is `fixed` from then on."""

    def __init__(
        self, readings: Samples, guess: Guess, trials: int, earlier: Settings | None
    ) -> None:
        readings = without_repeats(readings)
        sensor = fitted_sensor(readings, guess, earlier, 2 * trials // 3)
        model = model_of({**guess.settings, **sensor})
        bins = Bins(readings, span_of(model))
        seen, a = bins.observations(model), np.median(bins.memory(model.response_time))
        self.samples = samples = seen[representative(seen)]
        self._noise_gain = float(np.median(samples.gains))
        self.survey, self.guess = Survey(samples, -a / (1 + a**2)), guess
        self._usual_noise = 0.03 * self.survey.variance / max(self._noise_gain, 1)
        self.least_noise = Survey(readings).least_noise
        self.least_noise += misreading(readings, guess, 2 * trials // 3) / self._noise_gain
        self.questions = Questions.about(samples, trials)
        self.few = self.questions[:: max(1, len(self.questions) // _FEW_TRIALS)]
        self.space_scales = np.array(guess.space_scales(samples))
        self.fixed = {name: guess.settings[name] for name in guess.kept} | dict(sensor)
        if not samples.duration:
            self.fixed = {**names.STILL, names.WIND: guess.model.wind, **self.fixed}
        if samples.variances.all():
            # No sample uses it, but it sets the default novelty.
            self.fixed.setdefault(names.NOISE, float(np.median(samples.variances)))
        found = self.survey.clear_air
        self.floor = self.fixed.get(names.FLOOR, found and found.floor)
        self.effective_trials: float = min(len(samples), trials)
        self.ranks: Array

    def rank_by(self, settings: Settings) -> None:
        """Call it before any warp is asked for."""
        self.ranks = self.survey.normal_scores(model_of(settings))

    def weigh_by(self, settings: Settings) -> None:
        patches = self.survey.patches(model_of(settings))
        self.effective_trials = min(self.effective_trials, _TRIALS_PER_PATCH * patches)

    def changed(self, settings: Settings, changes: Settings) -> Settings:
        return {**settings, **changes, **self.fixed}

    def trials(self, settings: Settings, questions: Questions) -> Trials:
        trials = Trials.of(self.samples, questions, model_of(settings))
        return replace(trials, tolerance=_TOLERANCE * self.survey.variance**0.5)

    def misfit(self, settings: Settings) -> float:
        """A rough cost, for choosing a start."""
        forecasts = Forecasts(self.trials(settings, self.few), model_of(settings))
        return float(self.few.weights @ forecasts.costs(self.floor))

    def candidate(self, settings: Settings, asked: Trials | Questions | None = None) -> Candidate:
        """By default, on all the questions."""
        asked = self.questions if asked is None else asked
        trials = asked if isinstance(asked, Trials) else self.trials(settings, asked)
        unknowns = [each for each in self._unknowns(settings) if each.name not in self.fixed]
        count, wanted = min(self.effective_trials, len(trials.weights)), self.guess.wanted
        penalty = sum(
            it for name, it in _PENALTIES.items() if settings[name] and name not in wanted
        )
        if self.has_wind(settings) and names.WIND not in wanted:
            penalty += max(_WIND_PENALTY, _WIND_PENALTY_A_TRIAL * count)
        weights = trials.weights * (count / trials.weights.sum())
        return Candidate(settings, unknowns, trials, weights, penalty, self.floor)

    def has_wind(self, settings: Settings) -> bool:
        """Of its own, beyond the guessed one."""
        change = settings[names.WIND] - np.array(self.guess.model.wind)
        return bool(np.linalg.norm(change) > 3 * self._wind_spread)

    def scanned(self) -> Iterator[Settings]:
        survey = self.survey
        plain = {
            names.MEAN: survey.mean,
            names.VARIANCE: survey.variance,
            names.NOISE: self._usual_noise,
            names.SPACE_KERNEL: SPACE_KERNEL,
            names.FINE_SHARE: _FINE_SHARE,
            names.FINE_RATIO: _FINE_RATIO,
            names.TIME_SCALE: self.guess.time_scale(self.samples),
        }
        if self.guess.is_whole:
            yield self.changed(self.guess.settings, {})
        for factor in (3, 1, 1 / 4, 1 / 16):
            scales = {names.SPACE_SCALE: tuple(factor * self.space_scales)}
            still = self.changed(self.guess.settings, plain | names.UNWARPED | names.STILL | scales)
            yield from (still, [*self.changing(still)][1])

    def changing(self, still: Settings) -> Iterator[Settings]:
        """A still model takes quick change for fine detail, so a broader one is a start too."""
        changes = {names.TIME_KERNEL: _TIME_KERNEL, names.LASTING: _LASTING}
        for sooner, broader in ((1, 1), (16, 1), (16, 4)):
            changes[names.TIME_SCALE] = self.guess.time_scale(self.samples) / sooner
            changes[names.SPACE_SCALE] = tuple(broader * np.array(still[names.SPACE_SCALE]))
            yield self.changed(still, changes)

    @cached_property
    def needs_warp(self) -> bool:
        """A rare peak may be in no trial, and still must be within the model's reach."""
        furthest = np.abs(self.samples.values - self.survey.mean).max()
        return self.floor is not None or furthest > 5.5 * self.survey.variance**0.5

    def warp(self, settings: Settings) -> Settings:
        """Knots at these samples' quantiles, on the earlier warp if that reaches so far."""
        (latent, values), survey = self._knots, self.survey
        if not len(values) or names.WARP_LATENT in self.fixed:
            return names.UNWARPED
        if (earlier := model_of(settings)).warp:
            scores = (earlier.link.latent(values) - earlier.mean) / earlier.variance**0.5
            carried = survey.mean + survey.variance**0.5 * scores
            is_near = np.abs(carried - latent).max() < 1.5 * survey.variance**0.5
            latent = carried if is_near and (np.diff(carried) > 0).all() else latent
        return {
            names.WARP_LATENT: tuple(latent.tolist()),
            names.WARP_VALUES: tuple(values.tolist()),
            names.MEAN: survey.mean,
            names.VARIANCE: survey.variance,
        }

    def offsets(self, settings: Settings) -> Settings:
        scale = 2 * self.survey.duration or 1.0
        return {names.BIAS_VARIANCE: settings[names.VARIANCE] / 20, names.BIAS_SCALE: scale}

    def _unknowns(self, settings: Settings) -> Iterator[Unknown]:
        survey, guessed = self.survey, self.guess.model
        if settings[names.WARP_LATENT] and names.WARP_LATENT not in self.fixed:
            latent, values = self._knots
            yield Knots(names.WARP_LATENT, latent, 0.4, survey.variance**0.5, values)
        else:
            level: Model | Survey = guessed if settings[names.WARP_LATENT] else survey
            yield Unknown(names.MEAN, level.mean, 1.0, level.variance**0.5)
            yield Positive(names.VARIANCE, level.variance, 0.8)
        quiet = survey.clear_air.noise**2 / self._noise_gain if survey.clear_air else 0.0
        noise, spread = (quiet, 1.0) if quiet else (self._usual_noise, 3.0)
        yield Positive(names.NOISE, noise, spread, least=self.least_noise)
        # One vehicle's track fits "the same everywhere, and changing fast" as well as a plume.
        is_ambiguous = survey.sensors == 1 and settings[names.TIME_KERNEL] != "constant"
        longest = 2.5 if is_ambiguous else math.inf
        yield SpaceScales(names.SPACE_SCALE, self.space_scales, 1.5, longest=longest)
        if settings[names.FINE_SHARE]:
            yield Share(names.FINE_SHARE, _FINE_SHARE, 1.5)
            yield Share(names.FINE_RATIO, _FINE_RATIO, 0.7)
        if settings[names.SLANT]:
            yield Slant(names.SLANT, 0.0, 0.25)
        if settings[names.TIME_KERNEL] != "constant":
            centre = self.guess.time_scale(self.samples)
            yield TimeScale(names.TIME_SCALE, centre, 2.0, shortest=survey.revisit_time)
            if settings[names.LASTING]:
                yield Share(names.LASTING, *((0.5, 0.5) if is_ambiguous else (_LASTING, 1.5)))
        if self.has_wind(settings) or names.WIND in self.guess.wanted:
            speed = (survey.wind_limits or [1.0])[0]
            yield Wind(names.WIND, np.array(guessed.wind), 2.0, speed / 2)
        elif self._wind_spread:
            yield Wind(names.WIND, np.array(guessed.wind), 1.0, self._wind_spread)
        if settings[names.BIAS_VARIANCE]:
            yield Positive(names.BIAS_VARIANCE, survey.variance / 10, 2.0)
            yield Positive(names.BIAS_SCALE, 2 * survey.duration or 1.0, 1.5)

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        return self.survey.knots(self.ranks, self.floor)

    @cached_property
    def _wind_spread(self) -> float:
        return _WIND_GUESS_SPREAD * float(np.linalg.norm(np.array(self.guess.model.wind)[:2]))
