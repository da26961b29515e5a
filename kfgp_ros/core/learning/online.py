"""Learning in flight: when to refit, and how a refit takes over from the running filter."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.history import History
from kfgp_ros.core.learning.inference import Inference, named
from kfgp_ros.core.learning.priors import Settings
from kfgp_ros.core.learning.refit import Refit, Result
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import Bounds

_GROWTH = 0.4  # of the samples, between two refits
_LONGEST_REST = 8  # histories
_SOONEST = 0.05  # of the history, and at least 8 samples, when the forecasts go wrong
_SURPRISE_WINDOW, _SURPRISING = 100, 3.0  # samples, and their mean squared innovation
_GLIDE = 0.15  # of the history
_SAME_WIND = 0.1  # of its speed
_MOST_AWAITED = 200_000  # samples; a refit that takes longer is given up
_LATE = 0.5  # time scales; a sample that is later than this goes in by a replay


@dataclass(frozen=True)
class Progress:
    """How far learning has come, in plain values. The names are those of checkpoints."""

    is_learned: bool = False
    lessons: int = 0  # refits
    swaps: int = 0
    failure: str = ""  # of the last refit
    scores: tuple[float, float] | None = None
    fitted: Settings | None = None
    fitted_until: float = -math.inf
    since_lesson: int = 0  # samples
    interval: int = 1  # samples until the next refit
    beyond_bounds: int = 0  # readings since the last refit
    surprise: float = 1.0  # a running mean of the squared innovations
    measured_wind: tuple[float, ...] | None = None
    shift: tuple[float, ...] | float = 0.0  # keeps the displacement from leaping with the wind
    is_wind_confirmed: bool = False  # by the last fit, which found much the same


@dataclass(frozen=True, kw_only=True)
class Learner(Inference):
    """Inference whose model is refitted to its history."""

    history: History
    guess: Guess
    bounds: Bounds
    progress: Progress = field(default_factory=Progress)
    # While a refit is out: the time of its last sample, and the samples that have come since.
    awaited: tuple[float, tuple[Samples, ...]] | None = None

    @classmethod
    def of(cls, inference: Inference, guess: Guess) -> "Learner":
        """A belief that has already started stays until it is beaten, like an initial guess."""
        belief, history = inference.belief, inference.with_history().history
        assert history is not None
        guess = replace(guess, model=belief.model) if belief.started else guess
        bounds = Bounds.of(guess.model) if guess.is_whole else Bounds()
        return cls(belief, history=history, guess=guess, bounds=bounds)

    def keeping(self, kept: Samples) -> "Learner | None":
        """What it learned mostly from the others is forgotten, and a refit that is out is void."""
        learner, now, old = replace(self, awaited=None), self.progress, self.belief
        if 2 * len(kept) < len(self.history) and not now.measured_wind:
            prior = Belief.prior(self.guess.model, old.memory).in_place_of(old)
            counts = {"lessons": now.lessons, "swaps": now.swaps + 1}
            learner = Learner.of(Inference(prior, self.history), self.guess)._changed(**counts)
        return Inference.keeping(learner._changed(interval=1), kept)

    def with_wind(self, speeds: Array, start: float | None) -> "Learner":
        told = self._changed(measured_wind=tuple(speeds.tolist()))
        is_learned = self.progress.is_learned and names.WIND not in self.guess.kept
        return told if is_learned else Inference.with_wind(told, speeds, start)

    def with_noise(self, variance: float, relative: float) -> "Learner":
        guessed, running = self.guess.model, self.belief.model
        told = replace(guessed, noise_variance=variance, relative_noise=relative)
        if running != guessed and names.NOISE not in self.guess.kept:
            variance = running.noise_variance
        guess = replace(self.guess, model=told)
        return Inference.with_noise(replace(self, guess=guess), variance, relative)

    def refit(self) -> tuple["Learner", Refit | None]:
        """The refit that is due, if any, and the learner that waits for it."""
        now, history = self.progress, self.history
        is_wrong = now.beyond_bounds > 1 or now.surprise > _SURPRISING
        is_woken = is_wrong and now.since_lesson >= max(8, _SOONEST * len(history))
        if not (history and (is_woken or now.since_lesson >= now.interval)):
            return self, None
        refit = Refit(
            now.lessons + 1,
            self.guess,
            history,
            self.belief.model,
            self.belief.memory,
            self.belief.drift,
            self.belief.evidence.samples,
            now.is_learned,
            now.fitted,
            now.fitted_until,
            now.measured_wind,
            is_woken,
        )
        rest = min(_GROWTH * self.belief.evidence.samples, _LONGEST_REST * len(history))
        waiting = replace(self, awaited=(float(history.samples.times[-1]), ()))
        afresh = {"since_lesson": 0, "beyond_bounds": 0, "surprise": 1.0}
        return waiting._changed(lessons=refit.number, interval=math.ceil(rest), **afresh), refit

    def adopt(self, result: Result) -> "Learner":
        """The result of any refit but the latest is ignored."""
        if not self.awaited or result.number != self.progress.lessons:
            return self
        (until, meanwhile), now, running = self.awaited, self.progress, self.belief
        learner = replace(self, awaited=None, bounds=result.bounds or self.bounds)
        if result.failure:
            # The fit that it started from may be the cause.
            return learner._changed(failure=result.failure, fitted=None)
        wind = running.drift.winds[-1]
        change = math.dist(result.fitted[names.WIND], wind) if result.fitted else math.inf
        learner = learner._changed(
            failure="",
            is_learned=result.is_learned,
            scores=result.scores or now.scores,
            fitted=result.fitted,
            fitted_until=until,
            is_wind_confirmed=change <= _SAME_WIND * math.hypot(*wind),
        )
        if result.belief is None:
            return learner
        belief = learner._caught_up(result.belief, meanwhile, until)
        leap = running.drift.displacement(running.time) - belief.drift.displacement(running.time)
        shift = tuple(np.add(now.shift, leap).tolist())
        swapped = replace(learner, belief=belief)
        return swapped._changed(swaps=now.swaps + 1, shift=shift, surprise=1.0)

    @property
    def report(self) -> dict[str, Any]:
        now = self.progress
        skill, coverage = now.scores or (math.nan, math.nan)
        return {
            "learned": now.is_learned,
            "fits": now.lessons,
            "swaps": now.swaps,
            "failure": now.failure,
            "skill": skill,
            "coverage": coverage,
        }

    def _changed(self, **progress: Any) -> "Learner":
        return replace(self, progress=replace(self.progress, **progress))

    def _trusted(self, samples: Samples) -> Samples:
        return self.bounds.tempered(samples)

    def _after(self, samples: Samples, belief: Belief) -> "Learner":
        now, awaited, count = self.progress, self.awaited, len(samples)
        is_waiting = now.since_lesson < _MOST_AWAITED
        awaited = (awaited[0], (*awaited[1], named(samples))) if awaited and is_waiting else None
        squared = belief.evidence.squared_innovations - self.belief.evidence.squared_innovations
        shift = now.shift
        if self.history.is_whole and now.is_wind_confirmed and np.any(shift):
            # The wind is that of the whole flight, so a grid may glide back to the air it began in.
            left = math.exp(-count / (_GLIDE * len(self.history)))
            shift = tuple(np.multiply(left, shift).tolist())
        return Inference._after(replace(self, awaited=awaited), samples, belief)._changed(
            since_lesson=now.since_lesson + count,
            beyond_bounds=now.beyond_bounds + int((~self.bounds.hold(samples.values)).sum()),
            surprise=(_SURPRISE_WINDOW * now.surprise + squared) / (_SURPRISE_WINDOW + count),
            shift=shift,
        )

    def _caught_up(self, new: Belief, meanwhile: tuple[Samples, ...], until: float) -> Belief:
        """With the samples, and the changes of wind, noise and memory, that came meanwhile."""
        running, kept = self.belief, self.guess.kept
        variance = (running if names.NOISE in kept else new).model.noise_variance
        relative = running.model.relative_noise
        model = replace(new.model, noise_variance=variance, relative_noise=relative)
        drift = running.drift if names.WIND in kept else new.drift
        running.memory.check_fits(model)
        new = replace(new, model=model, memory=running.memory, drift=drift).within_cap()
        if meanwhile:
            samples = Samples.joined(meanwhile)
            is_late = samples.times.min() < until - _LATE * model.time_scale
            if is_late and self.history.suffices_for(model):
                new = Belief.replayed(model, new.memory, drift, self._trusted(self.history.samples))
            else:
                new = new.absorb(self._trusted(samples))
        return new.in_place_of(running)
