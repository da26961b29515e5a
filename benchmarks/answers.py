"""How often a summary's intervals hold, and what draws cost: docs/performance.md."""

import argparse
import runpy
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.timing import seconds
from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.core.answers.interval import Interval
from kfgp_ros.core.linalg import Array, blas_threads
from support.dense_gp import PROFILES, DenseGP

_FIELDS, _TRUTHS_PER_TRACK = 400, 50


def _model(kernel: str, scale: float) -> dict[str, Any]:
    space = {"kernel": kernel, "length_scale": [scale, scale]}
    return {"space": space, "time": {"kernel": "matern32", "length_scale": 150.0}, "wind": [1, 0.5]}


def _wandering(random: np.random.Generator, side: float, count: int) -> tuple[Array, Array]:
    """Four drones at 10 m/s, which sample each second and bounce off a square's edges."""
    headings = random.uniform(0, 7, 4) + random.normal(0, 0.3, (count // 4, 4)).cumsum(axis=0)
    free = random.uniform(0, side, (4, 2)) + 10 * np.dstack(
        [np.cos(headings), np.sin(headings)]
    ).cumsum(axis=0)
    return abs(free % (2 * side) - side).reshape(-1, 2), np.arange(count) // 4 * 1.0


def gaussian() -> None:
    """The truths come from the dense GP's own Cholesky factor."""
    grid, random = Grid([0, 0], [400, 400], 10), np.random.default_rng(1000)
    print("| Memory | Size held (%) | Total held (%) |\n|---|---|---|")
    for name, memory in (("One filter", {}), ("Tiles", {"tiles": 100, "max_locations": 100})):
        held = []
        for kernel in [*PROFILES] * (_FIELDS // _TRUTHS_PER_TRACK // len(PROFILES)):
            model, (track, times) = _model(kernel, 40.0), _wandering(random, 400, 400)
            places = np.vstack([track, grid.points]), np.append(times, [100.0] * grid.cell_count)
            prior = DenseGP(model).covariance(*places, *places)
            factor = np.linalg.cholesky(prior + 1e-8 * np.eye(len(prior)))
            for field in random.standard_normal((_TRUTHS_PER_TRACK, len(prior))) @ factor.T:
                estimator = FieldEstimator.from_parameters({"model": model, "memory": memory})
                estimator.update(track, times, random.normal(field[: len(times)], 0.1))
                pairs = _judged(estimator, grid, 0.5, 100.0, field[len(times) :])
                held.append([figure.holds(truth) for figure, truth in pairs])
        print(
            f"| {name} |", *(f"{100 * share:.1f} |" for share in np.mean(held, axis=0)), flush=True
        )


def _judged(
    estimator: FieldEstimator, grid: Grid, threshold: float, time: float, truth: Array
) -> list[tuple[Interval, float]]:
    summary, cell = estimator.summary(grid, threshold, time), grid.resolution**grid.dimension
    return [(summary.size, cell * (truth > threshold).sum()), (summary.total, cell * truth.sum())]


def recorded(scorer: str, folders: list[Path]) -> None:
    read, shares = runpy.run_path(scorer)["Flight"], []
    print("| Flight | Maps | Size held | Total held | Median / truth | Width / truth |")
    print("|---|---|---|---|---|---|")
    for folder in folders:
        maps = list(_flown(read(folder)))
        held = np.array([[figure.holds(truth) for figure, truth in pairs] for pairs in maps])
        ratios = [
            [(f.median / t, (f.high - f.low) / t) for f, t in pairs]
            for pairs in maps
            if pairs[0][1]
        ]
        middle, width = (", ".join(f"{x:.2f}" for x in each) for each in np.median(ratios, 0).T)
        name, (sizes, totals) = f"{folder.parent.name}/{folder.name}", held.sum(axis=0)
        print(f"| {name} | {len(maps)} | {sizes} | {totals} | {middle} | {width} |", flush=True)
        shares.append(held)
    for name, share in (
        ("map", np.vstack(shares).mean(0)),
        ("flight", np.mean([each.mean(0) for each in shares], 0)),
    ):
        print(f"Counted by {name}: size {100 * share[0]:.0f} %, total {100 * share[1]:.0f} %")


def _flown(flight: Any) -> Iterator[list[tuple[Interval, float]]]:
    """Learning as it goes, with nothing given."""
    axes, done = [np.unique(axis) for axis in flight.points.T], 0
    estimator = FieldEstimator.from_parameters({"model": {"learn": True, "dimension": len(axes)}})
    edges = np.array([axis[1] - axis[0] for axis in axes])
    # The truth's cells need not be cubes, as a grid's are; draws can be had at any points.
    cell, threshold = edges.prod(), flight.facts["threshold"]
    truths = flight.truth.reshape(len(flight.truth_times), -1)
    for time, truth in zip(flight.truth_times, truths, strict=True):
        end = int(np.searchsorted(flight.times, time))
        for start in range(done, end, 20):
            rows = slice(start, min(start + 20, end))
            samples = flight.positions[rows], flight.times[rows], flight.values[rows]
            estimator.update(*samples, sources=flight.sources[rows].tolist())
        done, draws = end, estimator.draws(flight.points, 200, float(time), seed=0)
        yield [
            (Interval.of(cell * (draws > threshold).sum(axis=1)), cell * (truth > threshold).sum()),
            (Interval.of(cell * draws.sum(axis=1)), cell * truth.sum()),
        ]


def speed() -> None:
    random = np.random.default_rng(0)
    estimator = FieldEstimator.from_parameters({"model": _model("matern52", 40.0)})
    estimator.update(*_wandering(random, 600, 2000), random.standard_normal(2000))
    print(f"{len(estimator.locations)} locations")
    print("| Cells | 200 draws (s) | Times predict_grid | Peak memory (MB) |\n|---|---|---|---|")
    for side in (100, 316):
        grid = Grid([0, 0], [600, 600], 600 / side)
        works = partial(estimator.draws, grid, 200), partial(estimator.predict_grid, grid)
        drawing, mapping = np.median([[seconds(work) for work in works] for _ in range(5)], axis=0)
        tracemalloc.start()
        works[0]()
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"| {grid.cell_count} | {drawing:.2f} | {drawing / mapping:.1f} | {peak:.0f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=("gaussian", "recorded", "speed"))
    parser.add_argument("scorer", nargs="?", help="score_flight.py, which reads a flight's folder")
    parser.add_argument("folders", nargs="*", type=Path, help="of the flights and surveys")
    arguments = parser.parse_args()
    if arguments.trial == "recorded" and not arguments.folders:
        parser.error("recorded needs the scorer and the folders")
    trials = {"gaussian": gaussian, "speed": speed}
    with blas_threads(1):
        trials.get(arguments.trial, partial(recorded, arguments.scorer, arguments.folders))()


if __name__ == "__main__":
    main()
