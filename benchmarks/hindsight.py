"""What `kfgp map --when` gains, and what it costs: docs/performance.md."""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from benchmarks import drifting_field, recorded
from kfgp_ros.core.fitting import learned_parameters
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.logs.flight import Flight, map_at_moment, map_at_points, map_of_flight, maps_on_grid
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables import read_tables
from kfgp_ros.parameters import Parameters


def gain(data: Path, tiles: int) -> None:
    """At each flight's first scored time. Both maps have the model that the whole log teaches."""
    print(f"{'':14}", *(f"{name:>13}" for name in recorded.SCORES), "  in the flight map's band")
    rows = []
    for folder in sorted((data / "flights").iterdir()):
        scored, log = recorded.Flight(folder), read_tables(folder / "log.csv.gz")
        given = Parameters({"memory.tiles": tiles})
        flight = Flight(log, learned_parameters(log.named(slice(None)), given), is_gated=True)
        points, first = scored.points, scored.truth_times[0]
        held = _held(map_of_flight(flight, points, _quiet)[0], scored, log)
        scored.truth_times, scored.truth = [first], scored.truth[: len(points)]
        filtered, _ = map_at_points(flight, points, np.full(len(points), first), _quiet)
        smoothed, _ = map_at_moment(flight, points, first, _quiet)
        rows.append(
            [*np.transpose([_scores(filtered, scored), _scores(smoothed, scored)]).flat, held]
        )
        _print(folder.name, rows[-1])
    _print("mean", np.mean(rows, axis=0))


def length(data: Path, tiles: int) -> None:
    """Four drones at 2 Hz over a drifting field, mapped on 64 × 64 cells."""
    model = {"space.length_scale": [80, 80], "time.length_scale": 120, "wind": [3, -1]}
    parameters, costs = Parameters({"model": model, "memory.tiles": tiles}), []
    for seconds in (200, 2000):
        positions, times, values, variances, _ = drifting_field.flight(
            0, seconds=seconds, wind=(3, -1)
        ).columns
        log = Log(positions, times, values, variances, np.zeros(len(times), int), ("drones",))
        flight, side = Flight(log, parameters), log.extents.max()
        grid, clock = Grid(positions.min(axis=0), [side, side], side / 64), [time.process_time()]
        maps_on_grid(flight, grid, [times[-1]], _quiet)
        clock.append(time.process_time())
        map_at_moment(flight, grid, times.mean(), _quiet)
        clock.append(time.process_time())
        map_of_flight(flight, grid, _quiet)
        costs.append(np.diff([*clock, time.process_time()]))
        print(f"{len(log):,} samples, CPU seconds for last, T and flight: {costs[-1].round(1)}")
    print(f"ratios: {(costs[1] / costs[0]).round(1)}")


def _scores(field: FieldMap, scored: Any) -> list[float]:
    scores = scored.score(lambda *_: None, lambda _, levels, __: field.quantiles(levels))
    return [scores[name] for name in recorded.SCORES]


def _held(field: FieldMap, scored: Any, log: Log) -> float:
    """Of the true values under the vehicles around each scored time, the share in the 95 % band."""
    cells, (low, high), inside = cKDTree(scored.points), field.quantiles([0.025, 0.975]).T, []
    for moment, truth in zip(scored.truth_times, scored.truth.reshape(-1, cells.n), strict=True):
        _, under = cells.query(log.positions[np.argsort(abs(log.times - moment))[:20]])
        # No band tells clear air from the sensor's noise.
        slack = scored.facts["noise"]
        inside += list((low[under] - slack <= truth[under]) & (truth[under] <= high[under] + slack))
    return float(np.mean(inside))


def _print(label: str, row: Any) -> None:
    pairs = (f"{before:.3f} → {after:.3f}" for before, after in np.reshape(row[:-1], (-1, 2)))
    print(f"{label:14}", *pairs, f"  {row[-1]:.2f}", flush=True)


def _quiet(share: float) -> None:
    pass


def main() -> None:
    parts = {part.__name__: part for part in (gain, length)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument(
        "--data",
        type=Path,
        default=Path(),
        help="holds flights/",
    )
    parser.add_argument("--tiles", type=int, default=100, help="memory.tiles")
    arguments = parser.parse_args()
    parts[arguments.part](arguments.data.resolve(), arguments.tiles)


if __name__ == "__main__":
    main()
