"""A log with its model, run through the filter up to any time."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.estimator import BLOCK_SIZE, FieldEstimator
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.logs.log import Log

Progress = Callable[[float], None]
WindChange = tuple[float, list[float]]

_SAMPLES_PER_REPORT = 4 * BLOCK_SIZE


@dataclass(frozen=True, eq=False)
class Flight:
    """`winds` are the changes that a topic reported. `final` has seen the whole log, if given."""

    log: Log
    parameters: Parameters
    winds: Sequence[WindChange] = ()
    final: FieldEstimator | None = None

    def estimators(self, times: Iterable[float], progress: Progress) -> Iterator[FieldEstimator]:
        """For each of the rising times, the filter as it was then. Each is good until the next."""
        run, winds = _Run(self.log, self.parameters, progress), deque(self.winds)
        for time in times:
            if self.final and time >= self.log.times[-1]:
                yield self.final
                continue
            while winds and winds[0][0] <= time:
                since, wind = winds.popleft()
                run.absorb_until(since)
                run.estimator.set_wind(wind, since)
            run.absorb_until(time)
            yield run.estimator


class _Run:
    def __init__(self, log: Log, parameters: Parameters, progress: Progress) -> None:
        self.estimator = FieldEstimator.from_parameters(parameters)
        self._log, self._progress = log, progress
        self._names = np.array(log.source_names)

    def absorb_until(self, time: float) -> None:
        log = self._log
        end = int(np.searchsorted(log.times, time, side="right"))
        for start in range(self.estimator.sample_count, end, _SAMPLES_PER_REPORT):
            rows = slice(start, min(start + _SAMPLES_PER_REPORT, end))
            positions, times, values, variances, sources = (each[rows] for each in log.columns)
            self.estimator.update(positions, times, values, variances, self._names[sources])
            self._progress(rows.stop / len(log))
