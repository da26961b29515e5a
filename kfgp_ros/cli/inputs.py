"""What `kfgp map` and `kfgp fit` share: the logs, the flags that describe them, the output."""

import argparse
import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from kfgp_ros.cli.ground import aloft
from kfgp_ros.cli.progress import Progress
from kfgp_ros.core.storage.atomic import remove_leftovers
from kfgp_ros.logs.checked import checked
from kfgp_ros.logs.extras import require
from kfgp_ros.logs.flight import Flight
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables import Track, read_tables
from kfgp_ros.logs.tables.errors import flag
from kfgp_ros.logs.tables.options import TableOptions, table_options
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.player import TABLE_OPTIONS

WARNING = "warning: "
_BAG_SUFFIXES = (".bag", ".mcap", ".db3", ".db3.zstd", ".mcap.zstd")
_TRACK_OPTIONS = {
    "offset": ("SECONDS", float, "Added to the track's times, to put them on the log's clock."),
    "gap": ("SECONDS", float, "The longest gap to interpolate across (default: five usual steps)."),
    "time": ("COLUMN", str, "The track's column of times, if it differs from the log's."),
    "time_unit": ("UNIT", str, "The unit of the track's times, if it differs from the log's."),
}


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "logs",
        nargs="+",
        type=Path,
        metavar="LOG",
        help="tables, workbooks, NetCDF, ICARTT, GPX, autopilots' logs or bags, as one fleet",
    )
    tables = parser.add_argument_group(
        "tables", "Needed only where a file leaves it open. A COLUMN is a name, or a number from 1."
    )
    for name, (placeholder, description) in TABLE_OPTIONS.items():
        tables.add_argument(flag(name), metavar=placeholder, help=description)
    track = parser.add_argument_group(
        "track",
        "Where the positions are in another file. --x, --lat and the like then describe it.",
    )
    track.add_argument(
        "--track",
        action="append",
        type=Path,
        metavar="FILE",
        help="A table, GPX or autopilot's log, joined by time: one for all logs, or one for each.",
    )
    for name, (placeholder, kind, description) in _TRACK_OPTIONS.items():
        track.add_argument(flag(f"track_{name}"), type=kind, metavar=placeholder, help=description)
    parser.add_argument_group("bags").add_argument(
        "--namespace", metavar="NAME", help="the node's, where the bag holds several fleets"
    )


def options_of(
    arguments: argparse.Namespace, parameters: Parameters, dimension: int | None
) -> TableOptions:
    flags = {name: getattr(arguments, name) for name in TABLE_OPTIONS}
    return table_options(flags, parameters, dimension)


def are_bags(paths: list[Path]) -> bool:
    for path in paths:
        if not path.exists():
            raise ValueError(f"there is no file {path}")
    bags = [
        path
        for path in paths
        if path.is_dir() or path.name.endswith(_BAG_SUFFIXES) or path.name == "metadata.yaml"
    ]
    if bags and len(bags) < len(paths):
        raise ValueError(f"{bags[0]} is a bag, and cannot be mixed with tables")
    if len({path.resolve() for path in bags}) < len(bags):
        raise ValueError("a bag is given twice")
    return bool(bags)


def read_flight(
    arguments: argparse.Namespace, parameters: Parameters, dimension: int | None
) -> Flight:
    """Prints how the logs were read. `dimension` is for tables; bags are read as the model says."""
    tracks = _tracks(arguments)
    if are_bags(arguments.logs):
        flight = _replayed(arguments, parameters)
    elif arguments.namespace is not None:
        raise ValueError("--namespace is for bags, not for tables")
    else:
        with Progress("reading") as progress:
            options = options_of(arguments, parameters, dimension)
            log = read_tables(arguments.logs, options, progress, tracks)
            log = aloft(log, arguments.logs, options, tracks)
        flight = Flight(_in_valid_range(log, parameters), parameters)
    posed = flight.parameters["robots"] if are_bags(arguments.logs) else ()
    flight = replace(flight, log=checked(flight.log, bool(parameters["gate.deviations"]), posed))
    print(*flight.log.describe(), sep="\n", flush=True)
    for text in flight.log.warnings:
        warn(text)
    told = flight.parameters
    labels = {name: told[name] for name in ("quantity", "unit") if told[name]}
    return replace(flight, log=replace(flight.log, **labels))


def check_output(output: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse now what would fail after the long work, or would destroy an input."""
    folder = output.resolve().parent
    if output.exists() and not output.is_file():
        raise ValueError(f"--output {output} is not a plain file")
    if not folder.is_dir():
        raise ValueError(f"cannot write {output}: there is no folder {folder}")
    if not os.access(folder, os.W_OK):
        raise ValueError(f"cannot write to the folder {folder}")
    if output.exists() and any(path and path.exists() and output.samefile(path) for path in inputs):
        raise ValueError(f"--output {output} is also an input, which would be lost")
    remove_leftovers(output)


def warn(text: str) -> None:
    sys.stdout.flush()
    print(f"{WARNING}{text}", file=sys.stderr)


def _in_valid_range(log: Log, parameters: Parameters) -> Log:
    name = "inputs.measurement.valid_range"
    ranges = [
        parameters.for_robot(source, name) or (-np.inf, np.inf) for source in log.source_names
    ]
    low, high = np.array(ranges)[log.sources].T
    outside = (log.values < low) | (log.values > high)
    if outside.all():
        raise ValueError(f"no reading lies within {name}; the first is {log.values[0]:g}")
    return log.without(outside, f"value is outside {name}")


def _tracks(arguments: argparse.Namespace) -> list[Track]:
    options = {name: getattr(arguments, f"track_{name}") for name in _TRACK_OPTIONS}
    given = {name: value for name, value in options.items() if value is not None}
    if not arguments.track:
        if given:
            raise ValueError(f"{flag(f'track_{min(given)}')} needs --track")
        return []
    if are_bags(arguments.logs) or any(are_bags([path]) for path in arguments.track):
        raise ValueError("--track is for tables; a bag's poses are those that `inputs.pose` names")
    check_output(arguments.output, arguments.track)
    return [Track(path, **given) for path in arguments.track]


def _replayed(arguments: argparse.Namespace, parameters: Parameters) -> Flight:
    for name in sorted(TABLE_OPTIONS.keys() - {"value"}):
        # With --at, they describe the table of points.
        if getattr(arguments, name) is not None and not getattr(arguments, "at", None):
            raise ValueError(
                f"{flag(name)} is for tables; a bag is read as `inputs` in --params says"
            )
    require("rosbags", "reading a bag")
    from kfgp_ros.logs.bags.one_robot import with_value
    from kfgp_ros.logs.bags.replay import replay_bags

    if arguments.value:
        parameters = with_value(parameters, arguments.logs, arguments.value)
    with Progress("replaying") as progress:
        return replay_bags(arguments.logs, parameters, arguments.namespace, progress)
