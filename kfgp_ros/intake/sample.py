"""A reading on its way to the filter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.frames import Position


@dataclass(slots=True)
class Sample:
    """`position` is empty until the sample is placed. It has been waiting since `since`."""

    source: str
    time: float
    value: float
    variance: float
    since: Moment
    position: Position = ()


def as_columns(samples: Sequence[Sample]) -> tuple[Array, Array, Array, Array, list[str]]:
    """The arguments of `FieldEstimator.update`."""
    return (
        np.array([sample.position for sample in samples]),
        np.array([sample.time for sample in samples]),
        np.array([sample.value for sample in samples]),
        np.array([sample.variance for sample in samples]),
        [sample.source for sample in samples],
    )
