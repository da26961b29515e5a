"""One round of the adaptive filter, and what a single filter and a tiled one both offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfgp_ros.core.filter.eviction import StoredLocations, checked_selection
from kfgp_ros.core.filter.kalman import Evidence, correct
from kfgp_ros.core.filter.locations import contract, expand, novel_locations, reconstruct
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.filter.state import Block, State
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.drift import Drift

# Longer inputs are cut into blocks of this many samples, which bounds the working memory.
BLOCK_SIZE = 256


@dataclass(frozen=True)
class Step:
    """All that a round depends on, besides the state and the samples."""

    model: Model
    memory: Memory
    drift: Drift
    robots: Array  # (k, d), on the ground
    frozen: bool  # whether the location set is fixed

    def __call__(self, before: State, block: Block) -> tuple[State, Evidence]:
        """Expand, predict and correct, contract, reconstruct."""
        state, space = before, self.model.space
        if not self.frozen:
            novelty = self.memory.novelty_for(self.model)
            state = expand(state, space, novel_locations(state, space, block.positions, novelty))
        has_grown = state.size > before.size
        state, evidence = correct(state, self.model, block)
        state = self.capped(state)
        if has_grown and self.memory.reconstruction == "virtual_measurements":
            state = reconstruct(state, self.model.time)
        return state, evidence

    def capped(self, state: State) -> State:
        excess = state.size - self.memory.max_locations
        if excess <= 0:
            return state
        mean, explained = state.field(self.model.time.valued_output(np.array([state.time]))[0])
        places = self.drift.to_ground(state.locations, state.time)
        stored = StoredLocations(
            places, state.time - state.visits, self.robots, mean, explained, state.factor
        )
        evicted = checked_selection(self.memory.eviction, stored, excess)
        return contract(state, self.model.space, evicted)


class Filter(ABC):
    """An immutable posterior. Reading it gives (2, n): the mean and the explained variance."""

    time: float
    sources: tuple[str, ...]  # those that have an offset
    tile_count: int

    @abstractmethod
    def starting_at(self, time: float) -> "Filter":
        """For one that has had no samples."""

    @abstractmethod
    def absorb(self, step: Step, block: Block) -> tuple["Filter", Evidence]: ...

    @abstractmethod
    def capped(self, step: Step) -> "Filter":
        """Within the step's memory."""

    @abstractmethod
    def forecast(self, model: Model, block: Block) -> tuple[Array, Array]:
        """The mean and variance of what each sensor should read."""

    @abstractmethod
    def states(self, step: Step) -> list[State]:
        """With every sample absorbed."""

    @abstractmethod
    def parts(self, step: Step, points: Array) -> list[tuple[State, Indices, Array]]:
        """The states that bear on (n, d) points, each with its rows and its share in them."""

    @abstractmethod
    def at_points(self, step: Step, points: Array, times: Array) -> Array: ...

    @abstractmethod
    def on_axes(self, step: Step, axes: list[Array], time: float) -> Array:
        """For every combination of the axes' coordinates, x fastest, and a radial kernel."""

    @abstractmethod
    def report(self, step: Step) -> dict[str, Any]:
        """`tiles_dropped`, and `advice` if the memory is short."""
