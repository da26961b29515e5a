"""The one rule for outliers: a surprising reading counts once its source's next ones confirm it.

A Gaussian model says what is surprising. Any other, or one that is still being learned, knows too
little of the field's peaks, and the spread of the recent readings stands in for it.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median_low
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.codes import is_no_data_code
from kfgp_ros.core.screening.gaps import connected, frequent_glitches

# Even during a real step, a reading this many times more surprising than the others is wild.
_WILD = 10.0
# A slow sensor's held reading gets two of its periods more, up to this many seconds.
_MOST_GRACE = 120.0
# A sensor that is usually noisy needs this many times more confirmations of one far, frozen value.
_FROZEN_PATIENCE = 4
_RECENT = 512  # readings
_FEWEST_RECENT = 10
# So many different readings, however scattered, show that the field reaches that far.
_WITNESSES = 5
_SPREAD_HALF_LIFE = 10_000  # readings
# The default limit of 8 is then 25 spreads: above a lone real peak, and below a glitch.
SCORE_PER_SPREAD = 8 / 25


class _Spread:
    """How far from their median the recent readings reach."""

    def __init__(self) -> None:
        self._recent, self._median, self._reach = np.empty(0), 0.0, 0.0

    def add(self, values: Array) -> None:
        pool = np.append(self._recent, values)
        self._recent = pool[-_RECENT:]
        if len(pool) >= _FEWEST_RECENT:
            self._median = np.partition(pool, len(pool) // 2)[len(pool) // 2]
            deviations = np.abs(pool - self._median)[~frequent_glitches(pool)]
            largest = np.unique(connected(deviations))[1:][-_WITNESSES:]
            faded = self._reach * 0.5 ** (len(values) / _SPREAD_HALF_LIFE)
            self._reach = max([faded, *largest[:1]])

    @property
    def is_noisy(self) -> bool:
        return len(np.unique(self._recent)) >= _FEWEST_RECENT

    def scores(self, values: Array | float) -> Any:
        """In place of z-scores; NaN while the readings are too few, or all alike."""
        return SCORE_PER_SPREAD * (values - self._median) / (self._reach or np.nan)


@dataclass
class _Run:
    """One source's surprising readings in a row."""

    surprises: deque[float]
    held: list[tuple[Samples, float]] = field(default_factory=list)
    is_step: bool = False


class Gate:
    """Holds a reading whose z-score is beyond `limit`, until `confirmations` come in a row.

    Such a run gets through, so no sensor is locked out; only no-data codes confirm nothing.
    `reject` gets each of the others, with its score. An infinite limit turns the gate off.
    """

    def __init__(
        self, limit: float, confirmations: int, reject: Callable[[Samples, float], None]
    ) -> None:
        self._limit, self._confirmations, self._reject = limit, confirmations, reject
        self._spread, self._has_model = _Spread(), True
        self._runs: dict[str, _Run] = {}
        self._heard_at: dict[str, float] = {}
        self._held_until: dict[str, float] = {}

    def screen(self, samples: Samples, z_scores: Array | None, now: float = 0.0) -> Samples:
        """Those that may be absorbed, with any held ones that they confirm."""
        if self._limit == math.inf:
            return samples
        labels = samples.labels
        scores, is_void = self._judge(samples.values, z_scores)
        for source in set(labels):
            period = now - self._heard_at.get(source, now)
            self._heard_at[source] = now
            self._held_until[source] = now + min(2 * period, _MOST_GRACE)
        passes, released = np.ones(len(samples), dtype=bool), []
        for row, (source, z) in enumerate(zip(labels, scores.tolist(), strict=True)):
            if is_void[row]:
                passes[row] = False
                self._reject(samples[[row]], z)
                continue
            if source in self._runs and not self._sustains(self._runs[source], abs(z)):
                released += self._decide(self._runs.pop(source), self._limit)
            if source not in self._runs and abs(z) <= self._limit:
                continue
            run = self._runs.setdefault(source, _Run(deque(maxlen=self._confirmations)))
            run.surprises.append(abs(z))
            run.is_step = run.is_step or self._is_confirmed(run, samples.values[row])
            if not run.is_step or abs(z) > _WILD * median_low(run.surprises):
                passes[row] = False
                run.held.append((samples[[row]], z))
            if run.is_step:
                released += self._decide(run, _WILD * median_low(run.surprises))
        if passes.all() and not released:
            return samples
        return Samples.joined([*released, samples[passes]]).in_order()

    def expire(self, before: float) -> list[Samples]:
        """Decide on what has been held since `before`, and give what passes. Runs go on."""
        due = [run for source, run in self._runs.items() if self._held_until[source] < before]
        return [sample for run in due for sample in self._decide(run, self._limit)]

    def clear(self) -> list[Samples]:
        """Start afresh, and hand back what was held."""
        runs, self._runs, self._spread = self._runs, {}, _Spread()
        return [sample for run in runs.values() for sample, _ in run.held]

    def _judge(self, values: Array, z_scores: Array | None) -> tuple[Array, NDArray[np.bool_]]:
        """Each reading's score, and whether it is a no-data code that does not fit the others."""
        is_code = np.array([is_no_data_code(value) for value in values.tolist()], dtype=bool)
        self._spread.add(values[~is_code])
        by_spread, self._has_model = self._spread.scores(values), z_scores is not None
        if z_scores is None:
            # A code needs others round it to be believed.
            return np.nan_to_num(by_spread), is_code & ~(np.abs(by_spread) <= 1)
        return z_scores, is_code & ((np.abs(z_scores) > self._limit) | (np.abs(by_spread) > 1))

    def _sustains(self, run: _Run, surprise: float) -> bool:
        """Half the limit is enough, or a step near the limit would be lost piece by piece."""
        is_frozen = len({sample.values[0] for sample, _ in run.held}) == 1 < len(run.held)
        if _WILD * surprise < median_low(run.surprises) and not run.is_step:
            return surprise > self._limit and not is_frozen  # it may be a narrow plume's tail
        return surprise > self._limit / 2

    def _is_confirmed(self, run: _Run, value: float) -> bool:
        """A real step has noise on it. An unknown code, or a bus that hangs, has none."""
        is_frozen = all(sample.values[0] == value for sample, _ in run.held)
        if is_frozen and self._spread.is_noisy and abs(self._spread.scores(value)) > self._limit:
            return len(run.held) + 1 >= _FROZEN_PATIENCE * self._confirmations
        # Many spreads out, and yet believed by itself: the shoulder of a peak.
        is_shoulder = not self._has_model and run.surprises[-1] <= self._limit
        return is_shoulder or len(run.surprises) == self._confirmations

    def _decide(self, run: _Run, limit: float) -> list[Samples]:
        held, run.held = run.held, []
        if not self._has_model:  # the readings since then may have shown a wider spread
            held = [(sample, self._spread.scores(sample.values)[0]) for sample, _ in held]
        for sample, z in held:
            if abs(z) > limit:
                self._reject(sample, z)
        return [sample for sample, z in held if abs(z) <= limit]
