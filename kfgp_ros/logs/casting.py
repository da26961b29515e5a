"""Which of a log's rows can be played as a robot's pose and measurement."""

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.parameters import SCHEMA, Parameters
from kfgp_ros.logs.log import Log

# With any of these set, the estimator expects other messages, or would correct the rows again.
_CONVERSIONS = (
    *(f"inputs.pose.{name}" for name in ("type", "axes", "offset")),
    *(f"inputs.measurement.{name}" for name in ("type", "field", "delay", "scale", "offset")),
)
_SAME_INSTANT = 1e-5


def tracked_rows(log: Log, parameters: Parameters) -> NDArray[np.bool_]:
    """Those that an estimator with the same parameters would place just as the log does."""
    tracked = np.zeros(len(log), dtype=bool)
    for index, name in enumerate(log.source_names):
        if name in parameters["robots"] and all(
            parameters.for_robot(name, each) == SCHEMA[each].default for each in _CONVERSIONS
        ):
            rows = np.flatnonzero(log.sources == index)
            # A robot has one pose at a time, but coarse clocks give two rows the same stamp.
            tracked[rows] = np.diff(log.times[rows], prepend=-np.inf) > _SAME_INSTANT
    return tracked
