"""What the experiments share: simulated fields, and the paper's fit, memory and time per step."""

import copy
import pickle
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kfgp_ros.core import ClassicalGP, FieldEstimator, Memory, Model
from kfgp_ros.core.linalg import Array, cholesky

Method = FieldEstimator | ClassicalGP
Tracker = Callable[[float], None]  # is told the share of the work that is done

COST_HEADER = ("Method", "Fit %", "paper", "Memory MB", "paper", "CPU s/step", "paper")
COST_NOTE = (
    "A step is the last update and the estimate after it, in process CPU time on one thread.\n"
    "Memory is what the method holds after it. The paper ran MATLAB on a 2.7 GHz Core i5."
)

_TIMED_SECONDS = 1.0
_MOST_REPEATS = 25


class Step(NamedTuple):
    """The samples of one instant."""

    positions: Array
    time: float
    values: Array


@dataclass(frozen=True)
class Outcome:
    """A method's last estimate, and what its last step cost."""

    mean: Array
    megabytes: float
    seconds: float

    def row(self, name: str, fit: float | None, paper: Sequence[str]) -> list[str]:
        """Under COST_HEADER, with the paper's fit, memory and time."""
        ours = (
            "-" if fit is None else f"{fit:.3f}",
            _rounded(self.megabytes),
            _rounded(self.seconds),
        )
        return [name, *(cell for pair in zip(ours, paper, strict=True) for cell in pair)]


def fit_percent(estimate: Array, exact: Array) -> float:
    """The paper's fit, for a prior mean of zero."""
    return float(100 * (1 - np.linalg.norm(estimate - exact) / np.linalg.norm(exact)))


def drawn_field(in_time: Array, in_space: Array, generator: np.random.Generator) -> Array:
    """A (T, M) draw of the process whose covariance is the product of these two."""
    # With the jitter, a seed gives the same field whatever the machine's rounding.
    early, near = (cholesky(part + 1e-8 * np.eye(len(part))) for part in (in_time, in_space))
    return early @ generator.standard_normal((len(early), len(near))) @ near.T


def fixed_filter(model: Model, locations: Array) -> FieldEstimator:
    """The paper's Algorithm 1."""
    estimator = FieldEstimator(model, Memory(max_locations=len(locations)))
    estimator.fix_locations(locations)
    return estimator


def outcome(method: Method, steps: Sequence[Step], points: Array, timed: bool = True) -> Outcome:
    """Feeds `method` all steps but the last, which copies of it then take, once unless `timed`."""
    for step in steps[:-1]:
        method.update(*step)
    durations: list[float] = []
    while True:
        finished, begun = copy.copy(method), time.process_time()
        finished.update(*steps[-1])
        mean, _ = finished.predict(points)
        durations.append(time.process_time() - begun)
        if not timed or sum(durations) > _TIMED_SECONDS or len(durations) == _MOST_REPEATS:
            return Outcome(mean, _megabytes(finished), statistics.median(durations))


def _megabytes(method: Method) -> float:
    """Pickling reaches every array, and hands each over without copying it."""
    arrays: list[pickle.PickleBuffer] = []
    rest = pickle.dumps(method, protocol=5, buffer_callback=arrays.append)
    return (len(rest) + sum(array.raw().nbytes for array in arrays)) / 1e6


def _rounded(number: float) -> str:
    return np.format_float_positional(number, 3 if number >= 100 else 2, fractional=False, trim="-")
