"""Readings beyond an empty gap from all the others: a field's peaks, or glitches."""

import math

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array

# A field has values in between, and glitches have none: beyond such a gap, it takes this share.
_GAP, _SHARE_BEYOND_GAP = 5.0, 0.03
# Beyond a wider one, even this share is glitches, if they are not like a plume's puffs.
_WIDE_GAP, _MOST_GLITCHES = 10.0, 0.25
_LONGEST_BURST = 3


def connected(deviations: Array) -> Array:
    """Less the few that stand far above all the others."""
    return deviations[deviations <= _edge(deviations, _GAP, _SHARE_BEYOND_GAP)]


def frequent_glitches(values: Array) -> NDArray[np.bool_]:
    """Of readings in their order. Puffs rise from a flat background, and to any height."""
    offsets = values - np.partition(values, len(values) // 2)[len(values) // 2]
    reach = _edge(np.abs(offsets), _WIDE_GAP, _MOST_GLITCHES)
    is_far = np.abs(offsets) > reach
    if is_far.sum() < 3:
        return np.zeros(len(values), bool)
    lengths = np.diff(np.flatnonzero(np.diff(np.pad(is_far, 1))))[::2]
    is_far[is_far] = np.repeat(lengths <= _LONGEST_BURST, lengths)
    far, near = offsets[is_far], offsets[np.abs(offsets) <= reach]
    is_bunched = len(np.unique(np.round(far / (2 * reach)))) <= min(6, len(far) / 2)
    is_flat = np.std(near) < 3 * np.median(np.abs(np.diff(near)))
    are_lone = np.median(lengths) < 2 < len(lengths) and is_far.sum() > lengths.sum() / 2
    return is_far & (are_lone and (is_bunched or far.min() < 0 or not is_flat))


def _edge(deviations: Array, gap: float, share: float) -> float:
    """The largest below the first gap that has at most this share beyond it."""
    top = np.sort(deviations)[-math.ceil(share * len(deviations)) :]
    is_gap = (top[1:] > gap * top[:-1]) & (top[:-1] > 0)
    return top[is_gap.argmax()] if is_gap.any() else top[-1]
