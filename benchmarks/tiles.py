"""Tiles beside a single filter: their error, cost and memory. See docs/performance.md."""

import argparse
import time
import tracemalloc
from typing import Any

from support.fleets import FleetSurvey, fly_fleet

_SIDE_FOR_64 = 2400.0
_HEADING = "| | Tiles | Error | In the band, % | CPU ms a sample |\n|---|---|---|---|---|"


def _row(label: str, survey: FleetSurvey, **options: Any) -> None:
    """The time includes one read of the whole map, so that no sample is left waiting."""
    start = time.process_time()
    estimator = survey.mapped(**options)
    error, covered = survey.scores(estimator)
    cost = 1e3 * (time.process_time() - start) / len(survey.columns[1])
    tiles = estimator.memory_report["tiles"]
    print(f"| {label} | {tiles} | {error:.3f} | {100 * covered:.1f} | {cost:.2f} |", flush=True)


def area(seed: int) -> None:
    print(_HEADING)
    survey = fly_fleet(seed, 64, [_SIDE_FOR_64] * 2)
    _row("One filter of 300", survey)
    _row("Tiles of 300", survey, tiles=100)
    _row("Tiles of 900", survey, tiles=100, max_locations=900)


def learned(seed: int) -> None:
    print(_HEADING)
    survey = fly_fleet(seed, 64, [_SIDE_FOR_64] * 2)
    _row("Tiles of 300, model learned", survey, tiles=100, model={"learn": True})


def growth(seed: int) -> None:
    print(_HEADING)
    for drones in (16, 64, 256):
        survey = fly_fleet(seed, drones, [_SIDE_FOR_64 * (drones / 64) ** 0.5] * 2)
        _row(f"{drones} drones", survey, tiles=1000, block=2 * drones)


def volume(seed: int) -> None:
    print(_HEADING)
    survey = fly_fleet(seed, 16, [800, 800, 300])
    _row("One filter of 1,000", survey, max_locations=1000)
    _row("One filter of 3,000", survey, max_locations=3000)
    _row("Tiles of 300", survey, tiles=1000)


def memory(seed: int) -> None:
    print("| With a limit of 9 tiles | Dropped | Peak MB |\n|---|---|---|")
    for label, side, duration in (
        ("Base", 1200, 200),
        ("10 × the area", 1200 * 10**0.5, 200),
        ("10 × the duration", 1200, 2000),
    ):
        survey = fly_fleet(seed, 8, [side] * 2, duration, points=500)
        tracemalloc.start()
        estimator = survey.mapped(tiles=9)
        survey.scores(estimator)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"| {label} | {estimator.memory_report['tiles_dropped']} | {peak:.0f} |", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (area, learned, growth, volume, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    parts[arguments.part](arguments.seed)


if __name__ == "__main__":
    main()
