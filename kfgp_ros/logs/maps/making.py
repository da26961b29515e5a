"""Runs a flight through the filter, and reads maps off it."""

from collections.abc import Iterator, Sequence

import numpy as np

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.following import followed
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array
from kfgp_ros.logs.flight import Flight, Progress
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps.coverage import is_placed
from kfgp_ros.logs.maps.field_map import FieldMap


def maps_on_grid(
    flight: Flight, grid: Grid, moments: Sequence[float], progress: Progress
) -> tuple[list[FieldMap], FieldEstimator]:
    """The grids that the node would publish at the rising `moments`, and the last filter."""
    parameters, log, maps = flight.parameters, flight.log, []
    follow = parameters["grid.follow"] if is_placed(parameters) else "none"
    for moment, estimator, robots in zip(
        moments, flight.estimators(moments, progress), _latest_places(log, moments), strict=True
    ):
        time = moment + parameters["grid.horizon"]
        placed = followed(grid, follow, estimator.displacement(time), robots)
        maps.append(FieldMap(placed, time, *estimator.predict_grid(placed, time), log))
    return maps, estimator


def map_at_points(
    flight: Flight, points: Array, times: Array | None, progress: Progress
) -> tuple[FieldMap, FieldEstimator]:
    """Each point from the samples up to its own time; without times, as for the last grid."""
    log = flight.log
    when = float(log.times[-1] + flight.parameters["grid.horizon"]) if times is None else times
    each = np.broadcast_to(when, len(points))
    # Points with no sample between their times are read from the same filter.
    order = np.argsort(each, kind="stable")
    known = np.searchsorted(log.times, each[order], side="right")
    groups = np.split(order, np.flatnonzero(np.diff(known)) + 1)
    mean, variance = np.empty((2, len(points)))
    starts = [each[rows[0]] for rows in groups]
    for rows, estimator in zip(groups, flight.estimators(starts, progress), strict=True):
        mean[rows], variance[rows] = estimator.predict(points[rows], each[rows])
    return FieldMap(points, when, mean, variance, log), estimator


def _latest_places(log: Log, moments: Sequence[float]) -> Iterator[Array]:
    """At each moment, where the sources that have been heard from last were."""
    latest, start = np.full(len(log.source_names), -1), 0
    for end in np.searchsorted(log.times, moments, side="right"):
        np.maximum.at(latest, log.sources[start:end], np.arange(start, end))
        start = end
        yield log.positions[latest[latest >= 0]]
