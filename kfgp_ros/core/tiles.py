"""Tiles: many filters side by side in the drifting frame, for an area that one cannot hold.

Each takes the samples inside it and in a halo round it, and neighbours are blended across their
seam. Where there is no tile, the field is the prior. See docs/tiles.md.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from kfgp_ros.core.filter.kalman import add_sources
from kfgp_ros.core.filter.locations import contract
from kfgp_ros.core.filter.observation import expected_readings, offset_decay
from kfgp_ros.core.filter.state import Block, State
from kfgp_ros.core.kernels.space import SpaceKernel
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model

Key = tuple[float, ...]
Step = Callable[[State, Block], State]  # one round of the filter

# In length scales. A tile with its halo needs so many locations along each, in 1, 2 and 3-D.
_LOCATIONS_PER_SCALE = (4.0, 1.45, 1.0)
_HALOS = (1.0, 1.0, 1.5)  # in a volume, most places are near a border
_SEAM = 0.5  # to either side of a border
_CORRELATION_AT_ONE_SCALE = 0.5

_GATHERED = 96  # samples; smaller blocks are mostly overhead
_LARGEST_BLOCK = 256
_FADED = 1e-4  # of the prior variance


@dataclass(frozen=True)
class Lattice:
    """Where the tiles lie. The one with the key k reaches from `origin` + k × `side` onwards."""

    origin: Array
    side: Array
    scales: Array

    @classmethod
    def around(cls, place: Array, kernel: SpaceKernel, cap: int) -> "Lattice":
        """With `place` in the middle of a tile, so that level flight keeps to one layer."""
        axes, scales = kernel.dimension, _scales(kernel, place)
        reach, halos = cap ** (1 / axes) / _LOCATIONS_PER_SCALE[axes - 1], 2 * _HALOS[axes - 1]
        side = max(reach - halos, halos) * scales
        return cls(place - side / 2, side, scales)

    @property
    def halo(self) -> float:
        return _HALOS[len(self.scales) - 1]

    def members(self, points: Array, margin: float) -> Iterator[tuple[Key, Indices]]:
        """Each tile's rows of (n, d) points: those within `margin` length scales of it."""
        low, high = (
            np.floor((points + sign * margin * self.scales - self.origin) / self.side)
            for sign in (-1, 1)
        )
        corners = map(np.array, itertools.product((False, True), repeat=points.shape[1]))
        found = [(up, np.flatnonzero((high > low)[:, up].all(axis=1))) for up in corners]
        keys = np.vstack([low[rows] + up for up, rows in found])
        rows = np.concatenate([rows for _, rows in found])
        order = np.lexsort((rows, *keys.T))
        starts = np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1)) + 1
        for group in np.split(order, starts) if len(order) else ():
            yield tuple(keys[group[0]].tolist()), rows[group]

    def weights(self, key: Key, axis: int, coordinates: Array) -> Array:
        """A tile's share of the map along one axis. Those of all tiles add up to 1."""
        middle = self.origin[axis] + (key[axis] + 0.5) * self.side[axis]
        depth = self.side[axis] / 2 - np.abs(coordinates - middle)
        return np.clip(0.5 + depth / (2 * _SEAM * self.scales[axis]), 0, 1)


@dataclass(frozen=True, eq=False)
class Tile:
    """A filter, and the samples that it absorbs once they are a block's worth or it is read."""

    state: State
    pending: Block | None = None
    _settled: list[State] = field(default_factory=list, init=False)

    def settled(self, step: Step) -> State:
        if not self.pending:
            return self.state
        if not self._settled:
            state, block = self.state, self.pending
            order = np.argsort(block.times, kind="stable")
            for rows in np.array_split(order, -(-len(order) // _LARGEST_BLOCK)):
                state = step(state, block[rows])
            self._settled.append(state)
        return self._settled[0]

    @property
    def current(self) -> "Tile":
        """With the work that a read has already done."""
        return Tile(self._settled[0]) if self._settled else self

    @property
    def waiting(self) -> int:
        return len(self.pending.times) if self.pending and not self._settled else 0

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
class Tiling:
    """An immutable value. `dropped` counts the tiles that still held something when they went."""

    lattice: Lattice
    tiles: Mapping[Key, Tile] = field(default_factory=dict)
    dropped: int = 0
    dropped_at: float | None = None

    @classmethod
    def of(cls, state: State, kernel: SpaceKernel, lattice: Lattice) -> "Tiling":
        """What a single filter knows, shared out."""
        everything = np.arange(state.size)
        tiles = {
            key: Tile(contract(state, kernel, np.delete(everything, rows)))
            for key, rows in lattice.members(state.locations, lattice.halo)
        }
        return cls(lattice, tiles)

    def forecast(self, model: Model, block: Block, names: Sequence[str]) -> tuple[Array, Array]:
        """Each sample's mean and variance in its own tile, without the samples that wait there."""
        mean, variance = np.empty((2, len(block.times)))
        for key, rows in self.lattice.members(block.positions, 0):
            tile, part = self._entered(key, model, block[rows], names)
            mean[rows], variance[rows] = expected_readings(tile.state, model, part)
        return mean, variance

    def added(self, model: Model, block: Block, names: Sequence[str]) -> "Tiling":
        """`names` are those of the block's sources, by index."""
        tiles = dict(self.tiles)
        for key, rows in self.lattice.members(block.positions, self.lattice.halo):
            tile, part = self._entered(key, model, block[rows], names)
            tiles[key] = Tile(tile.state, tile.pending + part if tile.pending else part)
        return replace(self, tiles=tiles)

    def fed(self, step: Step) -> "Tiling":
        """With the samples absorbed wherever they are a block's worth."""
        due = [key for key, tile in self.tiles.items() if tile.waiting >= _GATHERED]
        fed = {key: Tile(self.tiles[key].settled(step)) for key in due}
        return replace(self, tiles={**self.tiles, **fed})

    def changed(self, change: Callable[[State], State]) -> "Tiling":
        tiles = {key: tile.current for key, tile in self.tiles.items()}
        return replace(self, tiles={k: Tile(change(t.state), t.pending) for k, t in tiles.items()})

    def pruned(self, model: Model, time: float, limit: int, since: float) -> "Tiling":
        """Without the faded tiles, and within the limit. Those sampled from `since` on go last."""
        tiles = {key: tile.current for key, tile in self.tiles.items()}
        worths = {key: tile.worth(model, time) for key, tile in tiles.items()}

        def rank(key: Key) -> tuple[bool, float]:
            state, pending = tiles[key].state, tiles[key].pending
            return (pending.times.max() if pending else state.time) >= since, worths[key]

        useful = [key for key in tiles if worths[key] > _FADED]
        lost = set(sorted(useful, key=rank, reverse=True)[limit:])
        kept = {key: tiles[key] for key in useful if key not in lost}
        return Tiling(
            self.lattice, kept, self.dropped + len(lost), time if lost else self.dropped_at
        )

    def misses_a_tile(self, model: Model, time: float) -> bool:
        """Whether the last one that was dropped would still show."""
        if self.dropped_at is None:
            return False
        return bool(model.time.covariance(np.array([self.dropped_at]), np.array([time])) > 0.1)

    def states(self, step: Step) -> dict[Key, State]:
        return {key: tile.settled(step) for key, tile in self.tiles.items()}

    def at_points(self, points: Array, step: Step) -> Iterator[tuple[State, Indices, Array]]:
        """Each tile that shows at some of (n, d) points, with their rows and its weights."""
        for key, rows in self.lattice.members(points, _SEAM):
            if key in self.tiles:
                along = [self.lattice.weights(key, *pair) for pair in enumerate(points[rows].T)]
                yield self.tiles[key].settled(step), rows, np.prod(along, axis=0)

    def on_axes(
        self, axes: list[Array], step: Step
    ) -> Iterator[tuple[State, list[Indices], list[Array]]]:
        """The same for a grid, with the cells and the weights along each axis."""
        for key, tile in self.tiles.items():
            along = [self.lattice.weights(key, *pair) for pair in enumerate(axes)]
            cells = [np.flatnonzero(weights) for weights in along]
            if all(map(len, cells)):
                yield tile.settled(step), cells, [weights[weights > 0] for weights in along]

    def _entered(
        self, key: Key, model: Model, block: Block, names: Sequence[str]
    ) -> tuple[Tile, Block]:
        """The tile, new if need be, and the block with its sources numbered as the tile does."""
        old = self.tiles.get(key)
        tile = old.current if old else Tile(State.prior(model, float(block.times.min())))
        if not model.bias_variance:
            return tile, block
        labels = [names[source] for source in block.sources]
        state, known = add_sources(tile.state, labels), len(tile.state.offsets.sources)
        # A sensor brings its offset along, or a tile that it had to itself would take it for field.
        for index, name in enumerate(state.offsets.sources[known:], known):
            others = (other.current.state for other in self.tiles.values())
            mean, explained = best_offset(others, model, name, state.time)
            state.offsets.mean[index], state.offsets.explained[index, index] = mean, explained
        sources = np.array([state.offsets.sources.index(label) for label in labels])
        return Tile(state, tile.pending), replace(block, sources=sources)


def best_offset(
    states: Iterable[State], model: Model, name: str, time: float
) -> tuple[float, float]:
    """A source's offset and its explained variance, from the filter that knows it best."""
    best = 0.0, 0.0
    for state in states:
        if name in state.offsets.sources:
            index = state.offsets.sources.index(name)
            decay = float(offset_decay(model, time - state.time))
            explained = decay**2 * state.offsets.explained[index, index]
            if explained > best[1]:
                best = decay * state.offsets.mean[index], explained
    return best


def _scales(kernel: SpaceKernel, place: Array) -> Array:
    """How far the correlation reaches along each axis. Any kernel can be asked that."""
    distances, scales = np.geomspace(1e-9, 1e12, 2000), []
    for direction in np.eye(kernel.dimension):
        points = place + np.outer(distances, direction)
        covariances = kernel.covariance(place[None], points)[0]
        deviations = np.sqrt(kernel.variance(points) * kernel.variance(place[None]))
        is_near = np.minimum.accumulate(covariances >= _CORRELATION_AT_ONE_SCALE * deviations)
        scales.append(distances[is_near].max(initial=distances[0]))
    return np.array(scales)
