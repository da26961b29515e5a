"""The estimator beside what users would pick instead: same data, one thread, one run.

A cycle is one second of four drones' samples, then the mean and variance on a 100 × 100 grid.
Install `benchmarks/requirements.txt` first.
"""

import argparse
import statistics
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.contenders.krls_tracker import KrlsTracker
from benchmarks.contenders.scikit_window import ScikitWindow
from benchmarks.contenders.sparse_gpytorch import SparseGpytorch
from benchmarks.timing import seconds
from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.core.linalg import Array
from support.printed_algorithm import PrintedAlgorithm
from support.surveys import Survey, fly_survey, read_survey

CAP, CAPS = 300, (100, 300, 600)
WINDOWS, WINDOW_STEP = (300, 600, 1200, 2400), 50
GRID = Grid([0, 0], [600, 600], 6)
SAMPLES_PER_CYCLE, BLOCK = 20, 64

# The printed algorithm keeps only its last 300 samples' places, and a whole flight takes minutes.
PRINTED_SAMPLES = 700

# The two sides of a ratio take turns, so that a change in the machine's speed hits both.
ROUNDS = 7


@dataclass(frozen=True)
class Result:
    contender: str
    setting: str
    fit: float
    coverage: float
    cycle: float  # seconds

    def __str__(self) -> str:
        figures = f"{self.fit:.1f} | {self.coverage:.1f} | {1e3 * self.cycle:,.0f}"
        return f"| {self.contender} | {self.setting} | {figures} |"


def ours(survey: Survey, cap: int) -> FieldEstimator:
    return FieldEstimator.from_parameters({"model": survey.model, "memory.max_locations": cap})


def cycles(survey: Survey, contender: Any, count: int, first: int = 0) -> Iterator[float]:
    """Absorb the flight from sample `first` on, and yield the times of its last `count` cycles."""
    end, step = len(survey.times), SAMPLES_PER_CYCLE
    timed = range(end - count * step, end, step)
    if isinstance(contender, FieldEstimator):
        read = partial(contender.predict_grid, GRID)
        for start in range(first, timed[0], step):
            survey.feed(contender, slice(start, start + step))
    else:
        read = partial(contender.predict, GRID.points)
        survey.feed(contender, slice(first, timed[0]))
    for start in timed:
        update = seconds(partial(survey.feed, contender, slice(start, start + step)))
        yield update + seconds(partial(read, survey.times[start + step - 1]))


def race(
    survey: Survey, name: str, setting: str, contender: Any, count: int, first: int = 0
) -> Result:
    print(f"{name}, {setting}", file=sys.stderr)
    cycle = statistics.mean(cycles(survey, contender, count, first))
    return Result(name, setting, survey.fit(contender), survey.coverage(contender), cycle)


def shortest_window(survey: Survey, fit: float) -> int:
    """By bisection, to WINDOW_STEP samples."""
    short, enough = 0, len(survey.times) // WINDOW_STEP
    while enough - short > 1:
        middle = (short + enough) // 2
        window = survey.play(ScikitWindow(survey.model, middle * WINDOW_STEP), len(survey.times))
        short, enough = (short, middle) if survey.fit(window) >= fit else (middle, enough)
    return enough * WINDOW_STEP


def best_tracker(survey: Survey) -> Result:
    """KRLS-T cannot use the true time kernel, so it gets the best of several memories."""
    model, scale = ours(survey, CAP).model, survey.model["time"]["length_scale"]
    results = [
        race(survey, "KRLS-T", f"{CAP} bases, memory {tau:g} s", KrlsTracker(model, CAP, tau), 10)
        for tau in scale * np.array([0.7, 1, 1.4, 2, 3])
    ]
    return max(results, key=lambda result: result.fit)


def cycle_speedup(survey: Survey, window: int) -> float:
    own = cycles(survey, ours(survey, CAP), 20 * ROUNDS)
    rival = cycles(survey, ScikitWindow(survey.model, window), ROUNDS)
    return statistics.median(slow / statistics.mean(islice(own, 20)) for slow in rival)


def update_speedup(survey: Survey, printed: PrintedAlgorithm) -> float:
    """Per sample, with both at the cap. `printed` has seen the flight, and is shown more."""
    estimator, ratios = ours(survey, CAP), []
    survey.feed(estimator, slice(2000))
    for turn in range(ROUNDS):
        starts = 2000 + BLOCK * (5 * turn + np.arange(5))
        blocks = (partial(survey.feed, estimator, slice(start, start + BLOCK)) for start in starts)
        quick = statistics.mean(map(seconds, blocks)) / BLOCK
        rows = slice(4 * turn, 4 * turn + 4)
        more = survey.positions[rows], survey.times[-1] + survey.times[rows], survey.values[rows]
        ratios.append(seconds(partial(printed.update, *more)) / 4 / quick)
    return statistics.median(ratios)


def readout_ratios(survey: Survey) -> Array:
    """At 10,000 arbitrary points and on the grid, against one product of the same size."""
    estimator, random = survey.play(ours(survey, CAP), BLOCK), np.random.default_rng(0)
    points = random.uniform(0, 600, (GRID.cell_count, 2))
    tall, square = random.normal(size=(len(points), CAP)), random.normal(size=(CAP, CAP))
    works = (
        partial(np.matmul, tall, square, out=np.empty_like(tall)),
        partial(estimator.predict, points),
        partial(estimator.predict_grid, GRID),
    )
    times = np.array([[seconds(work) for work in works] for _ in range(3 * ROUNDS)])
    return np.median(times[:, 1:] / times[:, :1], axis=0)


def draw(results: list[Result], path: Path) -> None:
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    for name in dict.fromkeys(result.contender for result in results):
        own = sorted((r for r in results if r.contender == name), key=lambda r: r.cycle)
        axes.plot([r.cycle for r in own], [r.fit for r in own], "o-", label=name)
        for result in own:
            size, place = result.setting.split()[0], (result.cycle, result.fit)
            axes.annotate(size, place, xytext=(5, -10), textcoords="offset points", fontsize=8)
    axes.set(xscale="log", xlabel="Time per cycle (s)", ylabel="Fit (%)", ylim=(0, 100))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def compare(survey: Survey, picture: Path) -> None:
    run = partial(race, survey)
    results = [run("kfgp_ros", f"{cap} locations", ours(survey, cap), 60) for cap in CAPS]
    matched = shortest_window(survey, results[CAPS.index(CAP)].fit)
    for size in (*WINDOWS, matched):
        results.append(run("scikit-learn", f"{size} samples", ScikitWindow(survey.model, size), 2))
    results.append(best_tracker(survey))
    for count in (CAP, 2 * CAP):
        sparse = SparseGpytorch(survey.model, count)
        results.append(run("GPyTorch SGPR", f"{count} inducing points", sparse, 3))
    printed, first = PrintedAlgorithm(survey.model, CAP), len(survey.times) - PRINTED_SAMPLES
    results.append(run("Algorithm 2 as printed", f"{CAP} locations", printed, 3, first))

    print("| Contender | Setting | Fit (%) | In the band (%) | Cycle (ms) |\n|---|---|---|---|---|")
    print(*results, sep="\n")
    print(f"Update, against Algorithm 2: {update_speedup(survey, printed):.0f} times faster")
    at_points, on_grid = readout_ratios(survey)
    print(f"Readout, against the product: {at_points:.2f} at points, {on_grid:.2f} on the grid")
    print(f"Cycle, against {matched} samples: {cycle_speedup(survey, matched):.0f} times faster")
    draw(results, picture)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--survey", type=Path, help="a reference log's folder; else a new flight")
    parser.add_argument("--picture", type=Path, default=Path("output/compare.png"))
    arguments = parser.parse_args()
    with threadpool_limits(1):
        survey = read_survey(arguments.survey) if arguments.survey else fly_survey(0)
        compare(survey, arguments.picture)


if __name__ == "__main__":
    main()
