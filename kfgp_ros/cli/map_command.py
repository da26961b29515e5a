"""`kfgp map`: a log in, a map out."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timezone
from functools import partial
from pathlib import Path

import numpy as np

from kfgp_ros.cli import inputs, map_report, map_section, map_summary
from kfgp_ros.cli.map_model import learned, read_modelled
from kfgp_ros.cli.progress import Progress
from kfgp_ros.cli.sensor import add_sensor_arguments, with_sensor
from kfgp_ros.cli.transcript import Transcript, transcribed
from kfgp_ros.cli.unmodelled import add_dimension_argument, require_room_for_grid
from kfgp_ros.core.answers.hindsight import summary_in_hindsight
from kfgp_ros.core.answers.summary import checked_threshold
from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.mapper import InnovationMonitor
from kfgp_ros.core.maps.doubts import doubts
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.maps.hindsight import forgotten_share
from kfgp_ros.core.maps.placement import covering
from kfgp_ros.core.screening.glitches import left_out
from kfgp_ros.core.storage.atomic import replacing
from kfgp_ros.logs.extras import require
from kfgp_ros.logs.flight import (
    Flight,
    Rerun,
    map_at_moment,
    map_at_points,
    map_of_flight,
    maps_on_grid,
)
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps import when
from kfgp_ros.logs.maps.arrays import write_csv, write_npz
from kfgp_ros.logs.maps.geotiff import check_placeable, write_geotiff
from kfgp_ros.logs.maps.netcdf import write_netcdf
from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.logs.maps.vectors import write_geojson, write_kml
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.logs.stored_map import StoredMap, is_checkpoint
from kfgp_ros.logs.tables import read_points
from kfgp_ros.logs.tables.points import Points
from kfgp_ros.parameters import Parameters

_GEOTIFF = (".tif", ".tiff")
_WRITERS = {".csv": write_csv, ".npz": write_npz, ".nc": write_netcdf}
_WRITERS |= dict.fromkeys(_GEOTIFF, write_geotiff)
_ZONES = {".geojson": write_geojson, ".kml": write_kml}
_WRITERS |= _ZONES
_PICTURES = (".png", ".gif")
_REPORT = ".html"
_KINDS = ".csv, .npz, .nc, .tif, .geojson, .kml, .html, .png or .gif"
_FRAMES = 40
_MUCH_FORGOTTEN = 0.4

# From places to their maps, and the estimator that made those.
_Mapping = Callable[[Grid | Points], tuple[list[FieldMap], FieldEstimator]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="OUT", help=_KINDS)
    add(
        "--params",
        type=Path,
        metavar="FILE",
        help="the node's parameter file (default: learn the model from the log)",
    )
    add("--when", default=when.LAST, metavar="WHEN", help=when.HELP)
    add(
        "--at", type=Path, metavar="POINTS", help="a table of places, and perhaps times, to predict"
    )
    add(
        "--threshold",
        type=float,
        metavar="T",
        help="print the size of the region above T, the field's total, and the peaks",
    )
    map_section.add_argument(parser)
    add_dimension_argument(parser)
    add_sensor_arguments(parser)
    inputs.add_log_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    output, kind = arguments.output, _checked_kind(arguments)
    inputs.check_output(output, [*arguments.logs, arguments.params, arguments.at])
    when.check(arguments.when)
    path = arguments.params
    given = read_parameters(path) if path else Parameters({"model.learn": True})
    _settle_threshold(arguments, given, kind)
    map_section.checked_ends(arguments)
    is_stored = any(map(is_checkpoint, arguments.logs))
    with transcribed() as said:
        (_map_checkpoint if is_stored else _map_log)(arguments, given, kind, said)


def _map_log(arguments: argparse.Namespace, given: Parameters, kind: str, said: Transcript) -> None:
    flight = read_modelled(arguments, with_sensor(given, arguments))
    is_learned, is_fitted, reading = given["model.learn"], None, said.lines
    # All that can be refused comes before the long work.
    _check_suits(flight.log, arguments, kind)
    moment = _moment(arguments, flight.log)
    points = _points(arguments, flight) if arguments.at else None
    if is_learned:
        if not points:
            require_room_for_grid(flight.log, flight.parameters)
        flight, is_fitted = learned(flight)
    reruns: list[Rerun] = []

    def mapped(where: Grid | Points) -> tuple[list[FieldMap], FieldEstimator]:
        with Progress("mapping") as progress:
            maps, rerun = _maps(flight, arguments.when, moment, where, kind, progress)
        if not reruns:
            _report(rerun, is_learned)
            if arguments.when == when.LAST and kind != ".gif" and not np.ndim(maps[-1].time):
                _report_forgotten(rerun, flight.log)
        reruns.append(rerun)
        return maps, rerun.mapper.estimator

    where = points or _grid(flight, arguments.when)
    report = partial(map_report.write_of_log, arguments, flight, where, is_fitted, reading, said)
    _output(arguments, kind, flight, where, mapped, is_learned, report)


def _map_checkpoint(
    arguments: argparse.Namespace, given: Parameters, kind: str, said: Transcript
) -> None:
    if len(arguments.logs) > 1:
        raise ValueError("a checkpoint is mapped by itself; give it alone")
    stored = StoredMap.read(arguments.logs[0], given)
    flight, estimator = Flight(stored.log, given), stored.estimator
    time = _moment(arguments, stored.log, warns=False)
    if arguments.when == when.FLIGHT or (time is not None and time < stored.log.times[-1]):
        raise ValueError("a checkpoint holds no earlier maps; for those, map the node's record")
    _check_suits(stored.log, arguments, kind)

    def mapped(where: Grid | Points) -> tuple[list[FieldMap], FieldEstimator]:
        if isinstance(where, Grid):
            return [estimator.map(where, time)], estimator
        return [estimator.map(where.positions, where.times if time is None else time)], estimator

    where = _points(arguments, flight) if arguments.at else stored.grid(given)
    report = partial(map_report.write_of_checkpoint, arguments, estimator, said)
    _output(arguments, kind, flight, where, mapped, estimator.is_learning, report)


def _output(
    arguments: argparse.Namespace,
    kind: str,
    flight: Flight,
    where: Grid | Points,
    mapped: _Mapping,
    is_learned: bool,
    write_report: Callable[[Path, Sheet], None],
) -> None:
    levels, history, shown = flight.parameters["grid.quantiles"], _history(arguments), where
    if isinstance(where, Grid) and kind in _PICTURES and not arguments.section:
        shown = covering.flattened(where, flight.log.positions)
    maps, estimator = mapped(shown)
    sheets = [Sheet(field, flight.log, levels, arguments.when, history) for field in maps]
    if arguments.threshold is not None:
        # A picture shows a slice, but the figures are of the whole volume.
        whole = maps[-1] if shown is where else mapped(where)[0][-1]
        summary = summary_in_hindsight(estimator, whole, arguments.threshold, is_learned)
        sheets[-1] = replace(sheets[-1], summary=summary)
        print(*map_summary.described(sheets[-1]), sep="\n")
    with replacing(arguments.output) as scratch:
        if arguments.section:
            section = map_section.placed(sheets[-1], map_section.checked_ends(arguments))
            cut = replace(sheets[-1], field=mapped(Points(section.points))[0][-1])
            map_section.write_section(scratch, cut, section)
        elif kind == _REPORT:
            write_report(scratch, sheets[-1])
        else:
            _write(scratch, kind, sheets)
    shape = " x ".join(map(str, maps[-1].shape[::-1]))
    print(f"Wrote {arguments.output}: {shape} {'points' if arguments.at else 'cells'}")


def _checked_kind(arguments: argparse.Namespace) -> str:
    kind = arguments.output.suffix.lower()
    if kind not in (*_WRITERS, *_PICTURES, _REPORT):
        raise ValueError(f"--output {arguments.output} must end in {_KINDS}")
    if arguments.at and kind in (*_PICTURES, *_GEOTIFF, *_ZONES, _REPORT):
        raise ValueError("with --at, --output must end in .csv, .npz or .nc")
    if arguments.at and not arguments.at.exists():
        raise ValueError(f"there is no file {arguments.at}")
    if kind == ".gif" and arguments.when != when.LAST:
        raise ValueError("a .gif shows the flight as it went; for --when, write a .png")
    if kind in _PICTURES:
        require("matplotlib", "drawing a picture")
    if kind in _GEOTIFF:
        require("rasterio", "writing a GeoTIFF")
    if kind in _ZONES:
        require("contourpy", "outlining zones")
    return kind


def _settle_threshold(arguments: argparse.Namespace, given: Parameters, kind: str) -> None:
    """Zones and reports can take the parameter file's in place of the flag's."""
    if arguments.threshold is None and kind in (*_ZONES, _REPORT):
        if given["threshold"] is None and kind in _ZONES:
            raise ValueError(f"a {kind} file shows the zones above a level; give --threshold")
        arguments.threshold = given["threshold"]
    if arguments.threshold is not None:
        checked_threshold(arguments.threshold)
        if arguments.at:
            raise ValueError("--threshold sums up a grid, so it cannot go with --at")


def _check_suits(log: Log, arguments: argparse.Namespace, kind: str) -> None:
    if kind in (*_GEOTIFF, *_ZONES):
        check_placeable(log, "a GeoTIFF" if kind in _GEOTIFF else f"a {kind} file")
    if arguments.section:
        map_section.check_volume(log)


def _moment(arguments: argparse.Namespace, log: Log, warns: bool = True) -> float | None:
    if arguments.when in (when.LAST, when.FLIGHT):
        return None
    moment = when.moment_of(arguments.when, log, arguments.time_zone, arguments.date_order)
    if warns and not log.times[0] <= moment <= log.times[-1]:
        inputs.warn(
            f"--when is {when.describe_time(moment, log)}, outside the log's "
            f"{when.describe_span(log)}; --when +60 counts from its start"
        )
    return moment


def _points(arguments: argparse.Namespace, flight: Flight) -> Points:
    log = flight.log
    options = inputs.options_of(arguments, flight.parameters, log.dimension)
    points = read_points(arguments.at, replace(options, datum=log.datum))
    print(*points.notes, sep="\n")
    if points.times is not None and arguments.when != when.LAST:
        inputs.warn(f"--when takes the place of the times in {arguments.at}")
    elif points.times is not None and points.dated != log.dated:
        dated, plain = (arguments.at, "the log") if points.dated else ("the log", arguments.at)
        raise ValueError(f"{dated} has dates, but {plain} has times without a date")
    return points


def _maps(
    flight: Flight,
    asked: str,
    moment: float | None,
    places: Grid | Points,
    kind: str,
    progress: Progress,
) -> tuple[list[FieldMap], Rerun]:
    log = flight.log
    where = places.positions if isinstance(places, Points) else places
    if asked == when.FLIGHT:
        field, rerun = map_of_flight(flight, where, progress)
    elif moment is not None:
        field, rerun = map_at_moment(flight, where, moment, progress)
    elif isinstance(places, Grid):
        moments = np.linspace(log.times[-1], log.times[0], _FRAMES if kind == ".gif" else 1)
        return maps_on_grid(flight, places, np.unique(moments).tolist(), progress)
    else:
        field, rerun = map_at_points(flight, places.positions, places.times, progress)
    return [field], rerun


def _grid(flight: Flight, asked: str) -> Grid:
    log, parameters = flight.log, flight.parameters
    moves = parameters["grid.follow"] != "none"
    if moves and asked == when.FLIGHT:  # no one place of a moving grid holds the flight
        parameters = parameters.changed({"grid.origin": None, "grid.size": None})
    try:
        grid = covering.covering(log.positions, parameters)
    except ValueError:  # too fine for the learned scales; a learning node would coarsen it
        grid = covering.covering(log.positions, parameters.changed({"model.learn": True}))
    if not moves and not covering.share_inside(log.positions, grid):
        inputs.warn("no sample lies in the grid; without grid.origin and grid.size it covers all")
    return grid


def _history(arguments: argparse.Namespace) -> str:
    """Without folders, which would tell of the user's computer."""
    words = [path.name for path in arguments.logs]
    words += ["--params", arguments.params.name] if arguments.params else []
    now = datetime.now(timezone.utc)
    return f"{now:%Y-%m-%dT%H:%M:%SZ} kfgp map {' '.join(words)} --when {arguments.when}"


def _write(path: Path, kind: str, sheets: list[Sheet]) -> None:
    if kind in _WRITERS:
        _WRITERS[kind](path, sheets[-1])
        return
    from kfgp_ros.plotting.maps import write_gif, write_png

    if kind == ".png":
        write_png(path, sheets[-1])
    else:
        with Progress("drawing") as progress:
            write_gif(path, sheets, progress)


def _report(rerun: Rerun, is_learned: bool) -> None:
    estimator = rerun.mapper.estimator
    if rerun.outliers:
        inputs.warn(f"{left_out(np.array(rerun.outliers))}; gate.deviations: 0 keeps them")
    if advice := estimator.memory_report["advice"]:
        inputs.warn(advice)
    for doubt in doubts(estimator, rerun.fed):
        inputs.warn(doubt)
    for source, (offset, variance) in sorted(estimator.offsets().items()):
        print(f"offset of {source!r}: {offset:+.3g} +- {variance**0.5:.2g}")
    monitor = InnovationMonitor()
    monitor.add(estimator.squared_innovations, estimator.sample_count)
    finding = f"the mean squared innovation is {monitor.mean:.3g}, not 1, so"
    if monitor.verdict and not is_learned:
        inputs.warn(f"{finding} {monitor.verdict}. `model.learn: true` learns them")
    elif monitor.verdict and monitor.mean > 1:
        inputs.warn(f"{finding} the map's band is too narrow. `kfgp fit` scores the model")


def _report_forgotten(rerun: Rerun, log: Log) -> None:
    share = forgotten_share(rerun.mapper.estimator, log)
    if share > _MUCH_FORGOTTEN:
        print(
            f"This is the field at the last sample, when {100 * share:.0f} % of what the flight "
            "saw has faded or drifted away. `--when flight` maps all of it."
        )
