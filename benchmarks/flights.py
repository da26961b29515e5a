"""Flights through recorded clouds, rain and gas, with nothing given: docs/performance.md."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.contenders.interpolation import InverseDistance, Kriging
from benchmarks.recorded import SCORES, Flight
from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.learning import trials
from kfgp_ros.core.linalg import Array, blas_threads


class Learned:
    def __init__(self, axes: int) -> None:
        model = {"learn": True, "dimension": axes}
        self.estimator = FieldEstimator.from_parameters({"model": model})
        self.quantiles = self.estimator.quantiles

    def update(self, positions: Array, times: Array, values: Array, sources: list[str]) -> None:
        self.estimator.update(positions, times, values, sources=sources)


class NoMap:
    """The readings' histogram so far, everywhere."""

    def __init__(self, axes: int) -> None:
        self._values = np.empty(0)

    def update(self, positions: Array, times: Array, values: Array, sources: list[str]) -> None:
        self._values = np.append(self._values, values)

    def quantiles(self, points: Array, levels: Array, time: float) -> Array:
        return np.tile(np.quantile(self._values, levels), (len(points), 1))


def _scikit(axes: int) -> Any:
    from benchmarks.contenders.scikit_tuned import ScikitTuned

    return ScikitTuned(axes)


_MAPPERS: dict[str, Callable[[int], Any]] = {
    "ours": Learned,
    "none": NoMap,
    "scikit": _scikit,
    "idw": InverseDistance,
    "kriging": Kriging,
}


def measure(flight: Flight, name: str, seed: int) -> list[float]:
    """The scores, the processor time, and the lag that was learned."""
    trials.SEED = seed
    start, mapper = time.process_time(), _MAPPERS[name](flight.positions.shape[1])
    with blas_threads(1):
        scores = flight.score(mapper.update, mapper.quantiles)
    model = mapper.estimator.model if name == "ours" else None
    lag = model.response_time + model.delay if model else np.nan
    return [*(scores[each] for each in SCORES), time.process_time() - start, lag]


def table(flights: list[Flight], mappers: list[str], seeds: range) -> None:
    print("| Flight | Mapper | CRPS | RMSE | IoU | Wet in band | CPU s | Lag s | CRPS's range |")
    print("|---" * 9 + "|")
    for name in mappers:
        rows = []
        for flight in flights:
            runs = np.array(
                [measure(flight, name, seed) for seed in (seeds if name == "ours" else [0])]
            )
            rows.append([*runs.mean(axis=0), np.ptp(runs[:, 0])])
            _print(flight.name, name, rows[-1])
        _print("Mean", name, np.mean(rows, axis=0))


def _print(flight: str, mapper: str, row: Any) -> None:
    print("|", " | ".join([flight, mapper, *(f"{score:.3f}" for score in row)]), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="holds a folder for each flight")
    parser.add_argument("--only", nargs="+", metavar="FLIGHT")
    parser.add_argument("--mappers", nargs="+", choices=_MAPPERS, default=list(_MAPPERS))
    parser.add_argument("--seeds", type=int, default=5, help="of the learner (default: 5)")
    arguments = parser.parse_args()
    names = arguments.only or sorted(it.name for it in arguments.data.iterdir() if it.is_dir())
    flights = [Flight(arguments.data / name) for name in names]
    table(flights, arguments.mappers, range(arguments.seeds))


if __name__ == "__main__":
    main()
