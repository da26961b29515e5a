"""The bounded store of past samples, for learning and for replay."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.kernels.space import RadialKernel
from kfgp_ros.core.samples import Samples

_FADED = 0.1  # a correlation
_TILES_PER_HISTORY = 8
_MOST_PARTS = 64
_SHARE_AFTER_THINNING = 0.85


@dataclass(frozen=True)
class History:
    """An immutable value. It has every sample from after `whole_since`, and some earlier ones."""

    parts: tuple[Samples, ...] = ()
    whole_since: float = -math.inf

    def __len__(self) -> int:
        return sum(map(len, self.parts))

    @cached_property
    def samples(self) -> Samples:
        """In time order. There must be some."""
        return Samples.joined(self.parts).in_order()

    @property
    def is_whole(self) -> bool:
        return self.whole_since == -math.inf

    def suffices_for(self, model: Model) -> bool:
        """Whether a replay would lose nothing that still bears on the field."""
        if self.is_whole:
            return True
        if not self.parts:
            return False
        lost, now = np.array([self.whole_since]), self.samples.times[-1:]
        return bool(abs(model.time.covariance(lost, now)[0, 0]) < _FADED)

    def added(self, samples: Samples, belief: Belief) -> "History":
        """With these too, within the size that the belief's memory allows."""
        return History((*self.parts, samples), self.whole_since).within_cap(belief)

    def within_cap(self, belief: Belief) -> "History":
        tiles = belief.filter.tile_count
        cap = belief.memory.history * (1 + tiles // _TILES_PER_HISTORY)
        if len(self) > cap:
            count = int(_SHARE_AFTER_THINNING * cap)
            kept = _worth_keeping(self.samples, belief, count)
            lost = max(float(np.delete(self.samples.times, kept)[-1]), self.whole_since)
            return History((self.samples[kept],), lost)
        return History((self.samples,), self.whole_since) if len(self.parts) > _MOST_PARTS else self


def _worth_keeping(samples: Samples, belief: Belief, count: int) -> Indices:
    """The latest half as they came, a quarter of every age, and a quarter by place.

    Those of every age show wind and change, even to a large fleet. Those that are the last word
    on their place let a replay restore a lasting map.
    """
    ages = np.arange(len(samples))[::-1]
    staleness = samples.times[-1] - samples.times + 1e-9 * ages
    by_luck = np.where(ages < count // 2, -1, staleness * _luck(samples))
    if isinstance(belief.model.space, RadialKernel):
        drifted = belief.drift.to_air(samples.positions, samples.times)
        cells = np.floor(drifted / belief.model.space_scales * 2)
        order = np.lexsort((ages, *cells.T))
        is_first = np.append(True, np.diff(cells[order], axis=0).any(axis=1))
        rows = np.arange(len(order))
        newer_in_cell = rows - np.maximum.accumulate(rows * is_first)
        staleness[order] *= (1.0 + newer_in_cell) ** 3
    staleness[np.argsort(by_luck, kind="stable")[: 3 * count // 4]] = -1
    return np.sort(np.argsort(staleness, kind="stable")[:count])


def _luck(samples: Samples) -> Array:
    """From 0 to 1, as if at random, but always the same for a sample."""
    bits = np.ascontiguousarray(samples.times + np.pi * samples.positions[:, 0]).view(np.uint64)
    return ((bits ^ bits >> np.uint64(29)) * np.uint64(0x9E3779B97F4A7C15)).astype(float) / 2.0**64
