"""A log with its model, run through the mapper up to any time."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from kfgp_ros.core.estimator import BLOCK_SIZE, FieldEstimator
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.mapper import Mapper, Outcome
from kfgp_ros.core.maps import hindsight
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.maps.placement.covering import is_placed
from kfgp_ros.core.samples import Samples
from kfgp_ros.logs.log import Log
from kfgp_ros.parameters import Parameters

Progress = Callable[[float], None]
WindChange = tuple[float, list[float]]

_SAMPLES_PER_REPORT = 4 * BLOCK_SIZE


@dataclass(frozen=True, eq=False)
class Flight:
    """`winds` are the changes that a topic reported. `final` has seen the whole log, if given.

    A bag's samples have passed the gate on their way into the log; a table's have not.
    """

    log: Log
    parameters: Parameters
    winds: Sequence[WindChange] = ()
    final: FieldEstimator | None = None
    is_gated: bool = False


class Rerun:
    """Flies a flight again. `outliers` are the values that the gate has left out."""

    def __init__(
        self,
        flight: Flight,
        progress: Progress,
        grid: Grid | None = None,
        estimator: FieldEstimator | None = None,
    ) -> None:
        changes: dict[str, object] = {"gate.deviations": 0} if flight.is_gated else {}
        if grid:
            changes["grid"] = asdict(grid)
        if not is_placed(flight.parameters):
            changes["grid.follow"] = "none"
        self.outliers: list[float] = []
        self.mapper = Mapper(flight.parameters.changed(changes), estimator)
        self._flight, self._progress = flight, progress
        self._winds, self._done = deque(flight.winds), 0

    def until(self, time: float) -> Mapper:
        """The mapper as it was then. Times must rise from call to call."""
        log, final = self._flight.log, self._flight.final
        if final and time >= log.times[-1]:
            everything = log.named(slice(None))
            self.mapper.estimator = final
            self.mapper.places.update(zip(everything.labels, log.positions, strict=True))
            return self.mapper
        while self._winds and self._winds[0][0] <= time:
            since, wind = self._winds.popleft()
            self._feed_until(since)
            self.mapper.estimator.set_wind(wind, since)
        self._feed_until(time)
        if self._done == len(log):
            self._note(self.mapper.release())
        return self.mapper

    @property
    def fed(self) -> Samples:
        """The log's samples, but for outliers; those after the estimator's time are yet to come."""
        samples = self._flight.log.named(slice(None))
        return samples[~np.isin(samples.values, self.outliers)]

    def estimator_at(self, time: float) -> FieldEstimator:
        return self.until(time).estimator

    def _note(self, outcome: Outcome) -> None:
        self.outliers += [sample.values[0] for sample, _ in outcome.or_raise().outliers]

    def _feed_until(self, time: float) -> None:
        log = self._flight.log
        end = int(np.searchsorted(log.times, time, side="right"))
        while self._done < end:
            rows = slice(self._done, min(self._done + _SAMPLES_PER_REPORT, end))
            self._note(self.mapper.feed(log.named(rows)))
            self._done = rows.stop
            self._progress(self._done / len(log))


def maps_on_grid(
    flight: Flight, grid: Grid, moments: Sequence[float], progress: Progress
) -> tuple[list[FieldMap], Rerun]:
    """The grids that the node would publish at the rising `moments`."""
    rerun = Rerun(flight, progress, grid)
    return [rerun.until(moment).map_at(moment) for moment in moments], rerun


def map_at_points(
    flight: Flight, points: Array, times: Array | None, progress: Progress
) -> tuple[FieldMap, Rerun]:
    """Each point from the samples up to its own time; without times, as for the last grid."""
    log, rerun = flight.log, Rerun(flight, progress)
    when = float(log.times[-1] + flight.parameters["grid.horizon"]) if times is None else times
    each = np.broadcast_to(when, len(points))
    # Points with no sample between their times are read from the same filter.
    order = np.argsort(each, kind="stable")
    known = np.searchsorted(log.times, each[order], side="right")
    latent = np.empty((2, len(points)))
    for rows in np.split(order, np.flatnonzero(np.diff(known)) + 1):
        field = rerun.estimator_at(each[rows[0]]).map(points[rows], each[rows])
        latent[:, rows] = field.latent_mean, field.latent_variance
    return FieldMap.through(rerun.mapper.estimator.model.link, points, when, *latent), rerun


def map_at_moment(
    flight: Flight, where: Grid | Array, moment: float, progress: Progress
) -> tuple[FieldMap, Rerun]:
    """From all samples, before and after it. A grid stands where the node's would have then."""
    log = flight.log
    smoother = hindsight.smoother(flight.parameters, moment, float(log.times[-1]))
    grid = where if isinstance(where, Grid) else None
    rerun = Rerun(replace(flight, final=None), progress, grid, smoother)
    if grid:
        then = max(moment, log.times[0])
        where = rerun.until(then).grid_at(then)
    return hindsight.moment_map(rerun.estimator_at, where, moment, log), rerun


def map_of_flight(
    flight: Flight, where: Grid | Array, progress: Progress
) -> tuple[FieldMap, Rerun]:
    rerun = Rerun(replace(flight, final=None), progress)
    return hindsight.flight_map(rerun.estimator_at, where, flight.log), rerun
