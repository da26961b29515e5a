"""Learning on made-up fields, a plume and a town's air: docs/performance.md."""

import argparse
import pickle
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.fitting import Readings, Scores, fit, learned_parameters
from kfgp_ros.core.fitting.scores import fold_errors
from kfgp_ros.logs.tables import read_tables
from support.clouds import cloudy_flight, learned_from
from support.fleets import fly_fleet

_NOTHING_GIVEN = {"model": {"learn": True}}

# The reading's unit and level, the metre and the second in the log's units, and the wind in m/s.
_FIELDS = [
    (1.0, 0.0, 1.0, 1.0, (0.0, 0.0)),
    (1e-4, 0.0, 1.0, 1.0, (7.0, -4.0)),
    (30.0, 1e5, 100.0, 20.0, (-2.0, 3.0)),
    (0.5, -40.0, 0.01, 1.0, (-5.0, -9.0)),
]


def gaussian(data: Path) -> None:
    """Four drones for 240 s over 400 m, scored on the last map."""
    print("| Unit | Level | Wind | Error | True model's | In the band, % | Wind's error |")
    for seed, (unit, level, metre, second, wind) in enumerate(_FIELDS, 100):
        survey = fly_fleet(seed, 4, [400, 400], 240, wind, points=2000)
        positions, times, values, _, sources = survey.columns
        log = Readings.of(metre * positions, second * times, level + unit * values, sources=sources)
        estimator = learned_from(log, _NOTHING_GIVEN, block=40)
        scaled = replace(survey, points=metre * survey.points, truth=level + unit * survey.truth)
        error, covered = scaled.scores(estimator)
        best, _ = survey.scores(survey.mapped(block=40))
        miss = np.linalg.norm(estimator.wind * second / metre - wind)
        cells = [unit, level, wind, f"{error / unit:.3f}", f"{best:.3f}", f"{100 * covered:.1f}"]
        print("|", " | ".join(map(str, cells)), f"| {miss:.2f} |", flush=True)


def plume(data: Path) -> None:
    log = Readings.of(*read_tables(data / "cases" / "plume_one_drone.csv").columns)
    for label, parameters in (("unaided", _NOTHING_GIVEN), ("after a fit", fit(log).parameters)):
        quantiles = learned_from(log, parameters, 1).quantiles([[800, 0]], [0.025, 0.5, 0.975])
        print(f"{label}: 2.5, 50 and 97.5 % at the plume are {quantiles[0].round(2)} ppm")


def dijon(data: Path) -> None:
    log, errors = Readings.of(*read_tables(data / "dijon" / "log.csv.gz").columns), []
    for walker in np.unique(log.sources):
        others, held = log[log.sources != walker], log[log.sources == walker]
        errors.append(fold_errors(others, held, learned_parameters(others)))
        print(Scores.of(str(walker), errors[-1]), flush=True)
    print(Scores.of("each walker", np.hstack(errors)))


def length(data: Path) -> None:
    """Four drones in a drifting cloud, for ten times the 1,920 samples of a usual flight."""
    samples = cloudy_flight(100, drones=4, duration=2400, size=(400, 400)).samples
    estimator = FieldEstimator.from_parameters(_NOTHING_GIVEN)
    print("| Samples | CPU s for these 1,920 | Fits so far | Held, MB |")
    for part in samples.blocks(len(samples) // 10):
        start = time.process_time()
        for block in part.blocks(20):
            estimator.update(*block.columns)
        cost, size = time.process_time() - start, len(pickle.dumps(estimator)) / 1e6
        fits = estimator.learning_report["fits"]
        print(f"| {estimator.sample_count:,} | {cost:.1f} | {fits} | {size:.1f} |", flush=True)


def main() -> None:
    parts: dict[str, Callable[[Path], None]] = {
        part.__name__: part for part in (gaussian, plume, dijon, length)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--data", type=Path, default=Path(), help="holds cases/ and dijon/")
    arguments = parser.parse_args()
    parts[arguments.part](arguments.data)


if __name__ == "__main__":
    main()
