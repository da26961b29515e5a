"""Keeps a wild reading from stretching a fit or wrecking a map, and a real peak from being lost."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.gaps import frequent_glitches
from kfgp_ros.core.screening.gate import SCORE_PER_SPREAD, Gate

_DEVIATIONS = 6.0
_SPIKE_SPREADS = 10  # a fit suffers more from a glitch than a map does
_RANGES_BEYOND = 2.0


def lone_spikes(values: Array, sources: NDArray) -> NDArray[np.bool_]:
    """The gate's verdict on a log in time order, with no model. Two in a row may be a plume."""
    spikes, rows = np.zeros(len(values), dtype=bool), np.arange(len(values), dtype=float)
    limit = _SPIKE_SPREADS * SCORE_PER_SPREAD
    gate = Gate(limit, 2, lambda row, _: spikes.put(int(row.times[0]), 1))
    for block in Samples(rows[:, None], rows, values, rows, sources).blocks(512):
        gate.screen(block, None)
    gate.expire(np.inf)
    return spikes


def left_out(values: Array) -> str:
    return f"lone wild readings were left out: {len(values)}, the first being {values[0]:g}"


def glitches(samples: Samples) -> NDArray[np.bool_]:
    """Lone spikes that lie far beyond all other readings too. Lesser ones may be narrow plumes."""
    values, order = samples.values, np.argsort(samples.sources, kind="stable")
    is_spike = np.zeros(len(values), bool)
    if len(values):
        is_spike[order] = frequent_glitches(values[order])
    is_spike[~is_spike] = lone_spikes(values[~is_spike], samples.sources[~is_spike])
    if is_spike.all():
        return ~is_spike
    low, high = values[~is_spike].min(), values[~is_spike].max()
    margin = _RANGES_BEYOND * (high - low)
    return (values < low - margin) | (values > high + margin)


def without_glitches(samples: Samples) -> Samples:
    return samples[~glitches(samples)]


@dataclass(frozen=True)
class Bounds:
    """The readings that a learning filter takes at their word."""

    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def of(cls, model: Model) -> "Bounds":
        reach = _DEVIATIONS * (model.variance + model.bias_variance) ** 0.5
        low, high = model.link.field(model.mean + np.array([-reach, reach])).tolist()
        noise = _DEVIATIONS * model.noise_variance**0.5
        # Below a floor, one reading is as good as another.
        return cls(low - noise if model.floor is None else -math.inf, high + noise)

    def around(self, values: Array) -> "Bounds":
        return Bounds(min(self.low, float(values.min())), max(self.high, float(values.max())))

    def hold(self, values: Array) -> NDArray[np.bool_]:
        return (self.low <= values) & (values <= self.high)

    def tempered(self, samples: Samples) -> Samples:
        """Readings beyond the bounds count as doubtful ones at the bounds, until the next fit."""
        if (is_held := self.hold(samples.values)).all():
            return samples
        values = np.clip(samples.values, self.low, self.high)
        width = self.high - self.low if math.isfinite(self.low) else np.ptp(np.append(values, 0))
        variances = np.where(is_held, samples.variances, (width / 4) ** 2)
        return replace(samples, values=values, variances=variances)
