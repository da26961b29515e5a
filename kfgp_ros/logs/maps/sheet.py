"""A map with all that a file or a picture says about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kfgp_ros.core.answers.summary import Summary
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps.when import FLIGHT, LAST, describe_span, describe_time


@dataclass(frozen=True, eq=False)
class Sheet:
    """`levels` are the quantiles', `when` is as `--when`, and `history` says how it was made."""

    field: FieldMap
    log: Log
    levels: Sequence[float]
    when: str = LAST
    history: str = ""
    summary: Summary | None = None

    @cached_property
    def quantiles(self) -> Array:
        """One layer for each level."""
        return self.field.quantiles(self.levels).T.reshape(-1, *self.field.shape)

    @property
    def is_whole_flight(self) -> bool:
        return self.when == FLIGHT

    @property
    def span(self) -> tuple[float, float]:
        return float(self.log.times[0]), float(self.log.times[-1])

    @property
    def quantity(self) -> str:
        return self.log.quantity or "the field"

    @property
    def period(self) -> str:
        """What follows the quantity in a title."""
        if self.is_whole_flight:
            return f"over the whole flight, {describe_span(self.log)}"
        if np.ndim(self.field.time):
            return "at each point's time"
        return f"at {describe_time(self.field.time, self.log)}"
