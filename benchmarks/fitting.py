"""What `kfgp fit` recovers, and what `kfgp map` costs: docs/performance.md."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.drifting_field import flight
from kfgp_ros.core.fitting import Fit, Readings, Scores, fit, held_out_scores
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.parameter_files import read_parameters, write_parameters
from kfgp_ros.logs.tables import read_tables
from kfgp_ros.parameters import Parameters

_WINDS = [(7.0, -4.0), (-9.0, 1.0), (2.0, 3.0), (0.0, 0.0), (-5.0, -12.0)]
_JANUARY_1996 = 1212

# In degrees and months. Its 5 % noise would vanish in a dry month, so 1 mm² is added.
_PAPER = {
    "variance": 2000,
    "noise_variance": 1,
    "relative_noise": 0.05,
    "space": {"kernel": "exponential", "length_scale": [2, 2]},
    "time": {"kernel": "damped_cosine", "length_scale": 5, "period": 12},
}

# The peak is read by the child itself, since the parent's count is the most of all its children.
_KFGP = """
import resource, sys
from kfgp_ros.cli.main import main
status, usage = main(), resource.getrusage(resource.RUSAGE_SELF)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(status)
"""


def survey(data: Path, folder: Path) -> None:
    truth, output = read_parameters(data / "survey" / "params.yaml"), folder / "fitted.yaml"
    began = time.monotonic()
    cpu, _ = _kfgp("fit", data / "survey" / "log.csv.gz", "--jobs", 1, "--output", output)
    print(f"one process: {time.monotonic() - began:.0f} s, of which {cpu:.0f} s on the CPU")
    fitted = read_parameters(output)
    for name in (name for name in truth.given if name.startswith("model.")):
        print(f"{name}: {fitted[name]}, truly {truth[name]}")
    print(*(line for line in output.read_text().splitlines() if line.startswith("#")), sep="\n")


def wind(data: Path, folder: Path) -> None:
    for seed, truth in enumerate(_WINDS):
        result = fit(flight(seed, wind=truth), wind=True, jobs=-1)
        found = result.parameters["model.wind"]
        error = np.linalg.norm(np.subtract(found, truth))
        _show(f"wind {truth}: {found}, off by {error:.2f} m/s", result)


def colorado(data: Path, folder: Path) -> None:
    log = read_tables(data / "colorado" / "log.csv.gz")
    result = fit(_readings(log.only(log.times < _JANUARY_1996)), jobs=-1)
    _show("before 1996", result)
    later = log.only(log.times >= _JANUARY_1996)
    print("1996-97, fitted:", _line(held_out_scores(_readings(later), result.parameters, jobs=-1)))
    assert later.datum
    degrees = replace(later, positions=np.column_stack(later.datum.to_geodetic(*later.positions.T)))
    scores = held_out_scores(_readings(degrees), Parameters({"model": _PAPER}), jobs=-1)
    print("1996-97, the paper's:", _line(scores))


def length(data: Path, folder: Path) -> None:
    model = {"space.length_scale": [80, 80], "time.length_scale": 120}
    log, parameters = folder / "log.csv", folder / "params.yaml"
    write_parameters(parameters, Parameters({"model": model}))
    for rows in (30_000, 300_000):
        positions, times, values, _, sources = flight(0, seconds=rows / 8).columns
        table = np.column_stack([times, sources, positions, values])
        np.savetxt(log, table, "%.9g", ",", header="time,source,x,y,value", comments="")
        cpu, peak = _kfgp("map", log, "--params", parameters, "--output", folder / "map.nc")
        print(f"{rows:,} rows: {cpu:.1f} s of CPU, {1e6 * cpu / rows:.0f} µs a row, {peak:.0f} MB")


def _kfgp(*words: object) -> list[float]:
    """Run the command; its CPU seconds and peak megabytes."""
    command = [sys.executable, "-c", _KFGP, *map(str, words)]
    done = subprocess.run(command, check=True, capture_output=True, text=True)
    return [float(number) for number in done.stdout.splitlines()[-1].split()]


def _readings(log: Log) -> Readings:
    return Readings.of(*log.columns)


def _show(label: str, result: Fit) -> None:
    print(label, _line(result.scores), result.parameters.nested(), *result.warnings, sep="\n  ")


def _line(scores: Scores) -> str:
    return (
        f"RMSE {scores.rmse:.3f} (plain mean {scores.plain_rmse:.3f}), coverage "
        f"{100 * scores.coverage:.1f} %, mean z² {scores.mean_squared_z:.2f}, on {scores.count}"
    )


def main() -> None:
    parts: dict[str, Callable[[Path, Path], None]] = {
        part.__name__: part for part in (survey, wind, colorado, length)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--data", type=Path, default=Path(), help="holds survey/ and colorado/")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        parts[arguments.part](arguments.data, Path(folder))


if __name__ == "__main__":
    main()
