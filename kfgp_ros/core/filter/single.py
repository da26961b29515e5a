"""One filter for the whole area."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kfgp_ros.core.filter.kalman import Evidence, add_sources
from kfgp_ros.core.filter.observation import expected_readings, observe
from kfgp_ros.core.filter.readout import Readout
from kfgp_ros.core.filter.state import Block, State
from kfgp_ros.core.filter.step import BLOCK_SIZE, Filter, Step
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model

_THINNEST = 0.62  # the share of its variance that a location adds to those before it
_FEWEST_TO_JUDGE = 50


@dataclass(frozen=True)
class Single(Filter):
    state: State

    def __post_init__(self) -> None:
        vars(self).update(time=self.state.time, sources=self.state.offsets.sources, tile_count=1)

    def starting_at(self, time: float) -> "Single":
        return Single(replace(self.state, time=time, visits=np.full(self.state.size, time)))

    def absorb(self, step: Step, block: Block) -> tuple["Single", Evidence]:
        state, evidence = step(add_sources(self.state, step.model, block.sources), block)
        return Single(state), evidence

    def capped(self, step: Step) -> "Single":
        return Single(step.capped(self.state))

    def forecast(self, model: Model, block: Block) -> tuple[Array, Array]:
        return expected_readings(self.state, model, block)

    def states(self, step: Step) -> list[State]:
        return [self.state]

    def parts(self, step: Step, points: Array) -> list[tuple[State, Indices, Array]]:
        return [(self.state, np.arange(len(points)), np.ones(len(points)))]

    def at_points(self, step: Step, points: Array, times: Array) -> Array:
        # Reducing the state first costs about as much as reading M/4 points from it directly.
        if 0 < self.state.size < 4 * len(points) and (times == times[0]).all():
            return np.array(Readout.at(self.state, step.model, times[0]).at_points(points))
        layers = np.zeros((2, len(points)))
        for start in range(0, len(points), BLOCK_SIZE):
            part = slice(start, start + BLOCK_SIZE)
            seen = observe(self.state, step.model, points[part], times[part])
            layers[:, part] = seen.mean, seen.explained_variance
        return layers

    def on_axes(self, step: Step, axes: list[Array], time: float) -> Array:
        if not self.state.size:
            return np.zeros((2, int(np.prod([len(axis) for axis in axes]))))
        return np.array(Readout.at(self.state, step.model, time).on_axes(axes))

    def report(self, step: Step) -> dict[str, Any]:
        state, cap = self.state, step.memory.max_locations
        # Eviction thins the locations out until they hardly overlap, and then whole places go.
        is_full = state.size >= max(0.9 * cap, _FEWEST_TO_JUDGE) and not step.frozen
        novelties = state.factor.diagonal() ** 2 / (state.factor**2).sum(axis=1)
        advice = (
            f"one filter of {cap} locations is too small for this survey; "
            "set memory.tiles, to 100 for a start"
        )
        is_short = is_full and novelties.mean() > _THINNEST
        return {"tiles_dropped": 0, "advice": advice if is_short else ""}
