"""The Wiener process: the simplest time kernel that is not stationary."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.kernels.time import TimeKernel
from kfgp_ros.core.limits import MAX_TIME
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.parameters import Parameter, checked

START = Parameter(
    "start", float, 0.0, "When a process begins.", minimum=-MAX_TIME, maximum=MAX_TIME
)


@dataclass(frozen=True)
class WienerTime(TimeKernel):
    """(min(t, t') − start) / ℓ: a random walk that leaves the prior mean at `start`.

    It gains the model's variance in every `length_scale`. One state per location.
    """

    length_scale: float
    start: float = 0.0

    def __post_init__(self) -> None:
        scale = checked("model.time.length_scale", self.length_scale)
        object.__setattr__(self, "length_scale", scale)
        object.__setattr__(self, "start", START.convert(self.start))

    @property
    def order(self) -> int:
        return 1

    def transition(self, start: Array, end: Array) -> Array:
        return np.ones((len(start), 1, 1))

    def state_covariance(self, times: Array) -> Array:
        require_started(times, self.start)
        return ((times - self.start) / self.length_scale)[:, None, None]

    def output(self, times: Array) -> Array:
        return np.ones((len(times), 1))


def require_started(times: Array, start: float) -> None:
    if len(times) and times.min() < start:
        raise ValueError(f"time {times.min()} is before the time kernel's start, {start}")
