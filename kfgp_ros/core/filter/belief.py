"""A filter with its model: samples go in, and the field comes out, in the user's frame and unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from kfgp_ros.core.filter.draws import deviations
from kfgp_ros.core.filter.kalman import Evidence
from kfgp_ros.core.filter.locations import expand, novel_locations
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.filter.observation import best_offset
from kfgp_ros.core.filter.single import Single
from kfgp_ros.core.filter.state import Block, State
from kfgp_ros.core.filter.step import BLOCK_SIZE, Filter, Step
from kfgp_ros.core.filter.tiled import Tiled
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import field_variance
from kfgp_ros.core.model.drift import Drift
from kfgp_ros.core.model.kernels.space import RadialKernel
from kfgp_ros.core.model.sensor import Tail
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters.limits import MAX_SOURCES

_LARGEST_TILED_BLOCK = 4096
_REPLAY_BLOCK_SIZE = 128  # the cheapest per sample at the usual caps


@dataclass(frozen=True)
class Belief:
    """An immutable value, so an update that fails half-way leaves the old one as it was.

    With a warp or a floor, the means and variances that it gives are latent.
    """

    model: Model
    memory: Memory
    filter: Filter
    drift: Drift
    evidence: Evidence = field(default_factory=Evidence)
    robots: Mapping[str, Array] = field(default_factory=dict)  # each source's latest position
    frozen: bool = False  # whether the location set is fixed
    tail: Tail | None = None  # of a slow sensor's readings

    @classmethod
    def prior(cls, model: Model, memory: Memory) -> "Belief":
        memory.check_fits(model)
        empty = Single(State.prior(model, 0.0))
        return cls(model, memory, empty, Drift.steady(model.wind)).within_cap()

    @classmethod
    def replayed(cls, model: Model, memory: Memory, drift: Drift, samples: Samples) -> "Belief":
        """From these samples alone, in a frame that already drifts."""
        belief = cls.prior(model, memory).starting_at(float(samples.times.min()))
        # Starting at the first sample would move the frame's origin, which must stay.
        belief = replace(belief, drift=drift)
        size = _REPLAY_BLOCK_SIZE if memory.tiles == 1 else _LARGEST_TILED_BLOCK
        return belief._absorb(samples.in_order(), size)

    def in_place_of(self, old: "Belief") -> "Belief":
        """Going on with its count of samples and its likelihood, and knowing its robots."""
        unit = old.evidence.samples * math.log(old.model.variance / self.model.variance)
        return replace(self, evidence=old.evidence + Evidence(0, 0.0, unit), robots=old.robots)

    @property
    def time(self) -> float:
        return max(self.filter.time, self.tail.latest if self.tail else -math.inf)

    @property
    def started(self) -> bool:
        """Before the first sample there is no time, and the frame has not begun to drift."""
        return self.evidence.samples > 0

    @property
    def states(self) -> list[State]:
        return self.filter.states(self._step)

    @property
    def locations(self) -> Array:
        each = [np.empty((0, self.model.dimension)), *(state.locations for state in self.states)]
        return self.drift.to_ground(np.vstack(each), self.time)

    @property
    def block_size(self) -> int:
        """With tiles it grows, so that each has a few samples of every block."""
        return min(BLOCK_SIZE * (1 + self.filter.tile_count // 8), _LARGEST_TILED_BLOCK)

    @property
    def report(self) -> dict[str, Any]:
        used = {"locations": len(self.locations), "tiles": self.filter.tile_count}
        return used | self.filter.report(self._step)

    def starting_at(self, time: float) -> "Belief":
        """With its clock and its drift set going at `time`, unless they already are."""
        if self.started:
            return self
        drift = self.drift.starting_at(time)
        return replace(self, filter=self.filter.starting_at(time), drift=drift)

    def absorb(self, samples: Samples) -> "Belief":
        """In time order, block by block."""
        if not len(samples):
            return self
        started = self.starting_at(float(samples.times.min()))
        return started._absorb(samples.in_order(), self.block_size)

    def within_cap(self) -> "Belief":
        """Of its memory, which may have changed."""
        kept, wants_tiles = self.filter, self.memory.tiles > 1
        if wants_tiles and self.frozen:
            raise ValueError("memory.tiles must be 1 where the locations are fixed")
        if wants_tiles and isinstance(kept, Single):
            kept = Tiled.of(kept.state, self._step)
        elif not wants_tiles and isinstance(kept, Tiled):
            if kept.lattice:
                raise ValueError(
                    "memory.tiles is 1, but the map is in tiles, which cannot be joined"
                )
            kept = Single(State.prior(self.model, self.time))
        return replace(self, filter=kept.capped(self._step))

    def fixed_with(self, places: Array) -> "Belief":
        """With these locations too, and no others from now on. For a single filter."""
        (state,), space, cap = self.states, self.model.space, self.memory.max_locations
        novel = novel_locations(state, space, self.drift.to_air(places, self.time), novelty=0)
        if (total := state.size + len(novel)) > cap:
            raise ValueError(f"{total} locations do not fit memory.max_locations, {cap}")
        return replace(self, filter=Single(expand(state, space, novel)), frozen=True)

    def at_points(self, points: Array, times: Array) -> tuple[Array, Array]:
        """The mean and variance at (n, d) points, each at its own time."""
        distinct = times[:1] if len(times) and (times == times[0]).all() else times
        places = self.drift.to_air(points, distinct)
        mean, explained = self.filter.at_points(self._step, places, times)
        return self._in_units(mean, field_variance(self.model, places, distinct) - explained)

    def on_grid(self, grid: Grid, time: float) -> tuple[Array, Array]:
        if not isinstance(self.model.space, RadialKernel):
            return self.at_points(grid.points, np.full(grid.cell_count, time))
        shifts = self.drift.displacement(time)
        axes = [axis - shift for axis, shift in zip(grid.axes, shifts, strict=True)]
        mean, explained = self.filter.on_axes(self._step, axes, time)
        return self._in_units(mean, self.model.time.variance(np.array([time])) - explained)

    def deviations(
        self, points: Array, time: float, count: int, random: np.random.Generator
    ) -> Array:
        """(count, n) joint draws of how far the field lies from its mean at (n, d) points."""
        places = self.drift.to_air(points, time)
        draws = deviations(self.filter, self._step, places, time, count, random)
        draws *= self.model.variance**0.5
        return draws

    def z_scores(self, samples: Samples) -> Array:
        """Of each sample, against what its sensor should read with its offset and its noise."""
        if len(samples) and not self.model.is_instant:
            samples = Tail.foreseen(self.tail, self.model, samples)
        blocks = map(self._as_block, samples.blocks(self.block_size))
        each = [block.z_scores(*self.filter.forecast(self.model, block)) for block in blocks]
        return np.concatenate([np.empty(0), *each])

    def offsets(self, time: float) -> dict[str, tuple[float, float]]:
        """Each source's, with its variance."""
        model, names = self.model, self.filter.sources
        # An offset is latent too. The warp's typical slope gives its size in the field's unit.
        unit = model.field_variance if model.warp else model.variance
        states = self.states if names else []
        found = {name: best_offset(states, model, name, time) for name in names}
        prior = model.bias_variance / model.variance
        return {
            name: (float(unit**0.5 * mean), float(unit * max(prior - explained, 0)))
            for name, (mean, explained) in found.items()
        }

    @property
    def _step(self) -> Step:
        robots = np.array(list(self.robots.values())).reshape(-1, self.model.dimension)
        return Step(self.model, self.memory, self.drift, robots, self.frozen)

    def _absorb(self, readings: Samples, block_size: int) -> "Belief":
        belief, samples, finished = self, readings, 0
        if not self.model.is_instant:
            tail, samples, finished = Tail.after(self.tail, self.model, readings)
            belief = replace(self, tail=tail, evidence=Evidence())
        for block in samples.blocks(block_size):
            belief = belief._absorb_block(block)
        if self.model.is_instant:
            return belief
        # Each reading counts, as surprising as its average is. The likelihood is the averages'.
        own, count = belief.evidence, len(readings)
        squared = count + finished * (own.squared_innovations / max(own.samples, 1) - 1)
        rest = own.log_determinant + own.squared_innovations - squared
        rest -= (count - own.samples) * math.log(2 * math.pi * self.model.variance)
        return replace(belief, evidence=self.evidence + Evidence(count, squared, rest))

    def _absorb_block(self, samples: Samples) -> "Belief":
        latest = dict(zip(samples.labels, samples.positions, strict=True))
        silent = [entry for entry in self.robots.items() if entry[0] not in latest]
        belief = replace(self, robots=dict([*silent, *latest.items()][-MAX_SOURCES:]))
        block = self._as_block(samples)
        after, evidence = self.filter.absorb(belief._step, block)
        if self.model.warp:
            slopes = self.model.link.slope(samples.values[~block.floored])
            evidence += Evidence(log_determinant=2 * float(np.log(slopes).sum()))
        if floored := int(block.floored.sum()):  # their likelihood is a probability, with no unit
            evidence += Evidence(log_determinant=-floored * math.log(self.model.variance))
        return replace(belief, filter=after, evidence=self.evidence + evidence)

    def _as_block(self, samples: Samples) -> Block:
        """In the filter's own frame and units."""
        model = self.model
        noise = model.noise(samples.values, samples.variances)
        latent, noise = model.link.observed(samples.values, noise)
        return Block(
            positions=self.drift.to_air(samples.positions, samples.times),
            times=samples.times,
            values=(latent - model.mean) / model.variance**0.5,
            # An all but infinite variance means "ignore this", and must not overflow.
            noise=np.minimum(noise, 1e100 * model.variance) / model.variance,
            sources=np.array(samples.labels if model.bias_variance else [""] * len(samples)),
            floored=model.link.floored(samples.values),
        )

    def _in_units(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        model = self.model
        return model.mean + model.variance**0.5 * mean, model.variance * np.maximum(variance, 0)
