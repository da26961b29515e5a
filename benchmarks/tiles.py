"""Tiles beside a single filter: their error, and the cost of a sample as the fleet grows."""

import argparse
import time
from typing import Any

from support.fleets import FleetSurvey, fly_fleet

_SIDE_FOR_64 = 2400.0


def _row(label: str, survey: FleetSurvey, **options: Any) -> None:
    """The time includes one read of the whole map, so that no sample is left waiting."""
    start = time.process_time()
    estimator = survey.mapped(**options)
    error, covered = survey.scores(estimator)
    cost = 1e3 * (time.process_time() - start) / len(survey.columns[1])
    tiles = estimator.memory_report["tiles"]
    print(f"| {label} | {tiles} | {error:.3f} | {100 * covered:.1f} | {cost:.2f} |", flush=True)


def area(seed: int) -> None:
    survey = fly_fleet(seed, 64, [_SIDE_FOR_64] * 2)
    _row("One filter of 300", survey)
    _row("Tiles of 300", survey, tiles=100)
    _row("Tiles of 900", survey, tiles=100, max_locations=900)
    _row("Tiles of 300, model learned", survey, tiles=100, model={"learn": True})


def growth(seed: int) -> None:
    for drones in (16, 64, 256):
        survey = fly_fleet(seed, drones, [_SIDE_FOR_64 * (drones / 64) ** 0.5] * 2)
        _row(f"{drones} drones", survey, tiles=1000, block=2 * drones)


def volume(seed: int) -> None:
    survey = fly_fleet(seed, 16, [800, 800, 300])
    _row("One filter of 1,000", survey, max_locations=1000)
    _row("One filter of 3,000", survey, max_locations=3000)
    _row("Tiles of 300", survey, tiles=1000)


def main() -> None:
    parts = {part.__name__: part for part in (area, growth, volume)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print("| | Tiles | Error | In the band, % | CPU ms a sample |\n|---|---|---|---|---|")
    parts[arguments.part](arguments.seed)


if __name__ == "__main__":
    main()
