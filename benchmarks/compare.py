"""The estimator beside what users would pick instead: same data, one thread, one run.

A cycle is one second of four drones' samples, then the mean and variance on a 100 × 100 grid.
Install `benchmarks/requirements.txt` first.
"""

import argparse
import statistics
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from benchmarks.contenders.krls_tracker import KrlsTracker
from benchmarks.contenders.scikit_window import ScikitWindow
from benchmarks.contenders.sparse_gpytorch import SparseGpytorch
from benchmarks.timing import median_seconds, seconds
from kfgp_ros.core import FieldEstimator, Grid
from support.printed_algorithm import PrintedAlgorithm
from support.surveys import Survey, fly_survey, read_survey

CAP, CAPS = 300, (100, 300, 600)
WINDOWS, WINDOW_STEP = (300, 600, 1200, 2400), 50
GRID = Grid([0, 0], [600, 600], 6)
SAMPLES_PER_CYCLE, BLOCK = 20, 64

# The printed algorithm keeps only its last 300 samples' places, and a whole flight takes minutes.
PRINTED_SAMPLES = 700


@dataclass(frozen=True)
class Result:
    contender: str
    setting: str
    fit: float
    coverage: float
    cycle: float  # seconds


def ours(survey: Survey, cap: int) -> FieldEstimator:
    return FieldEstimator.from_parameters({"model": survey.model, "memory.max_locations": cap})


def race(
    survey: Survey, name: str, setting: str, contender: Any, cycles: int, first: int = 0
) -> Result:
    """Absorb the flight from sample `first` on, and time its last `cycles` seconds."""
    print(f"{name}, {setting}", file=sys.stderr)
    starts = range(
        len(survey.times) - cycles * SAMPLES_PER_CYCLE, len(survey.times), SAMPLES_PER_CYCLE
    )
    is_ours = isinstance(contender, FieldEstimator)
    step = SAMPLES_PER_CYCLE if is_ours else starts[0]
    for start in range(first, starts[0], step):
        survey.feed(contender, slice(start, min(start + step, starts[0])))
    read = (
        partial(contender.predict_grid, GRID)
        if is_ours
        else partial(contender.predict, GRID.points)
    )

    def cycle(start: int) -> None:
        survey.feed(contender, slice(start, start + SAMPLES_PER_CYCLE))
        read(survey.times[start + SAMPLES_PER_CYCLE - 1])

    times = [seconds(partial(cycle, start)) for start in starts]
    scores = survey.fit(contender), survey.coverage(contender)
    return Result(name, setting, *scores, statistics.median(times))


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


def update_speedup(survey: Survey, printed: PrintedAlgorithm) -> float:
    """Per sample, with both at the cap. `printed` has seen the flight, and is shown more."""
    estimator, half = ours(survey, CAP), len(survey.times) // 2
    survey.feed(estimator, slice(half))
    blocks = [slice(start, start + BLOCK) for start in range(half, 2 * half - BLOCK, BLOCK)]
    quick = statistics.median(seconds(partial(survey.feed, estimator, rows)) for rows in blocks)
    more = (survey.positions[:20], survey.times[-1] + survey.times[:20], survey.values[:20])
    slow = seconds(partial(printed.update, *more)) / 20
    print(f"Update per sample: {1e6 * quick / BLOCK:.0f} µs against {1e3 * slow:.0f} ms as printed")
    return slow / (quick / BLOCK)


def readout_ratios(survey: Survey) -> tuple[float, float]:
    """At 10,000 arbitrary points and on the grid, against one product of the same size."""
    estimator, random = survey.play(ours(survey, CAP)), np.random.default_rng(0)
    points = random.uniform(0, 600, (GRID.cell_count, 2))
    tall, square = random.normal(size=(len(points), CAP)), random.normal(size=(CAP, CAP))
    product = median_seconds(partial(np.matmul, tall, square, out=np.empty_like(tall)), 21)
    print(f"The product takes {1e3 * product:.0f} ms")
    return (
        median_seconds(partial(estimator.predict, points), 21) / product,
        median_seconds(partial(estimator.predict_grid, GRID), 21) / product,
    )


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
    own = results[CAPS.index(CAP)]
    matched = shortest_window(survey, own.fit)
    for window in (*WINDOWS, matched):
        results.append(
            run("scikit-learn", f"{window} samples", ScikitWindow(survey.model, window), 3)
        )
    cycle_speedup = results[-1].cycle / own.cycle
    results.append(best_tracker(survey))
    for count in (CAP, 2 * CAP):
        sparse = SparseGpytorch(survey.model, count)
        results.append(run("GPyTorch SGPR", f"{count} inducing points", sparse, 3))
    printed, first = PrintedAlgorithm(survey.model, CAP), len(survey.times) - PRINTED_SAMPLES
    results.append(run("Algorithm 2 as printed", f"{CAP} locations", printed, 3, first))

    print("| Contender | Setting | Fit (%) | Inside the 95 % band (%) | Cycle (ms) |")
    print("|---|---|---|---|---|")
    for r in results:
        print(
            f"| {r.contender} | {r.setting} | {r.fit:.1f} | {r.coverage:.1f} | {1e3 * r.cycle:.0f} |"
        )
    print(f"Update, against Algorithm 2: {update_speedup(survey, printed):.0f} times faster")
    print(
        "Readout, against the product: {:.2f} at points, {:.2f} on the grid".format(
            *readout_ratios(survey)
        )
    )
    print(f"Cycle, against a window of {matched}: {cycle_speedup:.0f} times faster")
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
