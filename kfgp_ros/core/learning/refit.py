"""One refit and replay. It works on values alone, so it can run in another thread or process."""

from dataclasses import dataclass, replace

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.history import History
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.optimiser import model_of
from kfgp_ros.core.learning.priors import Settings
from kfgp_ros.core.learning.search import Search, is_searchable
from kfgp_ros.core.learning.trials import Questions, Trials
from kfgp_ros.core.linalg import blas_threads
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.drift import Drift
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import Bounds, without_glitches

_TRIALS = 900
_GAIN_BY_CHANCE = 15.0  # nats; on a fit's own samples, about one for each number that is tuned
_THIN = 3  # samples for each one in the history
_GAIN_TO_FORGET = 0.05  # nats a trial, where a replay would lose part of the map


@dataclass(frozen=True)
class Result:
    """What a refit found. Without a `belief`, the running filter is to go on."""

    number: int
    belief: Belief | None = None
    is_learned: bool = False
    fitted: Settings | None = None
    bounds: Bounds | None = None
    scores: tuple[float, float] | None = None  # the running model's skill and coverage
    failure: str = ""


@dataclass(frozen=True)
class Refit:
    """Call it. `fitted` is the last fit, which saw the samples up to `fitted_until`."""

    number: int
    guess: Guess
    history: History
    running: Model
    memory: Memory
    drift: Drift
    sample_count: int
    is_learned: bool
    fitted: Settings | None
    fitted_until: float
    measured_wind: tuple[float, ...] | None
    is_woken: bool  # by forecasts that went wrong

    def __call__(self) -> Result:
        try:
            with blas_threads(1):
                return self._result()
        except Exception as error:  # whatever goes wrong, the running model must go on
            return Result(self.number, failure=f"{type(error).__name__}: {error}")

    def _result(self) -> Result:
        samples = self._in_steady_wind(without_glitches(self.history.samples))
        is_outgrown = not Bounds.of(self.running).hold(samples.values).all()
        is_guess = self.guess.is_whole and self.running == self.guess.model
        result, chosen = Result(self.number, None, self.is_learned, self.fitted), None
        if is_searchable(samples):
            search = Search(samples, self.guess, _TRIALS, self.fitted)
            winds = [self.measured_wind] if self.measured_wind else []
            search.run(winds, self.is_woken)
            # A fit to mere noise would lead the next search astray.
            fitted = None if search.is_featureless else search.best.settings
            result = replace(result, fitted=fitted, scores=self._scores(search.family.samples))
            if fitted and (is_outgrown or self._is_worth_a_swap(search, is_guess)):
                chosen, result = search.inflated, replace(result, is_learned=True)
        if not chosen and (is_outgrown or not (is_guess or self.is_learned)):
            chosen = {**self.guess.rough(samples), names.WIND: self._flown.wind}
            result = replace(result, is_learned=False)
        model = model_of(chosen) if chosen else self.running
        bounds = Bounds.of(model).around(samples.values)
        belief = self._replayed(model, bounds) if chosen else None
        return replace(result, belief=belief, bounds=bounds)

    def _is_worth_a_swap(self, search: Search, is_guess: bool) -> bool:
        """Always, unless the user's guess or a part of the map would go for little gain."""
        is_thin = self.sample_count > _THIN * len(self.history)
        would_forget = self.is_learned and is_thin and not self.history.suffices_for(self.running)
        if not (is_guess or would_forget):
            return True
        least = _GAIN_BY_CHANCE + would_forget * _GAIN_TO_FORGET * search.family.effective_trials
        return search.gain_over(self._flown) > least

    def _scores(self, samples: Samples) -> tuple[float, float] | None:
        """Of the running model, on the samples that it was not fitted to."""
        first = max(int(np.searchsorted(samples.times, self.fitted_until, side="right")), 1)
        if first >= len(samples):
            return None
        trials = Trials.of(samples, Questions.about(samples, _TRIALS, first), self._flown)
        return Forecasts(trials, self._flown).scores()

    @property
    def _keeps_wind(self) -> bool:
        return names.WIND in self.guess.kept

    @property
    def _flown(self) -> Model:
        """The running model, with the wind that its filter has now."""
        wind = self.running.wind if self._keeps_wind else self.drift.winds[-1].tolist()
        return replace(self.running, wind=wind)

    def _in_steady_wind(self, samples: Samples) -> Samples:
        """A wind that is kept may change in flight. Fits know only steady ones."""
        if not self._keeps_wind:
            return samples
        air = self.drift.to_air(samples.positions, samples.times)
        steady = Drift.steady(self.guess.model.wind, float(samples.times[0]))
        return replace(samples, positions=steady.to_ground(air, samples.times))

    def _replayed(self, model: Model, bounds: Bounds) -> Belief:
        samples = bounds.tempered(self.history.samples)
        steady = Drift.steady(model.wind, float(samples.times[0]))
        drift = self.drift if self._keeps_wind else steady
        return Belief.replayed(model, self.memory, drift, samples)
