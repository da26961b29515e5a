"""`kfgp map`: a log and a model in, a map out."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from kfgp_ros.cli import inputs
from kfgp_ros.cli.progress import Progress
from kfgp_ros.core.atomic import replacing
from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.field_map import FieldMap
from kfgp_ros.core.mapper import InnovationMonitor
from kfgp_ros.core.outliers import left_out
from kfgp_ros.intake.topics import validate
from kfgp_ros.logs.extras import require
from kfgp_ros.logs.flight import Flight, Rerun, map_at_points, maps_on_grid
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps import coverage
from kfgp_ros.logs.maps.arrays import write_csv, write_npz
from kfgp_ros.logs.maps.netcdf import write_netcdf
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.logs.tables import read_points

_WRITERS = {".csv": write_csv, ".npz": write_npz, ".nc": write_netcdf}
_PICTURES = (".png", ".gif")
_FRAMES = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--params",
        type=Path,
        required=True,
        metavar="FILE",
        help="the node's parameter file; `kfgp fit` writes one",
    )
    parser.add_argument(
        "--output", type=Path, required=True, metavar="OUT", help=".csv, .npz, .nc, .png or .gif"
    )
    parser.add_argument(
        "--at", type=Path, metavar="POINTS", help="a table of places, and perhaps times, to predict"
    )
    inputs.add_log_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    output, kind = arguments.output, _checked_kind(arguments)
    inputs.check_output(output, [*arguments.logs, arguments.params, arguments.at])
    parameters = read_parameters(arguments.params)
    has_own_grid = parameters["grid.origin"] and parameters["grid.size"]
    validate(parameters, with_grid=bool(has_own_grid))
    flight = inputs.read_flight(arguments, parameters, parameters.dimension)
    maps, rerun = _at_points(flight, arguments) if arguments.at else _on_grid(flight, kind)
    with replacing(output) as scratch:
        _write(scratch, kind, maps, flight.log)
    if rerun.outliers:
        inputs.warn(f"{left_out(np.array(rerun.outliers))}; gate.deviations: 0 keeps them")
    _report(rerun.mapper.estimator)
    shape = " x ".join(map(str, maps[-1].shape[::-1]))
    print(f"Wrote {output}: {shape} {'points' if arguments.at else 'cells'}")


def _checked_kind(arguments: argparse.Namespace) -> str:
    kind = arguments.output.suffix.lower()
    if kind in _PICTURES:
        if arguments.at:
            raise ValueError("with --at, --output must end in .csv, .npz or .nc")
        require("matplotlib", "drawing a picture")
    elif kind not in _WRITERS:
        raise ValueError(f"--output {arguments.output} must end in .csv, .npz, .nc, .png or .gif")
    if arguments.at and not arguments.at.exists():
        raise ValueError(f"there is no file {arguments.at}")
    return kind


def _on_grid(flight: Flight, kind: str) -> tuple[list[FieldMap], Rerun]:
    log, parameters = flight.log, flight.parameters
    grid = coverage.covering(log.positions, parameters)
    if parameters["grid.follow"] == "none" and not coverage.share_inside(log.positions, grid):
        inputs.warn("no sample lies in the grid; without grid.origin and grid.size it covers all")
    if kind in _PICTURES:
        grid = coverage.flattened(grid, log.positions)
    moments = np.linspace(log.times[-1], log.times[0], _FRAMES if kind == ".gif" else 1)
    with Progress("mapping") as progress:
        return maps_on_grid(flight, grid, np.unique(moments).tolist(), progress)


def _at_points(flight: Flight, arguments: argparse.Namespace) -> tuple[list[FieldMap], Rerun]:
    log = flight.log
    options = inputs.options_of(arguments, flight.parameters, log.dimension)
    points = read_points(arguments.at, replace(options, datum=log.datum))
    print(*points.notes, sep="\n")
    if points.times is not None and points.dated != log.dated:
        dated, plain = (arguments.at, "the log") if points.dated else ("the log", arguments.at)
        raise ValueError(f"{dated} has dates, but {plain} has times without a date")
    with Progress("mapping") as progress:
        field, rerun = map_at_points(flight, points.positions, points.times, progress)
    return [field], rerun


def _write(path: Path, kind: str, maps: list[FieldMap], log: Log) -> None:
    if kind in _WRITERS:
        _WRITERS[kind](path, maps[-1], log)
        return
    from kfgp_ros.plotting.maps import write_gif, write_png

    if kind == ".png":
        write_png(path, maps[-1], log)
    else:
        with Progress("drawing") as progress:
            write_gif(path, maps, log, progress)


def _report(estimator: FieldEstimator) -> None:
    for source, (offset, variance) in sorted(estimator.offsets().items()):
        print(f"offset of {source!r}: {offset:+.3g} +- {variance**0.5:.2g}")
    monitor = InnovationMonitor()
    monitor.add(estimator.squared_innovations, estimator.sample_count)
    if monitor.verdict:
        inputs.warn(
            f"the mean squared innovation is {monitor.mean:.3g}, not 1, so {monitor.verdict}. "
            "`kfgp fit` tunes them"
        )
