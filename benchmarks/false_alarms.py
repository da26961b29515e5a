"""How often the checks of sources name a healthy one, and how often a fault that is put in.

Each log is checked twice: second by second as in the node, and whole as by `kfgp map`.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from kfgp_ros.core.screening.glitches import glitches
from kfgp_ros.intake.checks.positions import PositionCheck
from kfgp_ros.intake.checks.watch import Watch
from kfgp_ros.logs.checked import checked
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.logs.tables import TableOptions, read_tables
from kfgp_ros.mission.loop import fly
from kfgp_ros.mission.sensing import TrueField

CONFIG = Path(__file__).resolve().parents[1] / "config"
RESPONSE_TIMES = (3, 30, 120)

Logs = Iterator[tuple[str, Log]]


def missions(seeds: range) -> Logs:
    for name in ("adaptive", "cloud_mission"):
        for seed in seeds:
            flight = ("commanded", "lawnmower", "random_walk")[seed % 3]
            changes = {"sim.seed": seed, "sim.flight": flight, "sim.duration": 240}
            changes |= {"grid.rate": 0.1, "model.learn": False}
            parameters = read_parameters(CONFIG / f"{name}.yaml").changed(changes)
            tracks = np.array(list(fly(parameters, 1e-3).tracks.values())).swapaxes(0, 1)
            tracks = tracks[:: round(1 / parameters["sim.sample_rate"] / tracks[1, 0, 0])]
            field, robots = TrueField(parameters), parameters["robots"]
            values = np.concatenate([field.readings(each[:, 1:], each[0, 0]) for each in tracks])
            rows, sources = tracks.reshape(-1, 4), np.tile(np.arange(len(robots)), len(tracks))
            places = rows[:, 1 : 1 + parameters.dimension]
            yield f"{name} {seed}", Log(places, rows[:, 0], values, 0 * values, sources, robots)


def folder(data: Path, *patterns: str) -> Logs:
    for path in sorted(path for pattern in patterns for path in data.glob(pattern)):
        yield str(path.relative_to(data)), read_tables(path, TableOptions(value="value"))


def slowed(log: Log, response_time: float) -> Log:
    """As a slow sensor would have read it, with the same noise."""
    values, random = log.values.copy(), np.random.default_rng(0)
    for source in range(len(log.source_names)):
        rows = np.flatnonzero(log.sources == source)
        noise = np.median(np.abs(np.diff(values[rows], 2))) / 1.65
        values[rows[0]] = values[rows[:5]].mean()
        for before, row in pairwise(rows):
            kept = np.exp((log.times[before] - log.times[row]) / response_time)
            values[row] += kept * (values[before] - values[row])
        values[rows] += random.normal(0, noise, len(rows))
    return replace(log, values=values)


def alarms(log: Log) -> tuple[set[tuple[str, str]], tuple[str, ...]]:
    """The node's, as source and kind, and the command's."""
    watch, live = Watch(lambda _: PositionCheck((0.0,) * log.dimension)), set()
    seconds = np.flatnonzero(np.diff(np.floor(log.times))) + 1
    for rows in np.split(np.arange(len(log)), seconds):
        watch.faults(log.named(rows))
        live |= {(name, kind) for name, kinds in watch.findings().items() for kind in kinds}
    return live, checked(log).warnings


def _held(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    return values[np.searchsorted(times, times - times % 5)]


# Each changes the first source's values, given its times from 0. The field stands on a background.
FAULTS: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "0 in seven polls of eight": lambda t, v: v * (np.arange(len(v)) % 8 == 0),
    "0 for half a minute": lambda t, v: v * (np.abs(t - t[-1] / 2) > 15),
    "100 times the others": lambda t, v: 100 * v,
    "100 times its past": lambda t, v: v * np.where(t > t[-1] / 2, 100, 1),
    "warms up by 10 deviations": lambda t, v: v + 10 * v.std() * np.exp(-t / 20),
    "saturates in 5 % of readings": lambda t, v: np.minimum(v, np.quantile(v, 0.95)),
    "holds values for 5 s": _held,
    "sticks for a minute": lambda t, v: np.where(np.abs(t - t[-1] / 2) < 30, np.median(v), v),
}


def with_fault(log: Log, name: str) -> Log:
    values, rows = log.values + 100 * log.values.std(), np.flatnonzero(log.sources == 0)
    positions = log.positions.copy()
    if name in FAULTS:
        values[rows] = FAULTS[name](log.times[rows] - log.times[rows[0]], values[rows])
    else:
        later = rows[2 * len(rows) // 3 :]
        positions[later] = positions[later[0]]
    return replace(log, values=values, positions=positions)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", help="the folder of flights and surveys")
    parser.add_argument("--seeds", type=int, nargs=2, default=(200, 212), help="from, and below")
    arguments = parser.parse_args()
    groups = {"Shipped missions": list(missions(range(*arguments.seeds)))}
    if data := arguments.data:
        groups["Flights"] = list(folder(data, "flights/*/log.csv.gz"))
        groups["Surveys"] = list(folder(data, "surveys/*/log.csv.gz"))
    simulated = [each for logs in groups.values() for each in logs]
    if data:
        groups["Real logs"] = list(folder(data, "dijon/log.csv.gz", "legs/*.csv.gz"))
        humidity = read_tables(data / "dijon/gps_log.csv.gz", TableOptions(value="rh_percent"))
        groups["Real logs"].append(("dijon's humidity", humidity))
    groups["Simulated ones, with slow sensors"] = [
        (f"{name}, {seconds} s", slowed(log, seconds))
        for name, log in simulated
        for seconds in RESPONSE_TIMES
    ]
    details = []
    print("| Logs | Sources | Hours | Alarms live | In `kfgp map` | Readings taken for glitches |")
    print("|---|---|---|---|---|---|")
    for group, logs in groups.items():
        counts, hours = Counter[str](), 0.0
        for name, log in logs:
            (live, whole), wild = alarms(log), int(glitches(log.named(slice(None))).sum())
            counts.update(
                sources=len(log.source_names), live=len(live), whole=len(whole), wild=wild
            )
            hours += len(log.source_names) * log.duration / 3600
            details += [f"{name}: {sorted(live)} {whole} {wild}"] * bool(live or whole or wild)
        cells = counts["sources"], f"{hours:.1f}", counts["live"], counts["whole"], counts["wild"]
        print(f"| {group} |", " | ".join(map(str, cells)), "|", flush=True)
    print(
        "",
        *details,
        "",
        "| Fault | Logs | Named live | In `kfgp map` |",
        "|---|---|---|---|",
        sep="\n",
    )
    for fault in (*FAULTS, "position freezes"):
        logs = [log for _, log in simulated if "others" not in fault or len(log.source_names) > 1]
        found = np.array([[*map(bool, alarms(with_fault(log, fault)))] for log in logs])
        print(
            f"| {fault} | {len(logs)} |", " | ".join(map(str, found.sum(axis=0))), "|", flush=True
        )


if __name__ == "__main__":
    main()
