"""What can be read off the samples before any model is fitted."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from kfgp_ros.core.learning.floor import ClearAir, clear_air
from kfgp_ros.core.learning.trials import in_scales
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples

_MOST_KNOTS = 7
_SAMPLES_PER_KNOT = 15
_MOST_SAMPLES, _STRETCHES = 16_000, 6


def representative(samples: Samples) -> Samples:
    """Of a long log, a few stretches at the full rate, and as many samples from all the rest."""
    count = len(samples)
    if count <= _MOST_SAMPLES:
        return samples
    length = _MOST_SAMPLES // 2 // _STRETCHES
    starts = np.linspace(0, count - length, _STRETCHES).astype(int)
    scattered = np.random.default_rng(0).choice(count, _MOST_SAMPLES // 2, replace=False)
    return samples[np.union1d(np.add.outer(starts, np.arange(length)), scattered)]


class Survey:
    """Of samples in time order."""

    def __init__(self, samples: Samples) -> None:
        self.samples = samples
        self._by_track = np.argsort(samples.sources, kind="stable")
        self.sensors = len(np.unique(samples.sources))
        self.mean, self.variance = float(samples.values.mean()), float(samples.values.var())
        self.duration = samples.duration

    @cached_property
    def clear_air(self) -> ClearAir | None:
        return clear_air(self.samples.values[self._by_track])

    @cached_property
    def least_noise(self) -> float:
        """Rounding is noise too, though a run of equal readings looks like none at all."""
        resolution = np.diff(np.unique(self.samples.values)).min(initial=np.inf)
        return float(np.clip(resolution**2 / 12, 1e-7 * self.variance, 1e-2 * self.variance))

    @cached_property
    def wind_limits(self) -> list[float]:
        """Speeds up to which winds are looked for: near the vehicles' own, and well above it."""
        ordered, side = self.samples[self._by_track], self.samples.extents[:2].max()
        if not (side and self.duration):
            return []
        lags = np.diff(ordered.times)
        is_step = (ordered.sources[1:] == ordered.sources[:-1]) & (lags > 0)
        if not is_step.any():
            return [4 * side / self.duration]
        legs = np.linalg.norm(np.diff(ordered.positions[:, :2], axis=0), axis=1)
        speed = float(np.quantile(legs[is_step] / lags[is_step], 0.75))
        if speed * self.duration < side / 10:  # fixed stations
            speed = side / np.median(lags[is_step]) / 16
        return [speed, 4 * speed]

    def patches(self, model: Model) -> int:
        """About how many independent pieces of the field were sampled."""
        return len(self._crowds(model)[1])

    def normal_scores(self, model: Model) -> Array:
        """Each reading's rank, as a standard normal's quantile. Floored readings share theirs.

        Samples count less the more of them share a place, so that ranks are those of the area
        even if a vehicle is parked, or keeps to a cloud.
        """
        cell, crowds = self._crowds(model)
        values = self.samples.values
        raised = values if model.floor is None else np.maximum(values, model.floor)
        _, level = np.unique(raised, return_inverse=True)
        shares = np.bincount(level, 1 / crowds[cell]) / len(crowds)
        return ndtri(shares.cumsum() - shares / 2)[level]

    def knots(self, scores: Array, floor: float | None) -> tuple[Array, Array]:
        """Latent and field values of a warp that turns the normal scores into the readings.

        The latent field has the readings' mean and variance. Without two levels there are no knots.
        """
        values = self.samples.values
        is_above = values > (-np.inf if floor is None else floor)
        levels, first = np.unique(values[is_above], return_index=True)
        if len(levels) < 2:
            return np.empty(0), np.empty(0)
        ranks = scores[is_above][first]
        count = int(np.clip(is_above.sum() // _SAMPLES_PER_KNOT, 2, _MOST_KNOTS))
        latent = np.linspace(ranks[0], ranks[-1], count)
        knots = np.interp(latent, ranks, levels)
        if floor is not None:
            level = min(self.clear_air.level, floor) if self.clear_air else floor
            latent[0] -= (knots[0] - level) * (latent[1] - latent[0]) / (knots[1] - knots[0])
            knots[0] = level
        return self.mean + self.variance**0.5 * latent, knots

    def _crowds(self, model: Model) -> tuple[Indices, Indices]:
        """Each sample's cell of two scales a side, and how many samples each cell has."""
        cells = np.floor(in_scales(self.samples, model) / 2 + 0.5)
        _, cell, crowds = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
        return cell.ravel(), crowds
