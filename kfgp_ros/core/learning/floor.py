"""Finds the level that readings pile up at where there is nothing to measure."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kfgp_ros.core.linalg import Array

_FLOOR_DEVIATIONS = 2.5
_STRETCH, _NEGLIGIBLE = 12, 0.02  # readings; and a share of their deviation
_LEAST_SHARE = 0.04
_FEWEST, _PLENTY = 8, 200
_TO_DEVIATION = 1.4826  # from a normal's median absolute deviation
_TAIL_TO_PEAK = 0.033  # a normal's mass below -2 deviations, over that within 1


@dataclass(frozen=True)
class ClearAir:
    """Readings of nothing lie about `level`, with the deviation `noise`."""

    level: float
    noise: float

    @property
    def floor(self) -> float:
        return self.level + _FLOOR_DEVIATIONS * self.noise


def clear_air(tracks: Array, noise_correlation: float = 0.0) -> ClearAir | None:
    """From readings in the order that each sensor took them, one sensor after another."""
    found = _clipped(tracks) or _piled_up(tracks)
    if found is None or _hides_something(tracks, found, noise_correlation):
        return None
    # Noise alone is a pile too, but nothing stands out of it.
    stands_out = tracks > found.level + 2 * _FLOOR_DEVIATIONS * found.noise
    return found if stands_out.sum() >= 3 else None


def _hides_something(tracks: Array, found: ClearAir, noise_correlation: float) -> bool:
    """Whether the readings under the floor have lows or slopes, which a map must keep."""
    if not found.noise or len(tracks) < 2 * _STRETCH:
        return False
    stretches = sliding_window_view(tracks, _STRETCH)
    means = stretches[(stretches <= found.floor).all(axis=1)].mean(axis=1)
    if len(means) < _FEWEST:
        return False
    chance = found.noise * ((1 + 2 * noise_correlation * (1 - 1 / _STRETCH)) / _STRETCH) ** 0.5
    negligible = _NEGLIGIBLE * tracks.std()
    low, middle, high = np.quantile(means, [0.16, 0.5, 0.84])
    has_slopes = (high - low) / 2 > max(1.6 * chance, negligible)
    return bool(has_slopes or middle - means.min() > max(6 * chance, 5 * negligible))


def _clipped(tracks: Array) -> ClearAir | None:
    """A sensor that reports nothing below some value reports that very value most often."""
    levels, counts = np.unique(tracks, return_counts=True)
    enough = np.clip(_LEAST_SHARE * len(tracks), _FEWEST, _PLENTY)
    if counts[0] < max(enough, 1.5 * counts[1:].max(initial=0)):
        return None
    # If it clips noise, half of the readings between two clipped ones show that noise.
    is_clipped = tracks == levels[0]
    between = tracks[1:-1][is_clipped[:-2] & is_clipped[2:]] - levels[0]
    noise = float(np.quantile(between, 0.84)) if len(between) else 0.0
    found = ClearAir(float(levels[0]), noise)
    # Noise lifts as many readings off the level as it leaves clipped. Far more are the field.
    lifted = np.sum(tracks <= found.floor) - counts[0]
    is_small = noise < 0.1 * (levels[-1] - levels[0])
    is_noise = is_small and lifted < 2 * counts[0] and np.mean(is_clipped) < 0.6
    return found if is_noise else ClearAir(found.level, 0.0)


def _piled_up(tracks: Array) -> ClearAir | None:
    """A peak at the histogram's low end that is no wider than the noise along a track."""
    steps = np.diff(np.unique(tracks))
    resolution = steps.min() if len(steps) else 0.0
    # Each reading is moved at random within the sensor's resolution, since ties stall quantiles.
    tracks = tracks + resolution * np.random.default_rng(0).uniform(-0.5, 0.5, len(tracks))
    floor = np.sort(tracks)[min(max(_FEWEST, len(tracks) // 10), len(tracks) - 1)]
    for _ in range(12):
        is_low = tracks <= floor
        low, level = np.quantile(tracks[is_low], [0.16, 0.5])
        jumps = np.abs(np.diff(tracks))[is_low[1:] & is_low[:-1]]
        white = _TO_DEVIATION * np.median(jumps) / 2**0.5 if len(jumps) >= _FEWEST else np.inf
        found = ClearAir(float(level), float(min(level - low, 1.2 * white)))
        floor = found.floor
    peak, shoulder = (
        np.sum(np.abs(tracks - found.level - away * found.noise) <= found.noise) for away in (0, 3)
    )
    is_pile = peak - 1.5 * shoulder > 2 * (peak + shoulder) ** 0.5
    if not is_pile or peak < max(_FEWEST, _LEAST_SHARE * len(tracks)):
        return None
    # Noise tails off below its level, unless rounding hides it. A skewed field ends at an edge.
    tail = np.sum(tracks < found.level - 2 * found.noise)
    if found.noise > resolution and tail + 2 < _TAIL_TO_PEAK * peak / 4:
        return None
    # Clear air has no band on the map, so a level that may well be zero must be exactly that.
    return ClearAir(0.0, found.noise) if abs(found.level) < found.noise / 2 else found
