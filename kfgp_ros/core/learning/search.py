"""The way from any initial guess to the model that predicts the samples best.

There is one family: a Matérn 3/2 with a finer scale and a slant, whose numbers priors shrink.
Five things are chosen: a lag, whether the field changes, a wind, a warp, and sensor offsets.
A Gaussian field may also be smoother.
"""

import copy
import math
from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.inflation import inflated
from kfgp_ros.core.learning.lag import fitted_sensor, lag_of, misreading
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
from kfgp_ros.core.learning.wind import voted_winds
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.sensor import Bins, observations, span_of
from kfgp_ros.core.samples import Samples

# Complexity penalties: the nats that each choice must gain.
_PENALTIES = {names.WARP_LATENT: 8.0, names.BIAS_VARIANCE: 6.0}
_WIND_PENALTY, _WIND_PENALTY_A_TRIAL = 6.0, 0.02  # a wind passes for many other things
_LEAST_FROM_REVISITS, _BEYOND_DOUBT = 10.0, 60.0  # for a change or a wind
_CLEARLY = 3.0
_LEAST_FROM_A_REVISIT, _MOST_FROM_ONE = 0.3, 2.0
_SAME_PLACE = 1.5  # strides
# A guessed wind is always tuned, and needs no proof within three spreads of the guess.
_WIND_GUESS_SPREAD = 0.2  # of its speed

_SPACE_KERNEL, _TIME_KERNEL = "matern32", "matern32"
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

    def __init__(
        self, readings: Samples, guess: Guess, trials: int, earlier: Settings | None = None
    ) -> None:
        """`earlier` is a fit to start from."""
        readings, self._earlier = without_repeats(readings), earlier
        sensor = fitted_sensor(readings, guess, earlier, 2 * trials // 3)
        model = model_of({**guess.settings, **sensor})
        samples = observations(model, readings)
        a = np.median(Bins(readings, span_of(model)).memory(model.response_time))
        self.samples = samples = samples[representative(samples)]
        self._noise_gain = float(np.median(samples.gains))
        self.survey, self.guess = Survey(samples, -a / (1 + a**2)), guess
        self._usual_noise = 0.03 * self.survey.variance / max(self._noise_gain, 1)
        self._least_noise = Survey(readings).least_noise
        self._least_noise += misreading(readings, guess, 2 * trials // 3) / self._noise_gain
        self._questions = Questions.about(samples, trials)
        self._few = self._questions[:: max(1, len(self._questions) // _FEW_TRIALS)]
        self._space_scales = np.array(guess.space_scales(samples))
        self.fixed = {name: guess.settings[name] for name in guess.kept} | dict(sensor)
        if not samples.duration:
            self.fixed = {**names.STILL, names.WIND: guess.model.wind, **self.fixed}
        if samples.variances.all():
            # No sample uses it, but it sets the default novelty.
            self.fixed.setdefault(names.NOISE, float(np.median(samples.variances)))
        found = self.survey.clear_air
        self._floor = self.fixed.get(names.FLOOR, found and found.floor)
        self.effective_trials: float = min(len(samples), trials)
        # One vehicle can be made to meet its own track by many a false wind.
        self._wariness = _CLEARLY if self.survey.sensors == 1 else 1.0
        self.best: Candidate

    def run(
        self,
        winds: Collection[tuple[float, ...]] = (),
        is_doubted: bool = False,
    ) -> None:
        """`winds` are worth trying.

        A wind that is well proven is only tuned, unless the fit `is_doubted`.
        """
        self._start(self._earlier)
        if not self._needs_warp:
            now = self.best.settings
            self.challenge(names.UNWARPED if now[names.WARP_LATENT] else self._warp(now))
        if winds or is_doubted or not self._has_proven_wind():
            self._choose_motion(winds)
        self.challenge(self._other_offsets())
        # Only Gaussian fields gain from it, and behind a slow sensor any field looks smooth.
        if self.best.model.link.is_identity and not self.best.model.response_time:
            is_rough = self.best.settings[names.SPACE_KERNEL] == _SPACE_KERNEL
            self.challenge({names.SPACE_KERNEL: "matern52" if is_rough else _SPACE_KERNEL})

    def challenge(
        self, changes: Settings, in_full: bool = False, allowance: float = 0.0
    ) -> Candidate:
        """Tune another model on the same trials, and go on with it unless `allowance` worse."""
        settings = self._with(self.best.settings, changes)
        if settings == self.best.settings:
            return self.best
        rival = self._candidate(settings, self.best.trials)
        rival = rival.tuned(20, enough=0.01) if in_full else rival.tuned(3, self.best.cost)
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
        before, now = lag_of(earlier), lag_of(self.fixed)
        if min(ratios) < 1 / 16 or abs(now - before) > 0.3 * now:
            starts += self._scanned()
            starts.sort(key=self._misfit)
        given = {"model.relative_noise": self.guess.model.relative_noise}
        # At 0 a part is off, and is not tuned.
        parts = [names.FINE_SHARE, names.LASTING] + [names.SLANT] * (self.samples.dimension > 1)
        nudged = {name: starts[0][name] or 0.02 for name in parts}
        if starts[0][names.TIME_KERNEL] == "constant":
            nudged[names.LASTING] = 0.0
        settings = self._with(starts[0], {names.FLOOR: self._floor, **given, **nudged})
        self._ranks = self.survey.normal_scores(model_of(settings))
        if self._needs_warp or settings[names.WARP_LATENT]:
            settings = self._with(settings, self._warp(settings))
        if settings[names.NOISE] < self._least_noise:
            settings = self._with(settings, {names.NOISE: 1.1 * self._least_noise})
        if settings[names.RESPONSE]:
            settings = self._with(settings, {names.SPACE_KERNEL: _SPACE_KERNEL})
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
            self._with(calm, names.STILL),
            min(starts, key=self._misfit) if starts[1:] else starts[0],
        )
        still, changing = (
            best if each == now else self._candidate(each, self._questions).tuned(5, best.cost)
            for each in rivals
        )
        windy = self._windy(min(best, changing, key=_cost), hints)
        if not (windy and windy.cost < min(still.cost, changing.cost) - _BEYOND_DOUBT):
            still, changing = still.tuned(4, changing.cost), changing.tuned(4, still.cost)
        calm_best = min(still, changing, key=_cost)
        # Any wind can pass off a change in time as one in space, but a true one brings air back.
        if (
            windy
            and windy.cost < calm_best.cost
            and windy.worth_of_revisits
            > self._wariness * (max(calm_best.worth_of_revisits, 0) + _LEAST_FROM_REVISITS)
        ):
            self.best = windy
        elif changing.cost < still.cost and self._shows_change(changing):
            self.best = changing
        else:
            self.best = still.tuned(6)

    def _shows_change(self, changing: Candidate) -> bool:
        """One pass cannot tell time from space, and neighbouring lanes are not the same place."""
        if not self.survey.stride:  # fixed stations
            return True
        trials, model = changing.trials, changing.model
        frozen = Forecasts(trials, model_of({**changing.settings, **names.STILL}))
        gains = changing.weights * (frozen.costs() - changing.forecasts.costs())
        is_revisit = trials.revisits(model, _SAME_PLACE * self.survey.stride)
        least = _LEAST_FROM_REVISITS
        if self.survey.sensors == 1:  # its own level wanders a little, too
            least = max(least, _LEAST_FROM_A_REVISIT * changing.weights[is_revisit].sum())
        return bool(np.minimum(gains, _MOST_FROM_ONE)[is_revisit].sum() > least)

    def _windy(self, leader: Candidate, hints: Collection[tuple[float, ...]]) -> Candidate | None:
        """The best model with a wind: the present one, a hint, or one voted for."""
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
        return min((it for it in finalists if self._has_wind(it.settings)), key=_cost, default=None)

    def _has_proven_wind(self) -> bool:
        now = self.best.settings
        if not self._has_wind(now):
            return False
        calm = self._candidate(
            self._with(now, {names.WIND: self.guess.model.wind}), self.best.trials
        )
        return (
            self.best.worth_of_revisits
            > self._wariness * max(calm.worth_of_revisits, 0) + _BEYOND_DOUBT
        )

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
            names.NOISE: self._usual_noise,
            names.SPACE_KERNEL: _SPACE_KERNEL,
            names.FINE_SHARE: _FINE_SHARE,
            names.FINE_RATIO: _FINE_RATIO,
            names.TIME_SCALE: self.guess.time_scale(self.samples),
        }
        if self.guess.is_whole:
            yield self._with(self.guess.settings, {})
        for factor in (3, 1, 1 / 4, 1 / 16):
            scales = {names.SPACE_SCALE: tuple(factor * self._space_scales)}
            still = self._with(self.guess.settings, plain | names.UNWARPED | names.STILL | scales)
            yield from (still, [*self._changing(still)][1])

    def _unknowns(self, settings: Settings) -> Iterator[Unknown]:
        survey, guessed = self.survey, self.guess.model
        if settings[names.WARP_LATENT] and names.WARP_LATENT not in self.fixed:
            yield Knots(names.WARP_LATENT, self._knots[0], 0.4, survey.variance**0.5)
        else:
            level: Model | Survey = guessed if settings[names.WARP_LATENT] else survey
            yield Unknown(names.MEAN, level.mean, 1.0, level.variance**0.5)
            yield Positive(names.VARIANCE, level.variance, 0.8)
        quiet = survey.clear_air.noise**2 / self._noise_gain if survey.clear_air else 0.0
        noise, spread = (quiet, 1.0) if quiet else (self._usual_noise, 3.0)
        yield Positive(names.NOISE, noise, spread, least=self._least_noise)
        # One vehicle's track fits "the same everywhere, and changing fast" as well as a plume.
        is_ambiguous = survey.sensors == 1 and settings[names.TIME_KERNEL] != "constant"
        longest = 2.5 if is_ambiguous else math.inf
        yield SpaceScales(names.SPACE_SCALE, self._space_scales, 1.5, longest=longest)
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
