"""The one rule for outliers: a surprising reading counts once its source's next ones confirm it."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median_low

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.samples import Samples

# Even during a real step, a reading this many times more surprising than the others is wild.
_WILD = 10.0
# A slow sensor's held reading gets two of its periods more, up to this many seconds.
_MOST_GRACE = 120.0


@dataclass
class _Run:
    """One source's surprising readings in a row."""

    surprises: deque[float]
    held: list[tuple[Samples, float]] = field(default_factory=list)


class Gate:
    """Holds a reading whose z-score is beyond `limit`, until `confirmations` come in a row.

    Such a run always gets through, so no sensor is ever locked out. `reject` gets each of the
    others, with its z-score.
    """

    def __init__(
        self, limit: float, confirmations: int, reject: Callable[[Samples, float], None]
    ) -> None:
        self._limit, self._confirmations, self._reject = limit, confirmations, reject
        self._runs: dict[str, _Run] = {}
        self._heard_at: dict[str, float] = {}
        self._held_until: dict[str, float] = {}

    def screen(self, samples: Samples, z_scores: Array, now: float = 0.0) -> Samples:
        """Those that may be absorbed, with any held ones that they confirm."""
        labels = samples.labels
        for source in set(labels):
            period = now - self._heard_at.get(source, now)
            self._heard_at[source] = now
            self._held_until[source] = now + min(2 * period, _MOST_GRACE)
        passes, released = np.ones(len(samples), dtype=bool), []
        for row, (source, z) in enumerate(zip(labels, z_scores.tolist(), strict=True)):
            # Half the limit sustains a run, or a step near the limit would be lost piece by piece.
            if abs(z) <= (self._limit / 2 if source in self._runs else self._limit):
                if source in self._runs:
                    released += self._decide(self._runs.pop(source), self._limit)
                continue
            run = self._runs.setdefault(source, _Run(deque(maxlen=self._confirmations)))
            run.surprises.append(abs(z))
            is_step = len(run.surprises) == self._confirmations
            if not is_step or abs(z) > _WILD * median_low(run.surprises):
                passes[row] = False
                run.held.append((samples[[row]], z))
            if is_step:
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
        runs, self._runs = self._runs, {}
        return [sample for run in runs.values() for sample, _ in run.held]

    def _decide(self, run: _Run, limit: float) -> list[Samples]:
        held, run.held = run.held, []
        for sample, z in held:
            if abs(z) > limit:
                self._reject(sample, z)
        return [sample for sample, z in held if abs(z) <= limit]


def lone_spikes(values: Array, sources: NDArray) -> NDArray[np.bool_]:
    """The gate's verdict on a whole log in time order, where no model is at hand yet.

    Surprise is then the distance from the median, over the one that 99 % of the readings keep
    within. Two in a row may be a plume.
    """
    deviations = np.abs(values - np.median(values))
    usual = np.sort(deviations)[int(0.99 * (len(values) - 1))]
    spikes, rows = np.zeros(len(values), dtype=bool), np.arange(len(values), dtype=float)
    gate = Gate(_WILD, 2, lambda sample, _: spikes.put(int(sample.times[0]), True))
    gate.screen(Samples(rows[:, None], rows, values, rows, sources), deviations / (usual or np.inf))
    gate.expire(np.inf)
    return spikes


def left_out(values: Array) -> str:
    return f"lone wild readings were left out: {len(values)}, the first being {values[0]:g}"
