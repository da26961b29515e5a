"""How time and memory grow at ten times the samples, the grid and the cap."""

import statistics
import tracemalloc
from functools import partial

import numpy as np

from benchmarks.timing import median_seconds, seconds
from kfgp_ros.core import FieldEstimator, Grid
from support.surveys import SURVEY_MODEL

BLOCK = 64

# Samples, grid cells along one side, and the cap.
CASES = {
    "Base": (5_000, 100, 300),
    "10 × the samples": (50_000, 100, 300),
    "10 × the cells": (5_000, 316, 300),
    "A cap of 1,000": (5_000, 100, 1_000),
    "10 × the cap": (5_000, 100, 3_000),
}


def measure(samples: int, side: int, cap: int) -> tuple[float, float, float, float]:
    """Seconds per sample and per grid at the end of the run; bytes held, and at the peak."""
    random, width = np.random.default_rng(0), 600 * (cap / 300) ** 0.5
    grid = Grid([0, 0], [width, width], width / side)
    estimator = FieldEstimator.from_parameters({"model": SURVEY_MODEL, "memory.max_locations": cap})

    def absorb(count: int) -> None:
        # Every sample is at a fresh, scattered place, which is the dearest case.
        positions = random.uniform(0, width, (count, 2))
        times = (estimator.sample_count + np.arange(count)) / 20
        values = np.sin(positions.sum(axis=1) / 50 + times / 100) + random.normal(0, 0.1, count)
        estimator.update(positions, times, values)

    absorb(samples)
    assert len(estimator.locations) >= 0.95 * cap
    update = statistics.mean(seconds(partial(absorb, BLOCK)) for _ in range(12)) / BLOCK
    readout = median_seconds(partial(estimator.predict_grid, grid), 5)
    tracemalloc.start()
    absorb(BLOCK)
    held = tracemalloc.get_traced_memory()[0]
    absorb(BLOCK)
    estimator.predict_grid(grid)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return update, readout, held, peak


def main() -> None:
    print(
        "| Case | Update (µs a sample) | Grid (ms) | Held (MB) | Peak (MB) |\n|---|---|---|---|---|"
    )
    base = None
    for name, case in CASES.items():
        figures = np.array(measure(*case)) * [1e6, 1e3, 1e-6, 1e-6]
        base = figures if base is None else base
        cells = (f"{f:,.0f} (× {f / b:.1f})" for f, b in zip(figures, base, strict=True))
        print("|", name, "|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
