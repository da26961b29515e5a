"""The way from any first guess to the model that predicts the samples best."""

import copy
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from kfgp_ros.core.learning import unknowns as names
from kfgp_ros.core.learning.brief import Brief
from kfgp_ros.core.learning.caution import stretching, widening
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.survey import Survey
from kfgp_ros.core.learning.trials import Questions, Trials
from kfgp_ros.core.learning.tuning import Candidate, model_of
from kfgp_ros.core.learning.unknowns import (
    Drift,
    Knots,
    Positive,
    Settings,
    Share,
    Slant,
    SpaceScales,
    TimeScale,
    Unknown,
)
from kfgp_ros.core.learning.wind import voted_winds
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples

FEWEST_SAMPLES = 30
SPACE_KERNELS = ("exponential", "matern32", "matern52", "gaussian")
TIME_KERNELS = ("exponential", "matern32", "matern52")

# The nats that each optional part of a model must gain to be kept.
_HANDICAPS = {
    names.WARP_LATENT: 8.0,
    names.FINE_SHARE: 1.0,
    names.LASTING: 1.0,
    names.BIAS_VARIANCE: 6.0,
    names.SLANT: 3.0,
}
# A wind must gain more, since it passes for many other things: so many nats, and so many a trial.
_WIND_HANDICAP, _WIND_HANDICAP_A_TRIAL = 6.0, 0.02
# A guessed wind is always tuned, and needs no such proof within three spreads of the guess.
_WIND_GUESS_SPREAD = 0.2  # of its speed
_LEAST_FROM_REVISITS = 10.0  # nats
# Samples seldom prove these kernels, which are bold far from them, or cost the filter more.
_KERNELS = (names.SPACE_KERNEL, names.TIME_KERNEL)
_KERNEL_HANDICAPS = {
    (names.SPACE_KERNEL, "gaussian"): 4.0,
    (names.TIME_KERNEL, "exponential"): 1.0,
    (names.TIME_KERNEL, "matern52"): 3.0,
}
_NUDGE = 1e-3  # turns a part on, so that it is tuned
_UNWARPED = {names.WARP_LATENT: None, names.WARP_VALUES: None}
_FINE_SHARE, _FINE_RATIO, _LASTING = 0.3, 0.25, 0.4
_MOST_BIASED_SENSORS = 256
_FEW_TRIALS = 300
_TRIALS_PER_PATCH = 60  # more of them only repeat what a patch has to say
_LEAST_SKILL = 0.04
_MOST_SAMPLES, _STRETCHES = 16_000, 6


class Search:
    """Holds the best model so far, for samples in time order that are not all the same."""

    def __init__(self, samples: Samples, brief: Brief, trials: int) -> None:
        samples = _affordable(samples)
        self.survey, self.questions = Survey(samples), Questions.about(samples, trials)
        self.samples, self.brief = samples, brief
        self._space_scales = np.array(brief.space_scales(samples))
        self._fixed = {name: brief.settings[name] for name in brief.kept}
        if not samples.duration:
            still = {names.TIME_KERNEL: "constant", names.LASTING: 0.0}
            self._fixed = {**still, names.WIND: brief.guess.wind, **self._fixed}
        if samples.variances.all():
            # No sample uses it, but it sets the default novelty.
            self._fixed.setdefault(names.NOISE, float(np.median(samples.variances)))
        found = self.survey.clear_air
        self._floor = self._fixed.get(names.FLOOR, found and found.floor)
        self._worth = len(samples)  # in independent trials
        self.best: Candidate

    @property
    def model(self) -> Model:
        return self.best.forecasts.model

    @property
    def cautious(self) -> Settings:
        """The best model, widened for what the samples leave open."""
        model = self.model
        wider = self._with(self.best.settings, widening(model, self.survey.patches(model)))
        if not model.link.is_identity:
            return wider
        return self._with(wider, stretching(wider, wider[names.VARIANCE] / model.variance))

    @property
    def fixed(self) -> Collection[str]:
        """The names that are kept, or that the samples cannot show."""
        return self._fixed.keys()

    @property
    def is_featureless(self) -> bool:
        """Whether the readings are all but noise, which tells nothing of what may lie elsewhere."""
        # A warp is worth having for rare peaks alone, but not at the price of guessed scales.
        is_expendable = self.model.link.is_identity or self.brief.is_whole_guess
        return is_expendable and self.best.forecasts.scores()[0] < _LEAST_SKILL

    def start(self, earlier: Settings | None) -> None:
        """From the last search's result, or else from the best of a wide range of scales."""
        starts = [self._with(earlier, {})] if earlier else list(self._scanned())
        if len(starts) > 1:
            few = self.questions[:_FEW_TRIALS]
            starts.sort(key=lambda start: self._misfit(start, few))
        given = {name: self.brief.settings[name] for name in ["model.relative_noise"]}
        settings = self._with(starts[0], {names.FLOOR: self._floor, **given})
        self._ranks = self.survey.normal_scores(model_of(settings))
        if self._needs_warp or settings[names.WARP_LATENT]:
            settings = self._warped(settings)
        if names.BIAS_VARIANCE in self.brief.wanted:
            settings = self._with(settings, self._bias(settings))
        if not earlier:
            settings = self._tuned(settings, 4).settings
        self._settle(settings, 4)

    def find_wind(self, hints: Collection[tuple[float, ...]] = ()) -> None:
        """Try the winds that the samples vote for, and the `hints`."""
        if names.WIND in self._fixed or not self.survey.wind_limits:
            return
        now = self.best.settings
        model = model_of(now)
        guess = np.array(self.brief.guess.wind)
        limits = self.survey.wind_limits
        winds = [*hints, tuple(guess.tolist()), (0.0,) * model.dimension]
        for limit, count in zip(limits, (4, 2), strict=False):
            winds += voted_winds(self.samples, self._ranks, model, limit, count)
        few = self.questions[:_FEW_TRIALS]
        rivals = [self._in_wind(wind, few) for wind in dict.fromkeys(winds) if wind != model.wind]
        if not self._has_own_wind(now):
            guess[0] += _NUDGE * limits[0]
            rivals.append(self._in_wind(tuple(guess.tolist()), few))
        to_beat = self._candidate(now, self._trials(now, few)).cost
        tuned = [each.tuned(3, to_beat) for each in sorted(rivals, key=_cost)[:3]]
        finalists = [
            self._tuned(each.settings, 6)
            for each in sorted(tuned, key=_cost)[:1]
            if each.cost < to_beat
        ]
        credible = list(filter(self._is_credible, [self.best, *finalists]))
        if not credible:
            credible = [self._tuned(self._with(now, {names.WIND: self.brief.guess.wind}), 6)]
        self.best = min(credible, key=_cost)

    def challenge(self, settings: Settings, in_full: bool = False) -> Candidate:
        """Tune another model on the same trials, and go on with it if it is better."""
        rival = self._candidate(settings, self.best.trials)
        rival = rival.tuned(8) if in_full else rival.tuned(3, self.best.cost)
        self.best = min(self.best, rival, key=_cost)
        return rival

    def try_parts(self) -> None:
        """Add each optional part that the model lacks, or take it away."""
        for switched in (self._warp, self._bias, self._fine_scale, self._lasting, self._slant):
            settings = self._with(self.best.settings, switched(self.best.settings))
            if settings != self.best.settings:
                self.challenge(settings)

    def try_kernel(self, name: str, kernel: str, in_full: bool = False) -> Candidate | None:
        if name in self._fixed or kernel == self.best.settings[name]:
            return None
        return self.challenge(self._with(self.best.settings, {name: kernel}), in_full)

    def try_next_kernels(self, turn: int) -> None:
        """A smoother kernel in space and a rougher one in time, or the reverse, by turns."""
        for name, kernels, way in (
            (names.SPACE_KERNEL, SPACE_KERNELS, turn % 2),
            (names.TIME_KERNEL, TIME_KERNELS, 1 - turn % 2),
        ):
            now = self.best.settings[name]
            place = kernels.index(now) if now in kernels else 0
            nearest = [kernels[i] for i in (place - 1, place + 1) if 0 <= i < len(kernels)]
            self.try_kernel(name, nearest[way % len(nearest)])

    def offsets_would_help(self) -> bool:
        """For a search in which they are kept off."""
        other = copy.copy(self)
        other._fixed = {name: it for name, it in self._fixed.items() if name != names.BIAS_VARIANCE}
        other.challenge(other._with(self.best.settings, other._bias(self.best.settings)), True)
        return bool(other.best.settings[names.BIAS_VARIANCE])

    def polish(self, steps: int) -> None:
        """With neighbours that are chosen anew."""
        self._settle(self.best.settings, steps)

    def _settle(self, settings: Settings, steps: int) -> None:
        patches = self.survey.patches(model_of(settings))
        self._worth = min(len(self.samples), _TRIALS_PER_PATCH * patches)
        self.best = self._tuned(settings, steps)

    def _tuned(self, settings: Settings, steps: int) -> Candidate:
        return self._candidate(settings, self._trials(settings, self.questions)).tuned(steps)

    def _in_wind(self, wind: tuple[float, ...], questions: Questions) -> Candidate:
        """A drifting field passes for one that changes quickly, so longer times are tried too."""
        now, duration = self.best.settings, self.survey.duration
        steady = self._with(now, {names.WIND: wind, names.TIME_SCALE: duration})
        trials = self._trials(steady, questions)
        scales = (now[names.TIME_SCALE], duration / 4, 2 * duration)
        tried = (self._with(steady, {names.TIME_SCALE: scale}) for scale in scales)
        return min((self._candidate(each, trials) for each in tried), key=_cost)

    def _trials(self, settings: Settings, questions: Questions) -> Trials:
        return Trials.of(self.samples, questions, model_of(settings))

    def _candidate(self, settings: Settings, trials: Trials) -> Candidate:
        unknowns = [each for each in self._unknowns(settings) if each.name not in self._fixed]
        parts = [
            name for name in _HANDICAPS if np.any(settings[name]) and name not in self.brief.wanted
        ]
        weight = min(1.0, self._worth / trials.rows.shape[1])
        handicap = sum(_HANDICAPS[name] for name in parts)
        handicap += sum(_KERNEL_HANDICAPS.get((name, settings[name]), 0) for name in _KERNELS)
        if self._has_own_wind(settings) and names.WIND not in self.brief.wanted:
            handicap += max(_WIND_HANDICAP, _WIND_HANDICAP_A_TRIAL * weight * trials.rows.shape[1])
        return Candidate(settings, unknowns, trials, weight, handicap, self._floor)

    def _has_own_wind(self, settings: Settings) -> bool:
        change = settings[names.WIND] - np.array(self.brief.guess.wind)
        return bool(np.linalg.norm(change) > 3 * self._wind_spread)

    @cached_property
    def _wind_spread(self) -> float:
        return _WIND_GUESS_SPREAD * float(np.linalg.norm(np.array(self.brief.guess.wind)[:2]))

    def _is_credible(self, candidate: Candidate) -> bool:
        """Any wind can pass off a change in time as one in space. A true one brings air back."""
        if not (self._has_own_wind(candidate.settings) and any(candidate.settings[names.WIND])):
            return True
        model, trials = candidate.forecasts.model, candidate.trials
        gains = Forecasts(trials.unaided(), model).costs() - candidate.forecasts.costs()
        return bool(
            candidate.weight * gains[trials.are_revisits(model)].sum() > _LEAST_FROM_REVISITS
        )

    def _misfit(self, settings: Settings, questions: Questions) -> float:
        forecasts = Forecasts(self._trials(settings, questions), model_of(settings))
        return float(forecasts.costs(self._floor).sum())

    def _with(self, settings: Settings, changes: Settings) -> Settings:
        return {**settings, **changes, **self._fixed}

    def _scanned(self) -> Iterator[Settings]:
        """A far guess has no slope, so scales are tried over orders of magnitude."""
        survey = self.survey
        plain = {
            names.MEAN: survey.mean,
            names.VARIANCE: survey.variance,
            names.NOISE: 0.03 * survey.variance,
            names.WARP_LATENT: None,
            names.WARP_VALUES: None,
            names.SPACE_KERNEL: "matern32",
            names.FINE_SHARE: _FINE_SHARE,
            names.FINE_RATIO: _FINE_RATIO,
            names.TIME_KERNEL: "matern32",
            names.LASTING: _LASTING if survey.sensors == 1 else 0.0,
        }
        if self.brief.is_whole_guess:
            yield self._with(self.brief.settings, {})
        duration = survey.duration or 1.0
        for space in (3, 1, 1 / 4, 1 / 16):
            for time in (duration, duration / 16):
                scales = {
                    names.SPACE_SCALE: tuple(space * self._space_scales),
                    names.TIME_SCALE: time,
                }
                yield self._with(self.brief.settings, plain | scales)

    def _unknowns(self, settings: Settings) -> Iterator[Unknown]:
        survey, is_alone = self.survey, self.survey.sensors == 1
        duration = survey.duration or 1.0
        if settings[names.WARP_LATENT] and names.WARP_LATENT not in self._fixed:
            yield Knots(names.WARP_LATENT, self._knots[0], 0.4, survey.variance**0.5)
        elif settings[names.WARP_LATENT]:
            guess = self.brief.guess
            yield Unknown(names.MEAN, guess.mean, 1.0, guess.variance**0.5)
            yield Positive(names.VARIANCE, guess.variance, 0.8)
        else:
            yield Unknown(names.MEAN, survey.mean, 1.0, survey.variance**0.5)
            yield Positive(names.VARIANCE, survey.variance, 0.8)
        quiet = survey.clear_air.noise**2 if survey.clear_air else 0.0
        noise, spread = (quiet, 1.0) if quiet else (0.03 * survey.variance, 3.0)
        yield Positive(names.NOISE, noise, spread, least=survey.least_noise)
        # One vehicle's track fits "the same everywhere, and changing fast" as well as a plume.
        longest = 2.5 if is_alone else 10.0
        yield SpaceScales(names.SPACE_SCALE, self._space_scales, 1.5, longest=longest)
        if settings[names.SLANT]:
            yield Slant(names.SLANT, 0.0, 0.4)
        if settings[names.FINE_SHARE]:
            yield Share(names.FINE_SHARE, _FINE_SHARE, 1.5)
            yield Share(names.FINE_RATIO, _FINE_RATIO, 0.7)
        if settings[names.TIME_KERNEL] != "constant":
            shortest = survey.crossing_time / 2 if is_alone else 0.0
            centre = self.brief.time_scale(self.samples)
            yield TimeScale(names.TIME_SCALE, centre, 2.0, shortest=shortest)
            if settings[names.LASTING]:
                yield Share(names.LASTING, _LASTING, 0.5 if is_alone else 1.5)
        if self._has_own_wind(settings) or names.WIND in self.brief.wanted:
            speed = (survey.wind_limits or [1.0])[0]
            yield Drift(names.WIND, np.array(self.brief.settings[names.WIND]), 2.0, speed / 2)
        elif self._wind_spread:
            yield Drift(names.WIND, np.array(self.brief.guess.wind), 1.0, self._wind_spread)
        if settings[names.BIAS_VARIANCE]:
            yield Positive(names.BIAS_VARIANCE, survey.variance / 10, 2.0)
            yield Positive(names.BIAS_SCALE, 2 * duration, 1.5)

    @cached_property
    def _needs_warp(self) -> bool:
        """A rare peak may be in no trial, and still must be within the model's reach."""
        furthest = np.abs(self.samples.values - self.survey.mean).max()
        return self._floor is not None or furthest > 5.5 * self.survey.variance**0.5

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        return self.survey.knots(self._ranks, self._floor)

    def _warped(self, settings: Settings) -> Settings:
        """With knots at these samples' quantiles, on the earlier warp if that reaches so far."""
        latent, values = self._knots
        if not len(values) or names.WARP_LATENT in self._fixed:
            return self._with(settings, _UNWARPED)
        level = {names.MEAN: self.survey.mean, names.VARIANCE: self.survey.variance}
        if (earlier := model_of(settings)).warp:
            scores = (earlier.link.latent(values) - earlier.mean) / earlier.variance**0.5
            carried = self.survey.mean + self.survey.variance**0.5 * scores
            is_near = np.abs(carried - latent).max() < 1.5 * self.survey.variance**0.5
            latent = carried if is_near and (np.diff(carried) > 0).all() else latent
        warp = {
            names.WARP_LATENT: tuple(latent.tolist()),
            names.WARP_VALUES: tuple(values.tolist()),
        }
        return self._with(settings, warp | level)

    def _warp(self, settings: Settings) -> Settings:
        if self._needs_warp:
            return {}
        if not settings[names.WARP_LATENT]:
            return self._warped(settings)
        return _UNWARPED

    def _bias(self, settings: Settings) -> Settings:
        is_wanted = names.BIAS_VARIANCE in self.brief.wanted
        if settings[names.BIAS_VARIANCE]:
            return {} if is_wanted else {names.BIAS_VARIANCE: 0.0}
        if not (is_wanted or 1 < self.survey.sensors <= _MOST_BIASED_SENSORS):
            return {}
        scale = 2 * self.survey.duration or 1.0
        return {names.BIAS_VARIANCE: settings[names.VARIANCE] / 20, names.BIAS_SCALE: scale}

    def _fine_scale(self, settings: Settings) -> Settings:
        if settings[names.FINE_SHARE]:
            return {names.FINE_SHARE: 0.0, names.SPACE_SCALE: model_of(settings).space_scales}
        longer = tuple(1.5 * np.array(settings[names.SPACE_SCALE]))
        return {names.FINE_SHARE: 0.15, names.FINE_RATIO: _FINE_RATIO, names.SPACE_SCALE: longer}

    def _slant(self, settings: Settings) -> Settings:
        is_off = len(self._space_scales) > 1 and not settings[names.SLANT]
        return {names.SLANT: _NUDGE if is_off else 0.0}

    def _lasting(self, settings: Settings) -> Settings:
        if self.survey.sensors == 1 or settings[names.TIME_KERNEL] == "constant":
            return {}
        share = settings[names.LASTING]
        scale = settings[names.TIME_SCALE] * (1 / (1 - share) if share else 1 - _LASTING)
        return {names.LASTING: 0.0 if share else _LASTING, names.TIME_SCALE: min(scale, 1e15)}


def _affordable(samples: Samples) -> Samples:
    """Of a long log, a few stretches at the full rate, and as many samples from all the rest."""
    count = len(samples)
    if count <= _MOST_SAMPLES:
        return samples
    length = _MOST_SAMPLES // 2 // _STRETCHES
    starts = np.linspace(0, count - length, _STRETCHES).astype(int)
    scattered = np.random.default_rng(0).choice(count, _MOST_SAMPLES // 2, replace=False)
    return samples[np.union1d(np.add.outer(starts, np.arange(length)), scattered)]


def _cost(candidate: Candidate) -> float:
    return candidate.cost
