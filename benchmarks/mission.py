"""Planners against fixed patterns, and a model that is learned against one that is told.

Every row of a table has the same drones, flight time, fields and noise.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.cli.progress import Progress
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import cells_at
from kfgp_ros.logs.gridded import read_replay
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.loop import fly
from kfgp_ros.mission.outline import flat
from kfgp_ros.mission.recording import Frame
from kfgp_ros.mission.sensing import TrueField
from kfgp_ros.parameters import Parameters, find
from support import fences
from support.missions import least_distance, positions_of

CONFIG = Path(__file__).resolve().parents[1] / "config"

# The planner gets a new map every 4 s, not every second, which saves most of the computing.
COMMON = {"sim.duration": 300, "grid.rate": 0.25}
SCORES_PER_SECOND = 1 / 20
FIRST_SEED = 100  # the planner and the learner were tuned on lower ones
WIND_ERROR = 2.0
GOLDEN_ANGLE = np.pi * (3 - 5**0.5)

SWEEP = {"sim.flight": "lawnmower"}
WALK = {"sim.flight": "random_walk"}
VARIANCE = {"sim.flight": "commanded", "planner.mode": "variance"}
EDGE = {"sim.flight": "commanded", "planner.mode": "edge"}
PLANES = {"follower.min_speed": 15}

# The scales that LAAS's nephelae project uses for real clouds.
CLOUD_SCALES = {"model.space.length_scale": [80, 80, 60], "model.time.length_scale": 120}

Row = Callable[[Parameters], Parameters]


def told(*changes: dict[str, Any]) -> Row:
    return lambda truth: truth.changed({k: v for each in changes for k, v in each.items()})


def guessing(flight: dict[str, Any], learn: bool = True) -> Row:
    """The wind is off in a direction that turns with the seed; scales are doubled or halved."""

    def row(truth: Parameters) -> Parameters:
        seed, wind = truth["sim.seed"], np.array(truth["sim.wind"])
        wind[:2] += WIND_ERROR * np.array([f(GOLDEN_ANGLE * seed) for f in (np.cos, np.sin)])
        factor = 0.5 if seed % 2 else 2.0
        guess = {name: np.multiply(factor, truth[name]).tolist() for name in CLOUD_SCALES}
        guess |= {"model.wind": wind.tolist(), "model.learn": learn}
        guess["model.noise_variance"] = 2 * truth["sim.noise_variance"]
        # A lawnmower keeps the lanes that suit the field.
        guess["sim.lane_spacing"] = truth["sim.lane_spacing"] / factor
        return truth.changed(guess | flight)

    return row


def smooth_field() -> tuple[Parameters, dict[str, Row]]:
    grid = {"origin": [0, 0], "size": [600, 600], "resolution": 10}
    truth = Parameters({"robots": list("abcd"), "model.wind": [0.5, 0.2], "grid": grid})
    calm = {"model.wind": [0, 0], "sim.wind": truth["model.wind"]}
    rows = {"Random walk": told(WALK), "Lawnmower": told(SWEEP)}
    rows |= {"Planner, `variance`": told(VARIANCE), "Lawnmower, no wind model": told(SWEEP, calm)}
    for policy in find("memory.eviction").choices:
        memory = {"memory": {"max_locations": 60, "eviction": policy}}
        rows[f"Lawnmower, cap 60, `{policy}`"] = told(SWEEP, memory)
    return truth, rows


def made_up_cloud() -> tuple[Parameters, dict[str, Row]]:
    shipped = read_parameters(CONFIG / "cloud_mission.yaml")
    known = {f"model.{name}": shipped[f"sim.{name}"] for name in ("wind", "noise_variance")}
    return shipped.changed(known | CLOUD_SCALES | {"model.learn": False}), {
        "Planner, `edge`, learning": guessing(EDGE),
        "Planner, `edge`, keeping the guess": guessing(EDGE, learn=False),
        "Planner, `edge`, told": told(EDGE),
        "Lawnmower, learning": guessing(SWEEP),
        "Lawnmower, told": told(SWEEP),
    }


def planes(folder: Path) -> tuple[Parameters, dict[str, Row]]:
    """The drawn fence is a corridor along the wind, with a keep-out circle in the cloud's way."""
    corridor = [(-600, -700), (3400, 700), (3400, 1700), (-600, 300)]
    drawn = fences.saved(folder, fences.plan([corridor], [], [((1700, 700), 80, False)]))
    return made_up_cloud()[0], {
        "Multicopters, learning": guessing(EDGE),
        "Planes, learning": guessing(EDGE | PLANES),
        "Multicopters, told, in a drawn fence": told(EDGE, drawn),
        "Planes, told, in a drawn fence": told(EDGE, PLANES, drawn),
    }


def recorded_cloud(path: Path) -> tuple[Parameters, dict[str, Row]]:
    """Liquid water in g/m³, of which the grid has the layer at 680 m in its middle."""
    truth, rows = made_up_cloud()
    changes = {"sim.field": "file", "sim.file": str(path), "sim.noise_variance": 1e-4}
    changes |= {"model.variance": 0.0025, "model.noise_variance": 1e-4, "threshold": 0.1}
    changes |= {"grid.origin": [-180, -140, 680], "unit": "g/m3"}
    return truth.changed(changes), rows


def measure(parameters: Parameters, deviation: float) -> list[float]:
    """The error in units of `deviation`, the band's coverage, the overlap and the clearances."""
    replay, threshold = read_replay(parameters), parameters["threshold"]
    recording = fly(parameters, SCORES_PER_SECOND, replay=replay)
    score, true_field = recording.score(threshold), TrueField(parameters, replay)
    overlaps = [overlap(frame, true_field, threshold) for frame in recording.settled if threshold]
    positions = positions_of(recording)
    clearances = (
        Fence.from_parameters(parameters).depths(flat(positions)).min(),
        least_distance(positions),
    )
    return [score.error / deviation, score.coverage, np.mean(overlaps or [np.nan]), *clearances]


def overlap(frame: Frame, true_field: TrueField, threshold: float) -> float:
    """As in `Score`, but cloud that a wrong wind has let slip off the grid counts as missed."""
    mapped, actual = frame.band[1] > threshold, frame.truth.mean > threshold
    time = frame.truth.time
    whole = true_field.truth(true_field.own_grid(np.empty((0, 3)), time), time)
    is_off = np.isnan(cells_at(frame.truth.grid, frame.truth.mean, whole.points, np.nan))
    either = np.sum(mapped | actual) + np.sum(whole.mean[is_off] > threshold)
    return np.sum(mapped & actual) / either


def mean_and_error(samples: Array, digits: int) -> str:
    standard_error = samples.std(ddof=1) / len(samples) ** 0.5
    return f"{samples.mean():.{digits}f} ± {standard_error:.{digits}f}"


def print_table(title: str, truth: Parameters, rows: dict[str, Row], seeds: Iterable[int]) -> None:
    has_overlap, deviation = truth["threshold"] is not None, truth["model.variance"] ** 0.5
    headings = [
        title,
        "Error",
        "In the band (%)",
        *["IoU", "Nearest to the fence (m)", "To another (m)"] * has_overlap,
    ]
    print(f"| {' | '.join(headings)} |\n|{'---|' * len(headings)}")
    runs = [truth.changed(COMMON | {"sim.seed": seed}) for seed in seeds]
    for name, row in rows.items():
        scores = []
        with Progress(name) as progress:
            for run in runs:
                scores.append(measure(row(run), deviation))
                progress(len(scores) / len(runs))
        errors, coverages, overlaps, *clearances = np.array(scores).T
        cells = [name, mean_and_error(errors, 3), f"{100 * coverages.mean():.0f}"]
        cells += [
            mean_and_error(overlaps, 2),
            *(f"{each.min():.0f}" for each in clearances),
        ] * has_overlap
        print(f"| {' | '.join(cells)} |", flush=True)
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="at least 2 (default: 10)")
    parser.add_argument("--cumulus", type=Path, help="the recorded cumulus, for its table")
    parser.add_argument("--only", default="", help="only tables or rows with this in their name")
    options = parser.parse_args()
    seeds = range(FIRST_SEED, FIRST_SEED + max(options.seeds, 2))
    tables = {"Smooth field": smooth_field(), "Made-up cumulus": made_up_cloud()}
    if options.cumulus:
        tables["Recorded cumulus"] = recorded_cloud(options.cumulus)
    with tempfile.TemporaryDirectory() as folder:
        tables["Fixed wings"] = planes(Path(folder))
        for title, (truth, rows) in tables.items():
            if chosen := {name: row for name, row in rows.items() if options.only in title + name}:
                print_table(title, truth, chosen, seeds)
    print(f"{len(seeds)} seeds in {time.process_time():.0f} s of processor time")


if __name__ == "__main__":
    main()
