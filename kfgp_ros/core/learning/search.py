"""The way from any initial guess to the model that predicts the samples best.

There is one family: a Matérn 3/2 with a finer scale and a slant, whose numbers priors shrink.
Only four things are chosen: whether the field changes, a wind, a warp, and sensor offsets.
"""

import copy
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.inflation import inflated
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.optimiser import Candidate, model_of
from kfgp_ros.core.learning.priors import (
    Knots,
    Positive,
    Settings,
    Share,
    Slant,
    SpaceScales,
    Unknown,
    Wind,
)
from kfgp_ros.core.learning.survey import Survey, representative
from kfgp_ros.core.learning.trials import Questions, Trials
from kfgp_ros.core.learning.wind import voted_winds
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples

# Complexity penalties: the nats that each choice must gain.
_PENALTIES = {names.WARP_LATENT: 8.0, names.BIAS_VARIANCE: 6.0}
_WIND_PENALTY, _WIND_PENALTY_A_TRIAL = 6.0, 0.02  # a wind passes for many other things
_LEAST_FROM_REVISITS, _BEYOND_DOUBT = 10.0, 60.0  # for a change or a wind
_PLAIN_GAIN, _PLAIN_GAIN_A_TRIAL = 25.0, 0.1  # beyond what an ill-fitting still model loses
# A guessed wind is always tuned, and needs no proof within three spreads of the guess.
_WIND_GUESS_SPREAD = 0.2  # of its speed

_SPACE_KERNEL, _TIME_KERNEL = "matern32", "matern32"
_UNWARPED = {names.WARP_LATENT: None, names.WARP_VALUES: None}
_STILL = {names.TIME_KERNEL: "constant", names.LASTING: 0.0}
_FINE_SHARE, _FINE_RATIO, _LASTING = 0.2, 0.25, 0.4
_FEWEST_SAMPLES = 30
_MOST_BIASED_SENSORS = 256
_FEW_TRIALS = 300
_TRIALS_PER_PATCH = 60  # more of them only repeat what a patch has to say
_LEAST_SKILL = 0.04


def is_searchable(samples: Samples) -> bool:
    return len(samples) >= _FEWEST_SAMPLES and bool(np.ptp(samples.values))


class Search:
    """Holds the best model so far, for searchable samples in time order."""

    def __init__(self, samples: Samples, guess: Guess, trials: int) -> None:
        self.samples = samples = representative(samples)
        self.survey, self.guess = Survey(samples), guess
        self._questions = Questions.about(samples, trials)
        self._few = self._questions[:: max(1, len(self._questions) // _FEW_TRIALS)]
        self._space_scales = np.array(guess.space_scales(samples))
        self.fixed = {name: guess.settings[name] for name in guess.kept}
        if not samples.duration:
            self.fixed = {**_STILL, names.WIND: guess.model.wind, **self.fixed}
        if samples.variances.all():
            # No sample uses it, but it sets the default novelty.
            self.fixed.setdefault(names.NOISE, float(np.median(samples.variances)))
        found = self.survey.clear_air
        self._floor = self.fixed.get(names.FLOOR, found and found.floor)
        self.effective_trials: float = min(len(samples), trials)
        self.best: Candidate

    def run(
        self,
        earlier: Settings | None,
        winds: Collection[tuple[float, ...]] = (),
        is_doubted: bool = False,
    ) -> None:
        """From an earlier fit, if there is one. `winds` are worth trying.

        A wind that is well proven is only tuned, unless the fit `is_doubted`.
        """
        self._start(earlier)
        if not self._needs_warp:
            now = self.best.settings
            self.challenge(_UNWARPED if now[names.WARP_LATENT] else self._warp(now))
        if winds or is_doubted or not self._has_proven_wind():
            self._choose_motion(winds)
        self.challenge(self._other_offsets())

    def challenge(
        self, changes: Settings, in_full: bool = False, allowance: float = 0.0
    ) -> Candidate:
        """Tune another model on the same trials, and go on with it unless `allowance` worse."""
        settings = self._with(self.best.settings, changes)
        if settings == self.best.settings:
            return self.best
        rival = self._candidate(settings, self.best.trials)
        rival = rival.tuned(8) if in_full else rival.tuned(3, self.best.cost)
        self.best = rival if rival.cost < self.best.cost + allowance else self.best
        return rival

    @property
    def inflated(self) -> Settings:
        """The best model, widened for what the samples leave open."""
        patches = self.survey.patches(self.best.model)
        return self._with(inflated(self.best.settings, patches, self.fixed), {})

    @property
    def is_featureless(self) -> bool:
        """Whether the readings are all but noise, which tells nothing of what may lie elsewhere."""
        # A warp is worth having for rare peaks alone, but not at the price of guessed scales.
        is_expendable = self.best.model.link.is_identity or self.guess.is_whole
        return is_expendable and self.best.forecasts.scores()[0] < _LEAST_SKILL

    def gain_over(self, other: Model) -> float:
        """In nats."""
        models = other, model_of(self.inflated)
        floor = max((each.floor for each in models if each.floor is not None), default=None)
        before, after = (
            Forecasts(Trials.of(self.samples, self._questions, each), each).costs(floor)
            for each in models
        )
        return float(self.best.weights @ (before - after))

    def offsets_would_help(self) -> bool:
        """For a search in which they are kept off."""
        other = copy.copy(self)
        other.fixed = {name: it for name, it in self.fixed.items() if name != names.BIAS_VARIANCE}
        other.challenge(other._other_offsets(), True)
        return bool(other.best.settings[names.BIAS_VARIANCE])

    def _start(self, earlier: Settings | None) -> None:
        """An earlier fit serves unless the region has outgrown it. A far guess has no slope."""
        ratios = np.divide(earlier[names.SPACE_SCALE], self._space_scales) if earlier else [0]
        starts = [self._with(earlier, {})] if earlier else []
        if min(ratios) < 1 / 16:
            starts += self._scanned()
            starts.sort(key=self._misfit)
        given = {name: self.guess.settings[name] for name in ["model.relative_noise"]}
        # At 0 a part is off, and is not tuned.
        parts = [names.FINE_SHARE, names.LASTING] + [names.SLANT] * (self.samples.dimension > 1)
        nudged = {name: starts[0][name] or 0.02 for name in parts}
        if starts[0][names.TIME_KERNEL] == "constant":
            nudged[names.LASTING] = 0.0
        settings = self._with(starts[0], {names.FLOOR: self._floor, **given, **nudged})
        self._ranks = self.survey.normal_scores(model_of(settings))
        if self._needs_warp or settings[names.WARP_LATENT]:
            settings = self._with(settings, self._warp(settings))
        if names.BIAS_VARIANCE in self.guess.wanted and not settings[names.BIAS_VARIANCE]:
            settings = self._with(settings, self._offsets(settings))
        if len(starts) > 1:
            settings = self._candidate(settings, self._few).tuned(4).settings
        patches = self.survey.patches(model_of(settings))
        self.effective_trials = min(self.effective_trials, _TRIALS_PER_PATCH * patches)
        self.best = self._candidate(settings, self._questions).tuned(5)

    def _choose_motion(self, hints: Collection[tuple[float, ...]]) -> None:
        """The field stays where it is, unless revisits show that it changes or drifts."""
        best, now = self.best, self.best.settings
        calm = self._with(now, {names.WIND: self.guess.model.wind} if self._has_wind(now) else {})
        starts = [calm] if calm[names.TIME_KERNEL] != "constant" else list(self._changing(calm))
        rivals = (
            self._with(calm, _STILL),
            min(starts, key=self._misfit) if starts[1:] else starts[0],
        )
        still, changing = (
            best if each == now else self._candidate(each, self._questions).tuned(5, best.cost)
            for each in rivals
        )
        windy = self._windy(min(best, changing, key=_cost), hints)
        plain = max(_PLAIN_GAIN, _PLAIN_GAIN_A_TRIAL * self.effective_trials)
        if not (windy and windy.cost < min(still.cost, changing.cost) - plain):
            still, changing = still.tuned(4, changing.cost + plain), changing.tuned(4, still.cost)

        def is_proven(other: Candidate) -> bool:
            gain = still.cost - other.cost
            return gain > plain or (gain > 0 and _revisit_gain(other, still) > _LEAST_FROM_REVISITS)

        proven = filter(is_proven, [changing, windy] if windy else [changing])
        self.best = min(proven, key=_cost, default=None) or still.tuned(4)

    def _windy(self, leader: Candidate, hints: Collection[tuple[float, ...]]) -> Candidate | None:
        """The best credible model with a wind: the present one, a hint, or one voted for."""
        if names.WIND in self.fixed or not self.survey.wind_limits:
            return None
        model, limits = leader.model, self.survey.wind_limits
        winds = list(hints)
        for limit, count in zip(limits, (4, 2), strict=False):
            winds += voted_winds(self.samples, self._ranks, model, limit, count)
        if not self._has_wind(leader.settings):  # too light a wind for the vote to see
            winds.append(
                tuple(np.array(model.wind) + 1e-3 * limits[0] * np.eye(model.dimension)[0])
            )
        rivals = [self._in_wind(leader.settings, wind) for wind in winds if wind != model.wind]
        to_beat = self._candidate(leader.settings, self._few).cost if rivals else 0.0
        tuned = [each.tuned(3, to_beat) for each in sorted(rivals, key=_cost)[:2]]
        finalists = [self.best] + [
            self._candidate(each.settings, self._questions).tuned(6)
            for each in sorted(tuned, key=_cost)[:1]
            if each.cost < to_beat
        ]
        credible = (
            each
            for each in finalists
            if self._has_wind(each.settings) and _revisit_gain(each) > _LEAST_FROM_REVISITS
        )
        return min(credible, key=_cost, default=None)

    def _has_proven_wind(self) -> bool:
        now = self.best.settings
        if not self._has_wind(now):
            return False
        calm = self._candidate(
            self._with(now, {names.WIND: self.guess.model.wind}), self.best.trials
        )
        return _revisit_gain(self.best, calm) > _BEYOND_DOUBT

    def _changing(self, still: Settings) -> Iterator[Settings]:
        """A still model takes quick change for fine detail, so a broader one is a start too."""
        changes = {names.TIME_KERNEL: _TIME_KERNEL, names.LASTING: _LASTING}
        for sooner, broader in ((1, 1), (16, 1), (16, 4)):
            changes[names.TIME_SCALE] = self.guess.time_scale(self.samples) / sooner
            changes[names.SPACE_SCALE] = tuple(broader * np.array(still[names.SPACE_SCALE]))
            yield self._with(still, changes)

    def _in_wind(self, settings: Settings, wind: tuple[float, ...]) -> Candidate:
        """A drifting field passes for one that changes quickly, so longer times are tried too."""
        is_still = settings[names.TIME_KERNEL] == "constant"
        now, duration = (
            next(self._changing(settings)) if is_still else settings,
            self.survey.duration,
        )
        steady = self._with(now, {names.WIND: wind, names.TIME_SCALE: duration})
        trials = self._trials(steady, self._few)
        scales = (now[names.TIME_SCALE], duration / 4, 2 * duration)
        tried = (self._with(steady, {names.TIME_SCALE: scale}) for scale in scales)
        return min((self._candidate(each, trials) for each in tried), key=_cost)

    def _misfit(self, settings: Settings) -> float:
        forecasts = Forecasts(self._trials(settings, self._few), model_of(settings))
        return float(self._few.weights @ forecasts.costs(self._floor))

    def _trials(self, settings: Settings, questions: Questions) -> Trials:
        return Trials.of(self.samples, questions, model_of(settings))

    def _candidate(self, settings: Settings, asked: Trials | Questions) -> Candidate:
        trials = asked if isinstance(asked, Trials) else self._trials(settings, asked)
        unknowns = [each for each in self._unknowns(settings) if each.name not in self.fixed]
        count, wanted = min(self.effective_trials, len(trials.weights)), self.guess.wanted
        penalty = sum(
            it for name, it in _PENALTIES.items() if settings[name] and name not in wanted
        )
        if self._has_wind(settings) and names.WIND not in wanted:
            penalty += max(_WIND_PENALTY, _WIND_PENALTY_A_TRIAL * count)
        weights = trials.weights * (count / trials.weights.sum())
        return Candidate(settings, unknowns, trials, weights, penalty, self._floor)

    def _has_wind(self, settings: Settings) -> bool:
        """Of its own, beyond the guessed one."""
        change = settings[names.WIND] - np.array(self.guess.model.wind)
        return bool(np.linalg.norm(change) > 3 * self._wind_spread)

    @cached_property
    def _wind_spread(self) -> float:
        return _WIND_GUESS_SPREAD * float(np.linalg.norm(np.array(self.guess.model.wind)[:2]))

    def _with(self, settings: Settings, changes: Settings) -> Settings:
        return {**settings, **changes, **self.fixed}

    def _scanned(self) -> Iterator[Settings]:
        survey = self.survey
        plain = {
            names.MEAN: survey.mean,
            names.VARIANCE: survey.variance,
            names.NOISE: 0.03 * survey.variance,
            names.SPACE_KERNEL: _SPACE_KERNEL,
            names.FINE_SHARE: _FINE_SHARE,
            names.FINE_RATIO: _FINE_RATIO,
        }
        if self.guess.is_whole:
            yield self._with(self.guess.settings, {})
        for factor in (3, 1, 1 / 4, 1 / 16):
            scales = {names.SPACE_SCALE: tuple(factor * self._space_scales)}
            still = self._with(self.guess.settings, plain | _UNWARPED | _STILL | scales)
            yield from (still, [*self._changing(still)][1])

    def _unknowns(self, settings: Settings) -> Iterator[Unknown]:
        survey, guessed = self.survey, self.guess.model
        if settings[names.WARP_LATENT] and names.WARP_LATENT not in self.fixed:
            yield Knots(names.WARP_LATENT, self._knots[0], 0.4, survey.variance**0.5)
        else:
            level: Model | Survey = guessed if settings[names.WARP_LATENT] else survey
            yield Unknown(names.MEAN, level.mean, 1.0, level.variance**0.5)
            yield Positive(names.VARIANCE, level.variance, 0.8)
        quiet = survey.clear_air.noise**2 if survey.clear_air else 0.0
        noise, spread = (quiet, 1.0) if quiet else (0.03 * survey.variance, 3.0)
        yield Positive(names.NOISE, noise, spread, least=survey.least_noise)
        yield SpaceScales(names.SPACE_SCALE, self._space_scales, 1.5)
        if settings[names.FINE_SHARE]:
            yield Share(names.FINE_SHARE, _FINE_SHARE, 1.5)
            yield Share(names.FINE_RATIO, _FINE_RATIO, 0.7)
        if settings[names.SLANT]:
            yield Slant(names.SLANT, 0.0, 0.25)
        if settings[names.TIME_KERNEL] != "constant":
            yield Positive(names.TIME_SCALE, self.guess.time_scale(self.samples), 2.0)
            if settings[names.LASTING]:
                yield Share(names.LASTING, _LASTING, 1.5)
        if self._has_wind(settings) or names.WIND in self.guess.wanted:
            speed = (survey.wind_limits or [1.0])[0]
            yield Wind(names.WIND, np.array(guessed.wind), 2.0, speed / 2)
        elif self._wind_spread:
            yield Wind(names.WIND, np.array(guessed.wind), 1.0, self._wind_spread)
        if settings[names.BIAS_VARIANCE]:
            yield Positive(names.BIAS_VARIANCE, survey.variance / 10, 2.0)
            yield Positive(names.BIAS_SCALE, 2 * survey.duration or 1.0, 1.5)

    @cached_property
    def _needs_warp(self) -> bool:
        """A rare peak may be in no trial, and still must be within the model's reach."""
        furthest = np.abs(self.samples.values - self.survey.mean).max()
        return self._floor is not None or furthest > 5.5 * self.survey.variance**0.5

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        return self.survey.knots(self._ranks, self._floor)

    def _warp(self, settings: Settings) -> Settings:
        """Knots at these samples' quantiles, on the earlier warp if that reaches so far."""
        (latent, values), survey = self._knots, self.survey
        if not len(values) or names.WARP_LATENT in self.fixed:
            return _UNWARPED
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

    def _offsets(self, settings: Settings) -> Settings:
        scale = 2 * self.survey.duration or 1.0
        return {names.BIAS_VARIANCE: settings[names.VARIANCE] / 20, names.BIAS_SCALE: scale}

    def _other_offsets(self) -> Settings:
        """Off if they are on, and the reverse."""
        now = self.best.settings
        if now[names.BIAS_VARIANCE]:
            return {} if names.BIAS_VARIANCE in self.guess.wanted else {names.BIAS_VARIANCE: 0.0}
        return self._offsets(now) if 1 < self.survey.sensors <= _MOST_BIASED_SENSORS else {}


def _cost(candidate: Candidate) -> float:
    return candidate.cost


def _revisit_gain(candidate: Candidate, other: Candidate | None = None) -> float:
    """Over the other, or over no map, in air that another pass has sampled.

    One pass cannot tell time from space, and any wind can pass off the one as the other.
    """
    before = other.forecasts if other else Forecasts(candidate.trials.unaided(), candidate.model)
    gains = candidate.weights * (before.costs() - candidate.forecasts.costs())
    return float(gains[candidate.trials.are_revisits(candidate.model)].sum())
