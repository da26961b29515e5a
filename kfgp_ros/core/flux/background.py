"""What a sensor would have read without the plume."""

import numpy as np
from scipy.ndimage import binary_dilation, uniform_filter1d

from kfgp_ros.core.linalg import Array

_DEVIATIONS = 2.5
_WINGS = 3  # readings to either side of the plume, in which it is too faint to see
_FEWEST_CLEAN = 0.1
_STRETCHES = 6


def background(times: Array, readings: Array) -> tuple[Array, float]:
    """One sensor's, at each reading, and the standard error of its mean.

    It is a line in time through the clean readings. A plume only ever adds, so the readings below
    the line show how far clean ones scatter, and those further above it are left out in turn.
    """
    span = np.ptp(times) or 1.0
    terms = np.column_stack([np.ones(len(times)), (times - times.mean()) / span])
    smooth, is_clean = uniform_filter1d(readings, _WINGS), np.ones(len(times), bool)
    for _ in range(30):
        line = terms @ np.linalg.lstsq(terms[is_clean], readings[is_clean], rcond=None)[0]
        gaps = smooth - line
        # By the median, which a dropout does not move.
        scatter = -1.48 * np.median(gaps[gaps <= 0]) if (gaps <= 0).any() else 0.0
        is_plume = gaps > _DEVIATIONS * scatter
        fewer = ~binary_dilation(is_plume, iterations=_WINGS) & (gaps >= -3 * _DEVIATIONS * scatter)
        if fewer.mean() < _FEWEST_CLEAN or (fewer == is_clean).all():
            break
        is_clean = fewer
    rest = (readings - line)[is_clean]
    means = [part.mean() for part in np.array_split(rest, min(_STRETCHES, len(rest)))]
    return line, float(np.std(means) / max(len(means) - 2, 1) ** 0.5)
