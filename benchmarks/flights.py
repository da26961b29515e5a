"""Flights through recorded clouds, rain and gas, with nothing given: docs/performance.md."""

import argparse
import runpy
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.linalg import Array, blas_threads

_SCORES = ("crps", "rmse", "iou", "wet_in_band")


class Learned:
    def __init__(self, axes: int) -> None:
        model = {"learn": True, "dimension": axes}
        self._estimator = FieldEstimator.from_parameters({"model": model})
        self.quantiles = self._estimator.quantiles

    def update(self, positions: Array, times: Array, values: Array, sources: list[str]) -> None:
        self._estimator.update(positions, times, values, sources=sources)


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


_MAPPERS: dict[str, Callable[[int], Any]] = {"ours": Learned, "none": NoMap, "scikit": _scikit}


def table(flights: list[Any], mappers: list[str]) -> None:
    print("| Flight | Mapper | CRPS | RMSE | IoU | Wet cells in the band | CPU s |")
    print("|---|---|---|---|---|---|---|")
    for name in mappers:
        rows = []
        for flight in flights:
            start, mapper = time.process_time(), _MAPPERS[name](flight.positions.shape[1])
            with blas_threads(1):
                scores = flight.score(mapper.update, mapper.quantiles)
            rows.append([*(scores[each] for each in _SCORES), time.process_time() - start])
            _print(flight.name, name, rows[-1])
        _print("Mean", name, np.mean(rows, axis=0))


def _print(flight: str, mapper: str, row: Any) -> None:
    cells = [flight, mapper, *(f"{score:.3f}" for score in row[:-1]), f"{row[-1]:.1f}"]
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scorer", help="score_flight.py, which defines Flight(folder).score")
    parser.add_argument("data", type=Path, help="holds a folder for each flight")
    parser.add_argument("--only", nargs="+", metavar="FLIGHT")
    parser.add_argument("--mappers", nargs="+", choices=_MAPPERS, default=list(_MAPPERS))
    arguments = parser.parse_args()
    names = arguments.only or sorted(it.name for it in arguments.data.iterdir() if it.is_dir())
    read = runpy.run_path(arguments.scorer)["Flight"]
    table([read(arguments.data / name) for name in names], arguments.mappers)


if __name__ == "__main__":
    main()
