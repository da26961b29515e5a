"""Everything that an estimator has learnt, and how a block of samples changes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from kfgp_ros.core.drift import Drift
from kfgp_ros.core.eviction import StoredLocations, checked_selection
from kfgp_ros.core.filter.kalman import Evidence, Forecast, add_sources, correct
from kfgp_ros.core.filter.locations import contract, expand, novel_locations, reconstruct
from kfgp_ros.core.filter.state import Block, State
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters.limits import MAX_SOURCES

# Longer inputs are cut into blocks of this many samples, which bounds the working memory.
BLOCK_SIZE = 256
_REPLAY_BLOCK_SIZE = 128  # the cheapest per sample at the usual caps

# From a block and its z-scores to the samples to absorb: the block itself, if all of it passes.
Screen = Callable[[Samples, Array], Samples]


@dataclass(frozen=True)
class Belief:
    """An immutable value, so an update that fails half-way leaves the old one as it was."""

    model: Model
    memory: Memory
    state: State
    drift: Drift
    evidence: Evidence = field(default_factory=Evidence)
    robots: Mapping[str, Array] = field(default_factory=dict)  # each source's latest position
    frozen: bool = False  # whether the location set is fixed

    @classmethod
    def prior(cls, model: Model, memory: Memory) -> "Belief":
        memory.check_fits(model)
        return cls(model, memory, State.prior(model, 0.0), Drift.steady(np.array(model.wind)))

    @classmethod
    def replayed(cls, model: Model, memory: Memory, drift: Drift, samples: Samples) -> "Belief":
        """From these samples alone, in a frame that already drifts."""
        belief = cls.prior(model, memory).starting_at(float(samples.times.min()))
        # Starting at the first sample would move the frame's origin, which must stay.
        first = replace(belief, drift=drift).absorb(samples.in_order()[:1])
        return first.absorb_all(samples.in_order()[1:], _REPLAY_BLOCK_SIZE)

    def in_place_of(self, old: "Belief") -> "Belief":
        """Going on with its count of samples and its likelihood, and knowing its robots."""
        unit = old.evidence.samples * math.log(old.model.variance / self.model.variance)
        return replace(self, evidence=old.evidence + Evidence(0, 0.0, unit), robots=old.robots)

    @property
    def time(self) -> float:
        return self.state.time

    @property
    def started(self) -> bool:
        """Before the first sample there is no time, and the frame has not begun to drift."""
        return self.evidence.samples > 0

    @property
    def locations(self) -> Array:
        """In the map frame."""
        return self.state.locations + self.drift.displacement(self.state.time)

    def starting_at(self, time: float) -> "Belief":
        """With its clock and its drift set going at `time`, unless they already are."""
        if self.started:
            return self
        state = replace(self.state, time=time, visits=np.full(self.state.size, time))
        return replace(self, state=state, drift=self.drift.starting_at(time))

    def absorb(self, samples: Samples, screen: Screen | None = None) -> "Belief":
        """One round of the adaptive filter: expand, predict and correct, contract, reconstruct."""
        model = self.model
        state, block = self.as_block(samples)
        if not self.frozen:
            novel = novel_locations(state, model.space, block.positions, self._novelty)
            state = expand(state, model.space, novel)
        grew = state.size > self.state.size
        forecast = Forecast.of(state, model, block)
        if screen and (passed := screen(samples, forecast.z_scores)) is not samples:
            return self.absorb(passed) if len(passed) else self
        state, evidence = correct(state, model, forecast)
        if model.warp:
            slopes = model.link.slope(samples.values[~block.floored])
            evidence += Evidence(log_determinant=2 * float(np.log(slopes).sum()))
        belief = replace(
            self, state=state, evidence=self.evidence + evidence, robots=self._robots_after(samples)
        ).within_cap()
        if grew and self.memory.reconstruction == "virtual_measurements":
            return replace(belief, state=reconstruct(belief.state, model.time))
        return belief

    def absorb_all(self, samples: Samples, block_size: int = BLOCK_SIZE) -> "Belief":
        """In time order, block by block."""
        belief = self
        for block in samples.in_order().blocks(block_size):
            belief = belief.starting_at(float(block.times[0])).absorb(block)
        return belief

    def within_cap(self) -> "Belief":
        state = self.state
        excess = state.size - self.memory.max_locations
        if excess <= 0:
            return self
        mean, explained = state.field(self.model.time.output(np.array([state.time]))[0])
        robots = np.array(list(self.robots.values())).reshape(-1, self.model.dimension)
        stored = StoredLocations(
            self.locations, state.time - state.visits, robots, mean, explained, state.factor
        )
        evicted = checked_selection(self.memory.eviction, stored, excess)
        return replace(self, state=contract(state, self.model.space, evicted))

    def as_block(self, samples: Samples) -> tuple[State, Block]:
        """The samples in the filter's own frame and units, and a state that knows their sources."""
        model, state = self.model, self.state
        sources = np.zeros(len(samples), dtype=np.intp)
        if model.bias_variance:
            names = samples.labels
            state = add_sources(state, names)
            if len(state.offsets.sources) > MAX_SOURCES:
                raise ValueError(f"sources: with sensor bias, the limit is {MAX_SOURCES} names")
            sources[:] = [state.offsets.sources.index(name) for name in names]
        noise = model.noise(samples.values, samples.variances)
        latent, noise = model.link.observed(samples.values, noise)
        return state, Block(
            positions=samples.positions - self.drift.displacement(samples.times),
            times=samples.times,
            values=(latent - model.mean) / model.variance**0.5,
            # An all but infinite variance means "ignore this", and must not overflow.
            noise=np.minimum(noise, 1e100 * model.variance) / model.variance,
            sources=sources,
            floored=model.link.floored(samples.values),
        )

    @property
    def _novelty(self) -> float:
        return self.memory.novelty_for(self.model)

    def _robots_after(self, samples: Samples) -> dict[str, Array]:
        latest = dict(zip(samples.labels, samples.positions, strict=True))
        silent = [entry for entry in self.robots.items() if entry[0] not in latest]
        return dict([*silent, *latest.items()][-MAX_SOURCES:])
