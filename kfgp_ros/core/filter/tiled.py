"""Many filters side by side in the drifting frame, for an area that one cannot hold.

Each takes the samples inside it and in a halo round it, and neighbours are blended across their
seam. Where there is no tile, the field is the prior.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import numpy as np

from kfgp_ros.core.filter.kalman import Evidence, add_sources, joined_sources
from kfgp_ros.core.filter.lattice import SEAM, Key, Lattice
from kfgp_ros.core.filter.locations import contract
from kfgp_ros.core.filter.observation import best_offset, expected_readings
from kfgp_ros.core.filter.single import Single
from kfgp_ros.core.filter.state import Block, State
from kfgp_ros.core.filter.step import BLOCK_SIZE, Filter, Step
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model

_GATHERED = 96  # samples; smaller blocks are mostly overhead
_FADED = 1e-4  # of the prior variance


@dataclass(frozen=True, eq=False)
class Tile:
    """A filter, and the samples that wait until they are a block's worth.

    A read absorbs them on the side. No update uses that result, so reading changes nothing.
    """

    state: State
    pending: Block | None = None
    robots: Array | None = None  # where they were when the last of those came
    _settled: list[State] = field(default_factory=list, init=False)

    def settled(self, step: Step) -> State:
        if not self.pending:
            return self.state
        if not self._settled:
            assert self.robots is not None
            state, step = self.state, replace(step, robots=self.robots)
            order = np.argsort(self.pending.times, kind="stable")
            for rows in np.array_split(order, -(-len(order) // BLOCK_SIZE)):
                state, _ = step(state, self.pending[rows])
            self._settled.append(state)
        return self._settled[0]

    @property
    def latest(self) -> float:
        return float(self.pending.times.max()) if self.pending else self.state.time

    def worth(self, model: Model, time: float) -> float:
        """The variance that it explains at its locations, or will, in units of the prior's."""
        state, now = self.state, np.array([time])
        rows = model.time.valued_output(now) @ model.time.transition(np.array([state.time]), now)[0]
        worth = np.einsum("a,aibi,b->", rows[0], state.explained, rows[0])
        if block := self.pending:
            onward = model.time.transition(block.times, np.full(len(block.times), time))
            carried = np.einsum("nab,nb->na", onward, model.time.output_covariance(block.times))
            worth += ((carried @ model.time.valued_output(now)[0]) ** 2).sum()
        return float(worth)


@dataclass(frozen=True)
class Tiled(Filter):
    """`dropped` counts the tiles that still held something when they went."""

    time: float
    sources: tuple[str, ...] = ()
    lattice: Lattice | None = None  # the first sample places it
    tiles: Mapping[Key, Tile] = field(default_factory=dict)
    dropped: int = 0
    dropped_at: float | None = None

    def __post_init__(self) -> None:
        vars(self).update(tile_count=len(self.tiles))

    @classmethod
    def of(cls, state: State, step: Step) -> "Tiled":
        """What a single filter knows, shared out."""
        if not state.size:
            return cls(state.time, state.offsets.sources)
        space, everything = step.model.space, np.arange(state.size)
        lattice = Lattice.around(state.locations[0], space, step.memory.max_locations)
        tiles = {
            key: Tile(contract(state, space, np.delete(everything, rows)))
            for key, rows in lattice.members(state.locations, lattice.halo)
        }
        return cls(state.time, state.offsets.sources, lattice, tiles)

    def starting_at(self, time: float) -> "Tiled":
        return replace(self, time=time)

    def absorb(self, step: Step, block: Block) -> tuple["Tiled", Evidence]:
        model, cap = step.model, step.memory.max_locations
        names = joined_sources(self.sources, model, block.sources)
        lattice = self.lattice or Lattice.around(block.positions[0], model.space, cap)
        mean, variance = self.forecast(model, block)
        tiles = dict(self.tiles)
        for key, rows in lattice.members(block.positions, lattice.halo):
            tile, part = self._entered(key, model, block[rows]), block[rows]
            tiles[key] = Tile(
                tile.state, tile.pending + part if tile.pending else part, step.robots
            )
        time = max(self.time, float(block.times.max()))
        after = replace(self, time=time, sources=names, lattice=lattice, tiles=tiles)
        if len(tiles) > len(self.tiles):
            after = after._pruned(step, float(block.times.min()))
        fed = {
            key: Tile(tile.settled(step))
            for key, tile in after.tiles.items()
            if tile.pending and len(tile.pending.times) >= _GATHERED
        }
        evidence = Evidence.one_by_one(block, mean, np.maximum(variance, 1e-12))
        return replace(after, tiles={**after.tiles, **fed}), evidence

    def capped(self, step: Step) -> "Tiled":
        tiles = {key: replace(it, state=step.capped(it.state)) for key, it in self.tiles.items()}
        capped = replace(self, tiles=tiles)
        return capped._pruned(step, self.time) if len(tiles) > step.memory.tiles else capped

    def forecast(self, model: Model, block: Block) -> tuple[Array, Array]:
        """In each sample's own tile, without the samples that wait there."""
        if not self.lattice:
            return expected_readings(State.prior(model, float(block.times.min())), model, block)
        mean, variance = np.empty((2, len(block.times)))
        for key, rows in self.lattice.members(block.positions, 0):
            state = self._entered(key, model, block[rows]).state
            mean[rows], variance[rows] = expected_readings(state, model, block[rows])
        return mean, variance

    def states(self, step: Step) -> list[State]:
        return [tile.settled(step) for tile in self.tiles.values()]

    def parts(self, step: Step, points: Array) -> list[tuple[State, Indices, Array]]:
        found, lattice = [], self.lattice
        for key, rows in lattice.members(points, SEAM) if lattice else ():
            if lattice and key in self.tiles:
                along = [lattice.weights(key, *pair) for pair in enumerate(points[rows].T)]
                found.append((self.tiles[key].settled(step), rows, np.prod(along, 0)))
        return found

    def at_points(self, step: Step, points: Array, times: Array) -> Array:
        layers = np.zeros((2, len(points)))
        for state, rows, shares in self.parts(step, points):
            layers[:, rows] += shares * Single(state).at_points(step, points[rows], times[rows])
        return layers

    def on_axes(self, step: Step, axes: list[Array], time: float) -> Array:
        layers = np.zeros((2, *map(len, axes[::-1])))
        for key, tile in self.tiles.items():
            assert self.lattice
            along = [self.lattice.weights(key, *pair) for pair in enumerate(axes)]
            cells = [np.flatnonzero(weights) for weights in along]
            if all(map(len, cells)):
                weights = reduce(np.multiply.outer, [each[each > 0] for each in along[::-1]])
                own = [axis[indices] for axis, indices in zip(axes, cells, strict=True)]
                parts = Single(tile.settled(step)).on_axes(step, own, time)
                for layer, part in zip(layers, parts, strict=True):
                    layer[np.ix_(*cells[::-1])] += weights * part.reshape(weights.shape)
        return layers.reshape(2, -1)

    def report(self, step: Step) -> dict[str, Any]:
        would_show = self.dropped_at is not None and bool(
            step.model.time.covariance(np.array([self.dropped_at]), np.array([self.time])) > 0.1
        )
        advice = (
            f"{self.dropped} tiles that still held part of the map were dropped; "
            f"raise memory.tiles from {step.memory.tiles}"
        )
        return {"tiles_dropped": self.dropped, "advice": advice if would_show else ""}

    def _pruned(self, step: Step, since: float) -> "Tiled":
        """Without the faded tiles, and within the limit. Those sampled from `since` on go last."""
        worths = {key: tile.worth(step.model, self.time) for key, tile in self.tiles.items()}
        useful = [key for key in self.tiles if worths[key] > _FADED]
        ranked = sorted(useful, key=lambda key: (self.tiles[key].latest < since, -worths[key]))
        lost = set(ranked[step.memory.tiles :])
        return replace(
            self,
            tiles={key: self.tiles[key] for key in useful if key not in lost},
            dropped=self.dropped + len(lost),
            dropped_at=self.time if lost else self.dropped_at,
        )

    def _entered(self, key: Key, model: Model, block: Block) -> Tile:
        """The tile, new if need be, with an offset for each of the block's sources."""
        tile = self.tiles.get(key) or Tile(State.prior(model, float(block.times.min())))
        state, known = add_sources(tile.state, model, block.sources), tile.state.offsets.sources
        # A sensor brings its offset along, or a tile that it had to itself would take it for field.
        for index, name in enumerate(state.offsets.sources[len(known) :], len(known)):
            others = (other.state for other in self.tiles.values())
            mean, explained = best_offset(others, model, name, state.time)
            state.offsets.mean[index], state.offsets.explained[index, index] = mean, explained
        return replace(tile, state=state)
