"""The bounded store of past samples, for learning and for replay."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.linalg import Indices
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.kernels.catalogue import changing_part
from kfgp_ros.core.model.kernels.space import RadialKernel
from kfgp_ros.core.samples import Samples

_FADED = 0.1  # a correlation
_TILES_PER_HISTORY = 8
_LEAST_LASTING, _WIDEST_GAP = 0.02, 4.0  # the gap in scales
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
    """The latest half as they came, and of the rest those that their neighbours replace least.

    So tracks are thinned evenly, which keeps a slow sensor's chain and a lasting map. A hover goes
    first and a peak last. Where the field changes, older tracks get thinner.
    """
    model, rows = belief.model, np.arange(len(samples))
    places = belief.drift.to_air(samples.positions, samples.times)
    scales = model.space_scales if isinstance(model.space, RadialKernel) else samples.extents + 1e-9
    places = np.column_stack([places / scales, samples.times / model.time_scale])
    values = samples.values / (samples.values.std() or 1.0)
    lasting = max(changing_part(model.time)[1], _LEAST_LASTING)
    worth = lasting + (1 - lasting) / (1 + places[-1, -1] - places[:, -1])
    rows = rows[np.argsort(samples.sources, kind="stable")]
    while len(rows) > count:
        before, after = np.roll(rows, 1), np.roll(rows, -1)
        gaps = np.minimum(np.linalg.norm(places[after] - places[before], axis=1), _WIDEST_GAP)
        bends = np.abs(values[after] + values[before] - 2 * values[rows])
        losses = worth[rows] * (gaps + np.maximum(bends - 1, 0))
        # Never two in a row at once, and the latest only if nothing else is left.
        is_spared = np.arange(len(rows)) % 2 == 0
        order = np.lexsort((rows, losses, is_spared, rows >= len(samples) - max(count // 2, 1)))
        rows = np.delete(rows, order[: min(len(rows) - count, len(rows) // 16 + 1)])
    return np.sort(rows)
