"""What can be read off the samples before any model is fitted."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from kfgp_ros.core.learning import trials
from kfgp_ros.core.learning.floor import ClearAir, clear_air
from kfgp_ros.core.learning.priors import SHARPEST_BEND
from kfgp_ros.core.learning.trials import in_scales
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples

_MOST_KNOTS = 7
_SAMPLES_PER_KNOT = 15
_CELLS_ACROSS, _CROWDED = 32, 5  # times the usual cell's samples
_MOST_SAMPLES, _STRETCHES = 16_000, 6


def without_repeats(samples: Samples) -> Samples:
    """A row that was written twice would show a sensor without noise."""
    order = np.lexsort((samples.values, samples.positions[:, 0], samples.times))
    rows = np.column_stack([samples.positions, samples.times, samples.values])[order]
    return samples[np.sort(order[np.append(True, np.diff(rows, axis=0).any(axis=1))])]


def representative(samples: Samples) -> Indices:
    """The rows that may shape a model: no more of a pad or a hover than of any other place.

    Of a long log, those are a few stretches at the full rate, and as many from all the rest.
    """
    random = np.random.default_rng(trials.SEED)
    side = samples.extents.max() / _CELLS_ACROSS or 1.0
    cell, crowds = _crowds((samples.positions - np.median(samples.positions, axis=0)) / side)
    shares = np.minimum(_CROWDED * np.median(crowds) / crowds, 1)[cell]
    rows = np.flatnonzero(random.random(len(samples)) < shares)
    if len(rows) <= _MOST_SAMPLES:
        return rows
    length = _MOST_SAMPLES // 2 // _STRETCHES
    starts = np.linspace(0, len(rows) - length, _STRETCHES).astype(int)
    scattered = random.choice(len(rows), _MOST_SAMPLES // 2, replace=False)
    return rows[np.union1d(np.add.outer(starts, np.arange(length)), scattered)]


class Survey:
    """Of samples in time order."""

    def __init__(self, samples: Samples, noise_correlation: float = 0.0) -> None:
        self._noise_correlation = noise_correlation  # from one sample to the next
        self.samples = samples
        self._by_track = np.argsort(samples.sources, kind="stable")
        self.sensors = len(np.unique(samples.sources))
        self.mean, self.variance = float(samples.values.mean()), float(samples.values.var())
        self.duration = samples.duration

    @cached_property
    def clear_air(self) -> ClearAir | None:
        return clear_air(self.samples.values[self._by_track], self._noise_correlation)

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

    @cached_property
    def stride(self) -> float:
        """How far a source usually moves from one sample to the next."""
        ordered = self.samples[self._by_track]
        legs = np.linalg.norm(np.diff(ordered.positions, axis=0), axis=1)
        legs = legs[ordered.sources[1:] == ordered.sources[:-1]]
        return float(np.quantile(legs, 0.75)) if len(legs) else 0.0

    @cached_property
    def revisit_time(self) -> float:
        """How soon the vehicles can be back at a place. Quicker change passes for detail."""
        crossing = self.samples.extents[:2].max() / self.wind_limits[0] if self.wind_limits else 0
        return float(min(crossing, self.duration)) / self.sensors**2

    def patches(self, model: Model) -> int:
        """About how many independent pieces of the field were sampled."""
        return len(_crowds(in_scales(self.samples, model) / 2)[1])

    def normal_scores(self, model: Model) -> Array:
        """Each reading's rank, as a standard normal's quantile. Floored readings share theirs.

        Samples count less the more of them share a place, so that ranks are those of the area
        even if a vehicle is parked, or keeps to a cloud.
        """
        cell, crowds = _crowds(in_scales(self.samples, model) / 2)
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
        slopes = np.diff(knots) / np.diff(latent)
        for line in range(len(slopes) // 2 + 1, len(slopes)):
            slopes[line] = min(slopes[line], SHARPEST_BEND * slopes[line - 1])
        latent = latent[0] + np.append(0, np.cumsum(np.diff(knots) / slopes))
        return self.mean + self.variance**0.5 * latent, knots


def _crowds(places: Array) -> tuple[Indices, Indices]:
    """Each place's cell of side 1, and how many places each cell has."""
    cells = np.floor(places + 0.5) @ np.pi ** np.arange(places.shape[1]) ** 1.5
    _, cell, crowds = np.unique(cells, return_inverse=True, return_counts=True)
    return cell, crowds
