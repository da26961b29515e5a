"""Whether a log's heights make a volume, a sounding, or one layer."""

import numpy as np

from kfgp_ros.logs.log import Log

_COLUMNS_ALONG = 16
_GPS_WOBBLE = 8.0  # metres


def fills_a_volume(log: Log) -> bool:
    """Whether the tracks pass over the same places at clearly different heights.

    Hills, a take-off and the wobble of a GPS altitude give a range of heights, but one layer.
    """
    ground, heights = log.positions[:, :2], log.positions[:, 2]
    side = np.ptp(ground, axis=0).max()
    if np.ptp(heights) >= side:
        return bool(np.ptp(heights))
    cells = np.floor((ground - ground.min(axis=0)) / side * _COLUMNS_ALONG)
    _, column = np.unique(cells @ [1, _COLUMNS_ALONG + 1], return_inverse=True)
    gaps = heights - (np.bincount(column, heights) / np.bincount(column))[column]
    least = min(_GPS_WOBBLE, max(side / 20, _GPS_WOBBLE / 2 if log.datum else 0))
    return bool(np.quantile(np.abs(gaps), 0.6) > least)


def is_sounding(log: Log) -> bool:
    """Whether the tracks go straight up or down."""
    extents = log.extents
    return log.dimension == 3 and bool(extents[:2].max() < extents[2] / 20)
