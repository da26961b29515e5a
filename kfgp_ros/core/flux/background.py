"""What a sensor would have read without the plume."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from kfgp_ros.core.linalg import Array

_DEVIATIONS = 2.5
_WINGS = 3  # readings to either side of the plume, in which it is too faint to see
_SURELY_CLEAN, _FEWEST_CLEAN = 0.35, 0.1
_ROUNDS = 8
_ROUNDING = 1e-12
_STRETCHES = 6


def background(times: Array, readings: Array) -> tuple[Array, float]:
    """One sensor's, at each reading, and the standard error of its mean.

    It is a line in time through the clean readings. A plume only ever adds, so it starts through
    the lowest, and those below it show how far above it a clean one may lie.
    """
    span = np.ptp(times) or 1.0
    terms = np.column_stack([np.ones(len(times)), (times - times.mean()) / span])
    smooth = uniform_filter1d(readings, _WINGS)
    is_clean = smooth <= np.quantile(smooth, _SURELY_CLEAN)
    for wings in [0] * _ROUNDS + [_WINGS] * _ROUNDS:
        line = terms @ np.linalg.lstsq(terms[is_clean], readings[is_clean], rcond=None)[0]
        gaps = smooth - line
        # By the median, which a dropout does not move.
        reach = _DEVIATIONS * -1.48 * np.median(gaps[gaps <= 0]) if (gaps <= 0).any() else 0.0
        kept = (maximum_filter1d(gaps, 1 + 2 * wings) <= reach) & (gaps >= -3 * reach)
        is_clean = kept if kept.mean() >= _FEWEST_CLEAN else is_clean
    rest = (readings - line)[is_clean]
    means = [part.mean() for part in np.array_split(rest, min(_STRETCHES, len(rest)))]
    error = np.std(means) / max(len(means) - 2, 1) ** 0.5
    return line, float(max(error, _ROUNDING * np.abs(line).max()))
