"""Tells a lone wild reading from a real step in the field."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable
from statistics import median_low

from kfgp_ros.core.parameters import Parameters
from kfgp_ros.intake.sample import Sample

# Even during a real step, a reading this many times more surprising than the others is wild.
_WILD = 10.0

# A slow sensor's held reading gets two of its periods more, up to this many seconds.
_MOST_GRACE = 120.0


class Gate:
    """Holds a surprising reading until its source's next readings confirm it or do not.

    A run of surprising readings always gets through, so no sensor is ever locked out.
    """

    def __init__(self, parameters: Parameters, reject: Callable[[Sample, float], None]) -> None:
        self._limit = parameters["gate.deviations"]
        self._confirmations = parameters["gate.confirmations"]
        self._reject = reject
        self._runs: defaultdict[str, deque[float]] = defaultdict(
            lambda: deque(maxlen=self._confirmations)
        )
        self._held: defaultdict[str, list[tuple[Sample, float]]] = defaultdict(list)
        self._heard_at: dict[str, float] = {}
        self._held_until: dict[str, float] = {}

    @property
    def is_on(self) -> bool:
        return bool(self._limit > 0)

    def screen(self, samples: Iterable[Sample], z_scores: Iterable[float]) -> list[Sample]:
        """Those that may be absorbed, with any held ones that they confirm."""
        passed: list[Sample] = []
        for sample, z in zip(samples, z_scores, strict=True):
            run, held = self._runs[sample.source], self._held[sample.source]
            self._note_arrival(sample)
            # Half the limit sustains a run, or a step near the limit would be lost piece by piece.
            if abs(z) <= (self._limit / 2 if run else self._limit):
                run.clear()
                passed += self._decide(held, self._limit)
                passed.append(sample)
                continue
            run.append(abs(z))
            held.append((sample, z))
            if len(run) == self._confirmations:
                passed += self._decide(held, _WILD * median_low(run))
        return passed

    def expire(self, real_time: float) -> list[Sample]:
        """Decide on what has been held since before `real_time`. Runs go on."""
        passed: list[Sample] = []
        for source, held in self._held.items():
            if held and self._held_until[source] < real_time:
                passed += self._decide(held, self._limit)
        return passed

    def clear(self) -> list[Sample]:
        """Start afresh, and hand back what was held."""
        samples = [sample for held in self._held.values() for sample, _ in held]
        self._held.clear()
        self._runs.clear()
        return samples

    def _note_arrival(self, sample: Sample) -> None:
        now = sample.since.real
        period = now - self._heard_at.get(sample.source, now)
        self._heard_at[sample.source] = now
        self._held_until[sample.source] = now + min(2 * period, _MOST_GRACE)

    def _decide(self, held: list[tuple[Sample, float]], limit: float) -> list[Sample]:
        passed = [sample for sample, z in held if abs(z) <= limit]
        for sample, z in held:
            if abs(z) > limit:
                self._reject(sample, z)
        held.clear()
        return passed
