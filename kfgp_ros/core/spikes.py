"""Finds wild readings in a whole log, where no model is at hand to judge them."""

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array


def lone_spikes(values: Array, sources: NDArray, factor: float = 10) -> NDArray[np.bool_]:
    """Of readings in time order, lone ones `factor` times further from the median than 99 % are.

    Two in a row from one source may be a plume.
    """
    deviations = np.abs(values - np.median(values))
    usual = np.sort(deviations)[int(0.99 * (len(values) - 1))]
    by_source = np.argsort(sources, kind="stable")
    ordered = np.pad(deviations[by_source], 1)
    beside = np.maximum(np.maximum(ordered[:-2], ordered[2:]), usual or np.inf)
    spikes = np.empty(len(values), dtype=bool)
    spikes[by_source] = ordered[1:-1] > factor * beside
    return spikes
