"""The way from any initial guess to the model that predicts the samples best.

Five things are chosen: a lag, whether the field changes, a wind, a warp, and sensor offsets.
A Gaussian field may also be smoother.
"""

import copy

import numpy as np

from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.family import SPACE_KERNEL, Family
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.inflation import inflated
from kfgp_ros.core.learning.lag import lag_of
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.motion import Winds, has_proven_wind, with_best_motion
from kfgp_ros.core.learning.optimiser import Candidate, model_of
from kfgp_ros.core.learning.priors import Settings
from kfgp_ros.core.learning.trials import Trials
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples

_FEWEST_SAMPLES = 30
_MOST_BIASED_SENSORS = 256
_LEAST_SKILL = 0.04


def is_searchable(samples: Samples) -> bool:
    return len(samples) >= _FEWEST_SAMPLES and bool(np.ptp(samples.values))


class Search:
    """Holds the best model so far, for searchable samples in time order."""

    def __init__(
        self, readings: Samples, guess: Guess, trials: int, earlier: Settings | None = None
    ) -> None:
        """`earlier` is a fit to start from."""
        self.family = Family(readings, guess, trials, earlier)
        self.best = _start(self.family, earlier)

    def run(self, winds: Winds = (), is_doubted: bool = False) -> None:
        """`winds` are worth trying.

        A wind that is well proven is only tuned, unless the fit `is_doubted`.
        """
        family, now = self.family, self.best.settings
        if not family.needs_warp:
            self.challenge(names.UNWARPED if now[names.WARP_LATENT] else family.warp(now))
        if winds or is_doubted or not has_proven_wind(family, self.best):
            self.best = with_best_motion(family, self.best, winds)
        self.challenge(self._other_offsets())
        # Only Gaussian fields gain from it, and behind a slow sensor any field looks smooth.
        if self.best.model.link.is_identity and not self.best.model.response_time:
            is_rough = self.best.settings[names.SPACE_KERNEL] == SPACE_KERNEL
            self.challenge({names.SPACE_KERNEL: "matern52" if is_rough else SPACE_KERNEL})

    def challenge(
        self, changes: Settings, in_full: bool = False, allowance: float = 0.0
    ) -> Candidate:
        """Tune another model on the same trials, and go on with it unless `allowance` worse."""
        settings = self.family.changed(self.best.settings, changes)
        if settings == self.best.settings:
            return self.best
        rival = self.family.candidate(settings, self.best.trials)
        rival = rival.tuned(20, enough=0.01) if in_full else rival.tuned(3, self.best.cost)
        self.best = rival if rival.cost < self.best.cost + allowance else self.best
        return rival

    @property
    def inflated(self) -> Settings:
        """The best model, widened for what the samples leave open."""
        family = self.family
        patches = family.survey.patches(self.best.model)
        return family.changed(inflated(self.best.settings, patches, family.fixed), {})

    @property
    def is_featureless(self) -> bool:
        """Whether the readings are all but noise, which tells nothing of what may lie elsewhere."""
        # A warp is worth having for rare peaks alone, but not at the price of guessed scales.
        is_expendable = self.best.model.link.is_identity or self.family.guess.is_whole
        return is_expendable and self.best.forecasts.scores()[0] < _LEAST_SKILL

    def gain_over(self, other: Model) -> float:
        """In nats."""
        models, family = (other, model_of(self.inflated)), self.family
        floor = max((each.floor for each in models if each.floor is not None), default=None)
        before, after = (
            Forecasts(Trials.of(family.samples, family.questions, each), each).costs(floor)
            for each in models
        )
        return float(self.best.weights @ (before - after))

    def offsets_would_help(self) -> bool:
        """For a search in which they are kept off."""
        other, fixed = copy.copy(self), self.family.fixed
        other.family = copy.copy(self.family)
        other.family.fixed = {name: it for name, it in fixed.items() if name != names.BIAS_VARIANCE}
        other.challenge(other._other_offsets(), True)
        return bool(other.best.settings[names.BIAS_VARIANCE])

    def _other_offsets(self) -> Settings:
        """Off if they are on, and the reverse."""
        family, now = self.family, self.best.settings
        if now[names.BIAS_VARIANCE]:
            return {} if names.BIAS_VARIANCE in family.guess.wanted else {names.BIAS_VARIANCE: 0.0}
        return family.offsets(now) if 1 < family.survey.sensors <= _MOST_BIASED_SENSORS else {}


def _start(family: Family, earlier: Settings | None) -> Candidate:
    """An earlier fit serves unless the region has outgrown it. A far guess has no slope."""
    guess, changed = family.guess, family.changed
    ratios = np.divide(earlier[names.SPACE_SCALE], family.space_scales) if earlier else [0]
    starts = [changed(earlier, {})] if earlier else []
    before, now = lag_of(earlier), lag_of(family.fixed)
    if min(ratios) < 1 / 16 or abs(now - before) > 0.3 * now:
        starts += family.scanned()
        starts.sort(key=family.misfit)
    given = {"model.relative_noise": guess.model.relative_noise}
    # At 0 a part is off, and is not tuned.
    parts = [names.FINE_SHARE, names.LASTING] + [names.SLANT] * (family.samples.dimension > 1)
    nudged = {name: starts[0][name] or 0.02 for name in parts}
    if starts[0][names.TIME_KERNEL] == "constant":
        nudged[names.LASTING] = 0.0
    settings = changed(starts[0], {names.FLOOR: family.floor, **given, **nudged})
    family.rank_by(settings)
    if family.needs_warp or settings[names.WARP_LATENT]:
        settings = changed(settings, family.warp(settings))
    if settings[names.NOISE] < family.least_noise:
        settings = changed(settings, {names.NOISE: 1.1 * family.least_noise})
    if settings[names.RESPONSE]:
        settings = changed(settings, {names.SPACE_KERNEL: SPACE_KERNEL})
    if names.BIAS_VARIANCE in guess.wanted and not settings[names.BIAS_VARIANCE]:
        settings = changed(settings, family.offsets(settings))
    if len(starts) > 1:
        settings = family.candidate(settings, family.few).tuned(4).settings
    family.weigh_by(settings)
    return family.candidate(settings).tuned(5)
