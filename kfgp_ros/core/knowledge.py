"""All that an estimator holds: its belief, and the history and the learner that can replace it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.filter.kalman import Evidence
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.learning.brief import Brief
from kfgp_ros.core.learning.history import History
from kfgp_ros.core.learning.learner import Learner
from kfgp_ros.core.learning.lesson import Lesson, Result
from kfgp_ros.core.learning.unknowns import NOISE
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import Bounds


@dataclass(frozen=True)
class Knowledge:
    """An immutable value. There is a history wherever there is a learner."""

    belief: Belief
    history: History | None = None
    learner: Learner | None = None

    def with_history(self) -> "Knowledge":
        if self.history is not None:
            return self
        return replace(
            self, history=History((), self.belief.time if self.belief.started else -math.inf)
        )

    def learning(self, brief: Brief) -> "Knowledge":
        """A belief that has already started stays until it is beaten, like a first guess."""
        if self.belief.started:
            brief = replace(brief, guess=self.belief.model)
        return replace(self.with_history(), learner=Learner.of(brief))

    def absorb(self, block: Samples) -> "Knowledge":
        """A block in time order."""
        belief = self.belief.absorb(self._bounds.tempered(block))
        return replace(self, belief=belief) if self.history is None else self._after(block, belief)

    def backfilled(self, samples: Samples) -> "Knowledge":
        old = self.belief
        if not len(samples):
            return self
        if not (self.history and self.history.suffices_for(old.model)) or old.frozen:
            belief = old.absorb(self._bounds.tempered(samples))
            return (
                replace(self, belief=belief)
                if self.history is None
                else self._after(samples, belief)
            )
        everything = self._bounds.tempered(Samples.joined([*self.history.parts, _named(samples)]))
        belief = Belief.replayed(old.model, old.memory, old.drift, everything)
        # They count as samples that were as likely as any.
        counted = replace(old, evidence=old.evidence + Evidence(len(samples), len(samples)))
        return self._after(samples, belief.in_place_of(counted))

    def lesson(self) -> tuple["Knowledge", Lesson | None]:
        if not (self.learner and self.history and self.learner.is_due(self.history)):
            return self, None
        learner, lesson = self.learner.lesson(self.belief, self.history)
        return replace(self, learner=learner), lesson

    def adopt(self, result: Result) -> "Knowledge":
        if not (self.learner and self.history):
            return self
        learner, belief = self.learner.adopt(result, self.belief, self.history)
        return Knowledge(belief, self.history, learner)

    def with_noise(self, variance: float, relative: float) -> "Knowledge":
        def changed(model: Model, variance: float) -> Model:
            return replace(model, noise_variance=variance, relative_noise=relative)

        learner, running = self.learner, self.belief.model
        if learner:
            brief = learner.brief
            learner = replace(learner, brief=replace(brief, guess=changed(brief.guess, variance)))
            if running != brief.guess and NOISE not in brief.kept:
                variance = running.noise_variance
        belief = replace(self.belief, model=changed(running, variance)).within_cap()
        return Knowledge(belief, self.history, learner)

    def with_memory(self, memory: Memory) -> "Knowledge":
        belief = replace(self.belief, memory=memory).within_cap()
        history = None if self.history is None else self.history.within_cap(belief)
        return Knowledge(belief, history, self.learner)

    @property
    def _bounds(self) -> Bounds:
        return self.learner.bounds if self.learner else Bounds()

    def _after(self, samples: Samples, belief: Belief) -> "Knowledge":
        assert self.history is not None
        samples = _named(samples)
        learner = self.learner and self.learner.after(samples, self.history)
        return Knowledge(belief, self.history.added(samples, belief), learner)


def _named(samples: Samples) -> Samples:
    """A copy whose sources are text, so that any two can be joined and stored."""
    ordered = samples.in_order()
    return replace(ordered, sources=np.array(ordered.labels))
