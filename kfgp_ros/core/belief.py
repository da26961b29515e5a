"""Everything that an estimator has learnt, and how a block of samples changes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kfgp_ros.core.drift import Drift
from kfgp_ros.core.eviction import StoredLocations, checked_selection
from kfgp_ros.core.filter.kalman import Evidence, Forecast, add_sources, correct
from kfgp_ros.core.filter.locations import contract, expand, novel_locations, reconstruct
from kfgp_ros.core.filter.observation import expected_readings
from kfgp_ros.core.filter.state import Block, State
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.tiles import Lattice, Tiling
from kfgp_ros.parameters.limits import MAX_SOURCES

# Longer inputs are cut into blocks of this many samples, which bounds the working memory.
BLOCK_SIZE = 256
_LARGEST_TILED_BLOCK = 4096
_THINNEST = 0.62  # the share of its variance that a location adds to those before it
_FEWEST_TO_JUDGE = 50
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
    tiling: Tiling | None = None  # with tiles, `state` has only the time and the sources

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
        return np.vstack([state.locations for state in self.states]) + self.drift.displacement(
            self.state.time
        )

    @property
    def states(self) -> list[State]:
        """Of all its filters, with every sample absorbed."""
        return [self.state, *(self.tiling.states(self.step).values() if self.tiling else ())]

    @property
    def block_size(self) -> int:
        """With tiles it grows, so that each has a few samples of every block."""
        count = len(self.tiling.tiles) if self.tiling else 0
        return min(BLOCK_SIZE * (1 + count // 8), _LARGEST_TILED_BLOCK)

    @property
    def report(self) -> dict[str, Any]:
        tiles = self.tiling.tiles.values() if self.tiling else ()
        return {
            "locations": self.state.size + sum(tile.current.state.size for tile in tiles),
            "tiles": len(tiles) if self.memory.tiles > 1 else 1,
            "tiles_dropped": self.tiling.dropped if self.tiling else 0,
            "advice": self._advice(),
        }

    def starting_at(self, time: float) -> "Belief":
        """With its clock and its drift set going at `time`, unless they already are."""
        if self.started:
            return self
        state = replace(self.state, time=time, visits=np.full(self.state.size, time))
        return replace(self, state=state, drift=self.drift.starting_at(time))

    def absorb(self, samples: Samples, screen: Screen | None = None) -> "Belief":
        """One round of the adaptive filter: expand, predict and correct, contract, reconstruct."""
        if self.memory.tiles > 1:
            return self._absorb_in_tiles(samples, screen)
        before, block = self.as_block(samples)
        state = self._expanded(before, block)
        forecast = Forecast.of(state, self.model, block)
        if screen and (passed := screen(samples, forecast.z_scores)) is not samples:
            return self.absorb(passed) if len(passed) else self
        state, evidence = correct(state, self.model, forecast)
        belief = self._having_seen(samples, block, evidence)
        return replace(belief, state=belief._contracted(state, before.size))

    def step(self, before: State, block: Block) -> State:
        """The same round for a tile."""
        state = self._expanded(before, block)
        state, _ = correct(state, self.model, Forecast.of(state, self.model, block))
        return self._contracted(state, before.size)

    def absorb_all(self, samples: Samples, block_size: int = BLOCK_SIZE) -> "Belief":
        """In time order, block by block."""
        belief = self
        size = block_size if self.memory.tiles == 1 else _LARGEST_TILED_BLOCK
        for block in samples.in_order().blocks(size):
            belief = belief.starting_at(float(block.times[0])).absorb(block)
        return belief

    def within_cap(self) -> "Belief":
        """Of its memory, which may have changed."""
        model, limit, tiling = self.model, self.memory.tiles, self.tiling
        if limit > 1 and self.frozen:
            raise ValueError("memory.tiles must be 1 where the locations are fixed")
        if limit == 1 and tiling:
            raise ValueError("memory.tiles is 1, but the map is in tiles, which cannot be joined")
        if not tiling and (limit == 1 or not self.state.size):
            return replace(self, state=self._capped(self.state))
        tiling = tiling or Tiling.of(self.state, model.space, self._lattice(self.state.locations))
        tiling = tiling.changed(self._capped).pruned(model, self.time, limit, since=self.time)
        empty = add_sources(State.prior(model, self.time), list(self.state.offsets.sources))
        return replace(self, state=empty, tiling=tiling)

    def forecast(self, samples: Samples) -> tuple[Block, Array, Array]:
        """The samples as a block, with the mean and variance that each is expected to have."""
        state, block = self.as_block(samples)
        if self.tiling:
            return block, *self.tiling.forecast(self.model, block, state.offsets.sources)
        return block, *expected_readings(state, self.model, block)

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

    def _absorb_in_tiles(self, samples: Samples, screen: Screen | None) -> "Belief":
        model, (state, block) = self.model, self.as_block(samples)
        before = self.tiling or Tiling(self._lattice(block.positions))
        mean, variance = before.forecast(model, block, state.offsets.sources)
        if screen and (passed := screen(samples, block.z_scores(mean, variance))) is not samples:
            return self.absorb(passed) if len(passed) else self
        evidence = Evidence.one_by_one(block, mean, np.maximum(variance, 1e-12))
        belief = self._having_seen(samples, block, evidence)
        time = max(state.time, float(block.times.max()))
        tiling = before.added(model, block, state.offsets.sources)
        if len(tiling.tiles) > len(before.tiles):
            tiling = tiling.pruned(model, time, self.memory.tiles, float(block.times.min()))
        return replace(belief, state=replace(state, time=time), tiling=tiling.fed(belief.step))

    def _advice(self) -> str:
        state, memory = self.state, self.memory
        if self.tiling and self.tiling.misses_a_tile(self.model, self.time):
            return (
                f"{self.tiling.dropped} tiles that still held part of the map were dropped; "
                f"raise memory.tiles from {memory.tiles}"
            )
        # Eviction thins the locations out until they hardly overlap, and then whole places go.
        is_full = state.size >= 0.9 * memory.max_locations and not self.frozen
        novelties = state.factor.diagonal() ** 2 / (state.factor**2).sum(axis=1)
        if is_full and state.size >= _FEWEST_TO_JUDGE and novelties.mean() > _THINNEST:
            return (
                f"one filter of {memory.max_locations} locations is too small for this survey; "
                "set memory.tiles, to 100 for a start"
            )
        return ""

    def _lattice(self, places: Array) -> Lattice:
        return Lattice.around(places[0], self.model.space, self.memory.max_locations)

    def _having_seen(self, samples: Samples, block: Block, evidence: Evidence) -> "Belief":
        if self.model.warp:
            slopes = self.model.link.slope(samples.values[~block.floored])
            evidence += Evidence(log_determinant=2 * float(np.log(slopes).sum()))
        if floored := int(block.floored.sum()):  # their likelihood is a probability, with no unit
            evidence += Evidence(log_determinant=-floored * math.log(self.model.variance))
        return replace(self, evidence=self.evidence + evidence, robots=self._robots_after(samples))

    def _expanded(self, state: State, block: Block) -> State:
        if self.frozen:
            return state
        space, novelty = self.model.space, self.memory.novelty_for(self.model)
        return expand(state, space, novel_locations(state, space, block.positions, novelty))

    def _contracted(self, state: State, size_before: int) -> State:
        rebuilds = state.size > size_before and self.memory.reconstruction == "virtual_measurements"
        state = self._capped(state)
        return reconstruct(state, self.model.time) if rebuilds else state

    def _capped(self, state: State) -> State:
        excess = state.size - self.memory.max_locations
        if excess <= 0:
            return state
        mean, explained = state.field(self.model.time.valued_output(np.array([state.time]))[0])
        robots = np.array(list(self.robots.values())).reshape(-1, self.model.dimension)
        places = state.locations + self.drift.displacement(state.time)
        stored = StoredLocations(
            places, state.time - state.visits, robots, mean, explained, state.factor
        )
        evicted = checked_selection(self.memory.eviction, stored, excess)
        return contract(state, self.model.space, evicted)

    def _robots_after(self, samples: Samples) -> dict[str, Array]:
        latest = dict(zip(samples.labels, samples.positions, strict=True))
        silent = [entry for entry in self.robots.items() if entry[0] not in latest]
        return dict([*silent, *latest.items()][-MAX_SOURCES:])
