"""One refit and replay. It works on values alone, so it can run in another thread or process."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.learning import unknowns as names
from kfgp_ros.core.learning.brief import Brief
from kfgp_ros.core.learning.history import History
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.search import FEWEST_SAMPLES, Search
from kfgp_ros.core.learning.trials import Questions, Trials
from kfgp_ros.core.learning.tuning import model_of
from kfgp_ros.core.learning.unknowns import Settings
from kfgp_ros.core.linalg import blas_threads
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.drift import Drift
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import Bounds, without_glitches

_TRIALS = 900
_NEW_TRIALS = 400

# What a new model must gain in nats: over a first guess, on samples that it has not seen; and
# per trial over a learned one, without and with a map that the replay would partly forget.
_GAIN_OVER_GUESS = 3.0
_GAIN_TO_REPLAY, _GAIN_TO_FORGET = 0.003, 0.05
_GAIN_BY_CHANCE = 10.0  # on a fit's own samples, about one for each number that is tuned
# A fit on so many samples that gains this much per trial need not wait for new ones.
_ENOUGH_FOR_A_ROUT, _ROUT = 200, 0.1


@dataclass(frozen=True)
class Result:
    """What a lesson found. Without a `belief`, the running filter is to go on."""

    number: int
    belief: Belief | None = None
    is_learned: bool = False
    fitted: Settings | None = None
    bounds: Bounds | None = None
    scores: tuple[float, float] | None = None  # the running model's skill and coverage
    failure: str = ""


@dataclass(frozen=True)
class Lesson:
    """Call it. `fitted` is the last lesson's fit, which saw the samples up to `fitted_until`."""

    number: int
    brief: Brief
    history: History
    running: Model
    memory: Memory
    drift: Drift
    sample_count: int
    is_learned: bool
    fitted: Settings | None
    fitted_until: float
    measured_wind: tuple[float, ...] | None

    def __call__(self) -> Result:
        try:
            with blas_threads(1):
                return self._result()
        except Exception as error:  # whatever goes wrong, the running model must go on
            return Result(self.number, failure=f"{type(error).__name__}: {error}")

    def _result(self) -> Result:
        samples = self._in_steady_wind(without_glitches(self.history.samples))
        is_outgrown = not Bounds.of(self.running).hold(samples.values).all()
        is_guess = self.brief.is_whole_guess and self.running == self.brief.guess
        result = Result(self.number, None, self.is_learned, self.fitted)
        chosen, search = None, self._search(samples)
        if search:
            new = self._about_new(samples)
            scores = _forecasts(samples, new, self._flown).scores() if new else None
            # A fit to mere noise would lead the next search astray.
            fitted = None if search.is_featureless else search.best.settings
            result = replace(result, fitted=fitted, scores=scores)
        if search and not search.is_featureless:
            if is_outgrown or self._is_beaten(search, samples, is_guess):
                chosen, result = search.cautious, replace(result, is_learned=True)
        elif is_outgrown or not (is_guess or self.is_learned):
            chosen, result = self.brief.rough(samples), replace(result, is_learned=False)
            chosen = {**chosen, names.WIND: self._flown.wind}
        model = model_of(chosen) if chosen else self.running
        bounds = Bounds.of(model).around(samples.values)
        belief = self._replayed(model, bounds) if chosen else None
        return replace(result, belief=belief, bounds=bounds)

    def _search(self, samples: Samples) -> Search | None:
        if len(samples) < FEWEST_SAMPLES or not np.ptp(samples.values):
            return None
        search = Search(samples, self.brief, _TRIALS)
        search.start(self.fitted)
        search.find_wind([self.measured_wind] if self.measured_wind else [])
        search.try_parts()
        search.try_next_kernels(self.number)
        return search

    def _is_beaten(self, search: Search, samples: Samples, is_guess: bool) -> bool:
        if self.is_learned:
            gain = _gain(search.samples, search.questions, self._flown, model_of(search.cautious))
            return gain.mean() > self._least_gain
        if not is_guess:
            return True
        if len(samples) >= _ENOUGH_FOR_A_ROUT:
            gain = _gain(search.samples, search.questions, self._flown, model_of(search.cautious))
            if gain.mean() > _ROUT:
                return True
        # Every fit beats a guess on its own samples, so the last one is judged on those since.
        new = self._about_new(samples)
        if not (new and self.fitted):
            return False
        return _gain(samples, new, self._flown, model_of(self.fitted)).sum() / 2 > _GAIN_OVER_GUESS

    @property
    def _least_gain(self) -> float:
        if self.history.is_whole:
            return _GAIN_TO_REPLAY
        least = _GAIN_TO_FORGET + _GAIN_BY_CHANCE / len(self.history)
        if self.history.suffices_for(self.running):
            return least
        return least * (1 + math.log10(max(self.sample_count / len(self.history), 1)))

    def _about_new(self, samples: Samples) -> Questions | None:
        first = max(int(np.searchsorted(samples.times, self.fitted_until, side="right")), 1)
        return Questions.about(samples, _NEW_TRIALS, first) if first < len(samples) else None

    @property
    def _keeps_wind(self) -> bool:
        return names.WIND in self.brief.kept

    @property
    def _flown(self) -> Model:
        """The running model, with the wind that its filter has now."""
        return (
            self.running if self._keeps_wind else replace(self.running, wind=self.drift.winds[-1])
        )

    def _in_steady_wind(self, samples: Samples) -> Samples:
        """A wind that is kept may change in flight. Fits know only steady ones."""
        if not self._keeps_wind:
            return samples
        steady = np.outer(samples.times - samples.times[0], np.array(self.brief.guess.wind))
        gusts = self.drift.displacement(samples.times) - steady
        return replace(samples, positions=samples.positions - gusts)

    def _replayed(self, model: Model, bounds: Bounds) -> Belief:
        samples = bounds.tempered(self.history.samples)
        steady = Drift.steady(np.array(model.wind), float(samples.times[0]))
        return Belief.replayed(
            model, self.memory, self.drift if self._keeps_wind else steady, samples
        )


def _forecasts(samples: Samples, questions: Questions, model: Model) -> Forecasts:
    return Forecasts(Trials.of(samples, questions, model), model)


def _gain(samples: Samples, questions: Questions, old: Model, new: Model) -> np.ndarray:
    """By how many nats the new model predicts each target better."""
    floor = max((model.floor for model in (old, new) if model.floor is not None), default=None)
    before, after = (_forecasts(samples, questions, model).costs(floor) for model in (old, new))
    return before - after
