"""Rows that look sound by themselves, and wrong beside all the others."""

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.log import Log

_FEWEST_ROWS = 20
_STRAY_SHARE = 0.01
_STRAY_GAP = 10  # in spans of the rest


def far_ahead(times: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The last few times, if they come long after the rest, whose map would fade before them."""
    if len(times) < _FEWEST_ROWS:
        return np.zeros(len(times), bool)
    tail = np.sort(times)[-1 - max(1, int(_STRAY_SHARE * len(times))) :]
    spans = tail[:-1] - times.min()
    before_gap = tail[:-1][(spans > 0) & (np.diff(tail) > _STRAY_GAP * spans)]
    return times > before_gap.min(initial=np.inf)


def repeated_across(log: Log, files: NDArray) -> NDArray[np.bool_]:
    """Rows that an earlier file has too. Within one file, equal rows may be separate readings."""
    tied = np.pad(np.diff(log.times) == 0, 1)
    rows = np.flatnonzero(tied[1:] | tied[:-1])
    repeated = np.zeros(len(log), bool)
    if len(rows):
        samples = np.column_stack([column[rows] for column in log.columns])
        _, first, group = np.unique(samples, axis=0, return_index=True, return_inverse=True)
        repeated[rows] = files[rows] != files[rows[first[group.ravel()]]]
    return repeated
