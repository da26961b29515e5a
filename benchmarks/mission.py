"""Planners against fixed patterns, and the map against the wind model and the eviction policy.

Every row of a table has the same drones, flight time, fields and noise.
"""

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.cli.progress import Progress
from kfgp_ros.core.linalg import Array
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.mission.loop import fly
from kfgp_ros.parameters import Parameters, find

CONFIG = Path(__file__).resolve().parents[1] / "config"
FIELDS = {"Smooth field": "adaptive.yaml", "Cloud": "cloud_mission.yaml"}

# The planner gets a new map every 4 s, not every second, which saves most of the computing.
COMMON = {"sim.duration": 300, "grid.rate": 0.25}
SCORES_PER_SECOND = 1 / 20
TIGHT_CAP = 60


def variants(parameters: Parameters) -> dict[str, dict[str, Any]]:
    """The first is the one that the errors are compared with."""
    sweep, wind = {"sim.flight": "lawnmower"}, parameters["model.wind"]
    rows: dict[str, dict[str, Any]] = {
        "Random walk": {"sim.flight": "random_walk"},
        "Random walk, turns under 90°": {"sim.flight": "random_walk", "sim.walk_turn": np.pi / 2},
        "Lawnmower": sweep,
        "Planner, `variance`": {"sim.flight": "commanded", "planner.mode": "variance"},
    }
    if parameters["threshold"] is not None:
        rows["Planner, `edge`"] = {"sim.flight": "commanded", "planner.mode": "edge"}
    rows["Lawnmower, no wind model"] = sweep | {"model.wind": [0] * len(wind), "sim.wind": wind}
    for policy in find("memory.eviction").choices:
        memory = {"max_locations": TIGHT_CAP, "eviction": policy}
        rows[f"Lawnmower, cap {TIGHT_CAP}, `{policy}`"] = sweep | {"memory": memory}
    return rows


def measure(parameters: Parameters) -> list[float]:
    """The error in prior standard deviations, the band's coverage and the overlap."""
    score = fly(parameters, SCORES_PER_SECOND).score(parameters["threshold"])
    return [score.error / parameters["model.variance"] ** 0.5, score.coverage, score.overlap]


def mean_and_error(samples: Array, form: str, digits: int) -> str:
    standard_error = samples.std(ddof=1) / len(samples) ** 0.5
    return f"{samples.mean():{form}.{digits}f} ± {standard_error:.{digits}f}"


def print_table(title: str, results: dict[str, Array]) -> None:
    """Each result is (seeds, 3). Changes are paired by seed."""
    baseline = next(iter(results.values()))
    has_overlap = bool(np.isfinite(baseline[:, 2]).all())
    headings = [title, "Error", "Against the walk (%)", "In the band (%)", *["IoU"] * has_overlap]
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    for name, scores in results.items():
        errors, coverages, overlaps = scores.T
        changes = 100 * (errors - baseline[:, 0]) / baseline[:, 0].mean()
        cells = [name, mean_and_error(errors, "", 3)]
        cells.append("" if scores is baseline else mean_and_error(changes, "+", 0))
        cells += [f"{100 * coverages.mean():.0f}", *[mean_and_error(overlaps, "", 2)] * has_overlap]
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="at least 2 (default: 10)")
    seeds = range(max(parser.parse_args().seeds, 2))
    for title, file in FIELDS.items():
        parameters, results = read_parameters(CONFIG / file).changed(COMMON), {}
        rows = variants(parameters)
        with Progress(title) as progress:
            for name, changes in rows.items():
                runs = [parameters.changed(changes | {"sim.seed": seed}) for seed in seeds]
                results[name] = np.array([measure(run) for run in runs])
                progress(len(results) / len(rows))
        print_table(title, results)
    print(f"{len(seeds)} seeds in {time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
