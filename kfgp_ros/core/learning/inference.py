"""What an estimator holds when its model is given: a belief, and maybe the samples behind it."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.filter.kalman import Evidence
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.learning.history import History
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model.drift import Drift
from kfgp_ros.core.samples import Samples

Self = TypeVar("Self", bound="Inference")

_WORTH_A_LOSS = 0.1  # of a history; so many wrong samples do more harm than its thinning


@dataclass(frozen=True)
class Inference:
    """An immutable value."""

    belief: Belief
    history: History | None = None

    def with_history(self: Self) -> Self:
        if self.history is not None:
            return self
        since = self.belief.time if self.belief.started else -math.inf
        return replace(self, history=History((), since))

    def absorb(self: Self, samples: Samples) -> Self:
        return self._after(samples, self.belief.absorb(self._trusted(samples)))

    def backfilled(self: Self, samples: Samples) -> Self:
        old = self.belief
        if not len(samples):
            return self
        if not (self.history and self.history.suffices_for(old.model)) or old.frozen:
            return self.absorb(samples)
        everything = self._trusted(Samples.joined([*self.history.parts, named(samples)]))
        belief = Belief.replayed(old.model, old.memory, old.drift, everything)
        # They count as samples that were as likely as any.
        counted = replace(old, evidence=old.evidence + Evidence(len(samples), len(samples)))
        return self._after(samples, belief.in_place_of(counted))

    def keeping(self: Self, kept: Samples) -> Self | None:
        """As if these of the history's samples had been all; None if that would forget others."""
        old, history = self.belief, self.history
        if not history or old.frozen:
            return None
        is_whole = not len(kept) or kept.times[0] > history.whole_since
        left = History((kept,) if len(kept) else (), -math.inf if is_whole else history.whole_since)
        gone = len(history) - len(kept)
        if gone < _WORTH_A_LOSS * len(history) and not left.suffices_for(old.model):
            return None
        belief = replace(Belief.prior(old.model, old.memory), drift=old.drift)
        if len(kept):
            belief = Belief.replayed(old.model, old.memory, old.drift, self._trusted(kept))
        if not is_whole:  # the samples that the history has dropped still count
            evidence = replace(old.evidence, samples=old.evidence.samples - gone)
            belief = belief.in_place_of(replace(old, evidence=evidence))
        return replace(self, belief=belief, history=left)

    def with_wind(self: Self, speeds: Array, start: float | None) -> Self:
        belief = self.belief
        if belief.started:
            drift = belief.drift.changed(
                speeds, max(belief.time, -math.inf if start is None else start)
            )
        else:
            drift = Drift.steady(speeds) if start is None else belief.drift.changed(speeds, start)
        return replace(self, belief=replace(belief, drift=drift))

    def with_noise(self: Self, variance: float, relative: float) -> Self:
        model = replace(self.belief.model, noise_variance=variance, relative_noise=relative)
        return replace(self, belief=replace(self.belief, model=model).within_cap())

    def with_memory(self: Self, memory: Memory) -> Self:
        belief = replace(self.belief, memory=memory).within_cap()
        history = None if self.history is None else self.history.within_cap(belief)
        return replace(self, belief=belief, history=history)

    def _trusted(self, samples: Samples) -> Samples:
        return samples

    def _after(self: Self, samples: Samples, belief: Belief) -> Self:
        history = None if self.history is None else self.history.added(named(samples), belief)
        return replace(self, belief=belief, history=history)


def named(samples: Samples) -> Samples:
    """A copy whose sources are text, so that any two can be joined and stored."""
    ordered = samples.in_order()
    return replace(ordered, sources=np.array(ordered.labels))
