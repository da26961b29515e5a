"""When to refit, and how a refit takes over from the running filter."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.learning import unknowns as names
from kfgp_ros.core.learning.brief import Brief
from kfgp_ros.core.learning.history import History
from kfgp_ros.core.learning.lesson import Lesson, Result
from kfgp_ros.core.learning.unknowns import Settings
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import Bounds

_GROWTH = 0.4  # of the samples, between two lessons
_MOST_PATIENCE = 32
_SOONEST = 0.03  # of the history, and at least 8 samples, when readings outgrow the model
_NEWS, _FEWEST_NEWS = 0.8, 20  # of the readings above the floor, between two lessons
_GLIDE = 0.15  # of the history
_SAME_WIND = 0.1  # of its speed
_MOST_AWAITED = 200_000  # samples; a lesson that takes longer is given up
_LATE = 0.5  # time scales; a sample that is later than this goes in by a replay


@dataclass(frozen=True)
class Progress:
    """How far learning has come, in plain values."""

    is_learned: bool = False
    lessons: int = 0
    swaps: int = 0
    failure: str = ""  # of the last lesson
    scores: tuple[float, float] | None = None
    fitted: Settings | None = None
    fitted_until: float = -math.inf
    since_lesson: int = 0  # samples
    interval: int = 1  # samples until the next lesson
    patience: int = 1  # how many times longer that is, since recent lessons changed nothing
    beyond_bounds: int = 0  # readings since the last lesson
    measured_wind: tuple[float, ...] | None = None
    shift: tuple[float, ...] | float = 0.0  # keeps the displacement from leaping with the wind
    is_wind_confirmed: bool = False  # by the last fit, which found much the same


@dataclass(frozen=True)
class Learner:
    """An immutable value, like the belief that it serves."""

    brief: Brief
    bounds: Bounds
    progress: Progress = field(default_factory=Progress)
    # While a lesson is out: the time of its last sample, and the samples that have come since.
    awaited: tuple[float, tuple[Samples, ...]] | None = None

    @classmethod
    def of(cls, brief: Brief) -> "Learner":
        return cls(brief, Bounds.of(brief.guess) if brief.is_whole_guess else Bounds())

    def changed(self, **progress: Any) -> "Learner":
        return replace(self, progress=replace(self.progress, **progress))

    def owns(self, name: str) -> bool:
        """Whether that parameter now has a learned value, which a given one does not replace."""
        return self.progress.is_learned and name not in self.brief.kept

    def after(self, samples: Samples, history: History) -> "Learner":
        """Once the filter has absorbed these."""
        now, awaited = self.progress, self.awaited
        is_waiting = awaited and now.since_lesson < _MOST_AWAITED
        awaited = (awaited[0], (*awaited[1], samples)) if awaited and is_waiting else None
        beyond = now.beyond_bounds + int((~self.bounds.hold(samples.values)).sum())
        since = now.since_lesson + len(samples)
        learner = replace(self, awaited=awaited).changed(since_lesson=since, beyond_bounds=beyond)
        if not (history.is_whole and now.is_wind_confirmed and np.any(now.shift)):
            return learner
        # The wind is that of the whole flight, so a grid may glide back to the air it began in.
        left = math.exp(-len(samples) / (_GLIDE * len(history)))
        return learner.changed(shift=tuple(np.multiply(left, now.shift).tolist()))

    def is_due(self, history: History) -> bool:
        now = self.progress
        if now.beyond_bounds > 1 and now.since_lesson >= max(8, _SOONEST * len(history)):
            return True
        return now.since_lesson >= now.interval * now.patience or self._has_news(history)

    def _has_news(self, history: History) -> bool:
        """After a long search in clear air, the few readings above the floor are what counts."""
        now = self.progress
        floor = now.fitted[names.FLOOR] if now.fitted else None
        if floor is None or not history.is_whole or now.since_lesson < _FEWEST_NEWS:
            return False
        is_above = history.samples.values > floor
        new = int(is_above[-now.since_lesson :].sum())
        return new >= max(_FEWEST_NEWS, _NEWS * (is_above.sum() - new))

    def lesson(self, belief: Belief, history: History) -> tuple["Learner", Lesson]:
        now = self.progress
        lesson = Lesson(
            now.lessons + 1,
            self.brief,
            history,
            belief.model,
            belief.memory,
            belief.drift,
            belief.evidence.samples,
            now.is_learned,
            now.fitted,
            now.fitted_until,
            now.measured_wind,
        )
        interval = math.ceil(_GROWTH * len(history))
        waiting = replace(self, awaited=(float(history.samples.times[-1]), ()))
        changes = {"since_lesson": 0, "beyond_bounds": 0, "interval": interval}
        return waiting.changed(lessons=lesson.number, **changes), lesson

    def adopt(self, result: Result, running: Belief, history: History) -> tuple["Learner", Belief]:
        """The result of any lesson but the latest is ignored."""
        if not self.awaited or result.number != self.progress.lessons:
            return self, running
        (until, meanwhile), now = self.awaited, self.progress
        learner = replace(self, awaited=None, bounds=result.bounds or self.bounds)
        if result.failure:
            # The fit that it started from may be the cause.
            return learner.changed(failure=result.failure, fitted=None), running
        is_settled = not (history.is_whole or (result.belief and result.is_learned))
        learner = learner.changed(
            failure="",
            is_learned=result.is_learned,
            scores=result.scores or now.scores,
            fitted=result.fitted,
            fitted_until=until,
            is_wind_confirmed=_confirms(result.fitted, running),
            patience=min(2 * now.patience, _MOST_PATIENCE) if is_settled else 1,
        )
        if result.belief is None:
            return learner, running
        belief = learner._caught_up(result.belief, running, meanwhile, until, history)
        leap = running.drift.displacement(running.time) - belief.drift.displacement(running.time)
        shift = tuple(np.add(now.shift, leap).tolist())
        return learner.changed(swaps=now.swaps + 1, shift=shift), belief

    def _caught_up(
        self,
        new: Belief,
        running: Belief,
        meanwhile: tuple[Samples, ...],
        until: float,
        history: History,
    ) -> Belief:
        """With the samples, and the changes of wind, noise and memory, that came meanwhile."""
        noise = {"relative_noise": running.model.relative_noise}
        if names.NOISE in self.brief.kept:
            noise["noise_variance"] = running.model.noise_variance
        model = replace(new.model, **noise)  # type: ignore[arg-type]
        drift = running.drift if names.WIND in self.brief.kept else new.drift
        running.memory.check_fits(model)
        new = replace(new, model=model, memory=running.memory, drift=drift).within_cap()
        if meanwhile:
            samples = Samples.joined(meanwhile)
            if samples.times.min() < until - _LATE * model.time_scale and history.suffices_for(
                model
            ):
                samples = self.bounds.tempered(history.samples)
                new = Belief.replayed(model, running.memory, drift, samples)
            else:
                new = new.absorb(self.bounds.tempered(samples))
        return new.in_place_of(running)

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


def _confirms(fitted: Settings | None, running: Belief) -> bool:
    wind = running.drift.winds[-1]
    return bool(fitted and math.dist(fitted[names.WIND], wind) <= _SAME_WIND * math.hypot(*wind))
