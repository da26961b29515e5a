"""Maps that look back: a past moment from all samples, and each place over a whole flight.

Both drive an ordinary estimator through the flight once, so they serve any model and any memory.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.filter.step import BLOCK_SIZE
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import of_field
from kfgp_ros.core.model.kernels.time import TimeKernel
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_STATES

# The estimator once it has had the samples up to a time. Times rise from call to call.
Until = Callable[[float], FieldEstimator]

_STEADY = 0.95  # a place's correlation with itself from the start of a leg to its end
_REACH = 2.5  # space scales
_LAST_MAPS_WEIGHT = 1e-3  # of a visit; it decides only where no vehicle came


@dataclass(frozen=True)
class HeldTime(TimeKernel):
    """`inner` with one more state: a copy of the process, which stands still from `moment` on.

    Later samples correct the copy through its covariance with the rest, which makes the filter a
    fixed-point smoother. After `end`, when no more samples come, the output is the copy.
    """

    inner: TimeKernel
    moment: float
    end: float

    @property
    def order(self) -> int:
        return self.inner.order + 1

    def transition(self, start: Array, end: Array) -> Array:
        matrices = np.zeros((len(start), self.order, self.order))
        matrices[:, :-1, :-1] = self.inner.transition(start, end)
        held = start >= self.moment
        matrices[held, -1, -1] = 1
        copied = np.minimum(end[~held], self.moment)
        matrices[~held, -1, :-1] = np.einsum(
            "na,nab->nb", self.inner.output(copied), self.inner.transition(start[~held], copied)
        )
        return matrices

    def state_covariance(self, times: Array) -> Array:
        copied = np.minimum(times, self.moment)
        matrices = np.empty((len(times), self.order, self.order))
        matrices[:, :-1, :-1] = self.inner.state_covariance(times)
        matrices[:, -1, :-1] = matrices[:, :-1, -1] = np.einsum(
            "nab,nb->na", self.inner.transition(copied, times), self.inner.output_covariance(copied)
        )
        matrices[:, -1, -1] = self.inner.variance(copied)
        return matrices

    def output(self, times: Array) -> Array:
        rows = np.pad(self.inner.output(times), ((0, 0), (0, 1)))
        return np.where((times > self.end)[:, None], self.valued_output(times), rows)

    def valued_output(self, times: Array) -> Array:
        return np.eye(self.order)[np.full(len(times), -1)]

    def covariance(self, first: Array, second: Array) -> Array:
        shown = (np.where(times > self.end, self.moment, times) for times in (first, second))
        return self.inner.covariance(*shown)


def smoother(parameters: Parameters, moment: float, end: float) -> FieldEstimator:
    """An estimator for samples up to `end`, from which `moment_map` reads the field at `moment`."""
    model, memory = Model.from_parameters(parameters), Memory.from_parameters(parameters)
    kernel = HeldTime(model.time, moment, max(end, moment))
    cap = min(memory.max_locations, MAX_STATES // kernel.order)
    # The paper's reconstruction would overwrite the copy with the present field.
    memory = replace(memory, max_locations=cap, reconstruction="exact")
    return FieldEstimator(replace(model, time=kernel), memory, threads=parameters["threads"])


def moment_map(until: Until, where: Grid | Array, moment: float, samples: Samples) -> FieldMap:
    """The field at `moment`, given all samples. `until` must feed them to a `smoother`."""
    start = max(moment, samples.times[0])
    after = np.nextafter(max(moment, samples.times[-1]), np.inf)
    then = until(start)
    drift = then.displacement(start) - then.wind * (start - moment)
    last = until(after)
    # The copy stands still in the air, which has gone on drifting.
    points = _points(where) + (last.displacement(after) - drift)
    return replace(last.map(points, after), where=where, time=moment)


def flight_map(until: Until, where: Grid | Array, samples: Samples) -> FieldMap:
    """Each place on the ground, averaged over the times when a vehicle was near it."""
    points, estimator = _points(where), until(-np.inf)
    visits, scales = _Visits(len(points)), np.array(estimator.model.space_scales)
    places = cKDTree(points / scales)
    for leg, estimator in _legs(until, samples):
        track = cKDTree(leg.positions / scales)
        near = np.unique(np.concatenate(track.query_ball_tree(places, _REACH))).astype(np.intp)
        distances, _ = track.query(places.data[near])
        if len(near):
            visits.add(near, np.exp(-2 * distances**2) * len(leg), estimator, points, leg.times[-1])
    visits.add(np.arange(len(points)), _LAST_MAPS_WEIGHT, estimator, points, samples.times[-1])
    return FieldMap._of(estimator.model, where, samples.times[-1], *visits.moments())


def forgotten_share(estimator: FieldEstimator, samples: Samples) -> float:
    """How much of what the samples showed is missing from the latest map of their places.

    A sample counts by its squared distance from the median, so that a brief plume weighs much.
    """
    shown = (samples.values - np.median(samples.values)) ** 2
    if not shown.any():
        return 0.0
    rows = np.searchsorted(shown.cumsum(), (np.arange(500) + 0.5) / 500 * shown.sum())
    return float(1 - _known(estimator, estimator.map(samples.positions[rows])).mean())


class _Visits:
    """Weighted sums over the maps that were read at each place.

    A reading's weight stays open until the place is read again. The share of its precision that
    has lasted until then passes to the newer map, which knows all that it knew and more.
    """

    def __init__(self, count: int) -> None:
        self._open, self._known, self._mean, self._variance = np.zeros((4, count))
        self._read = np.zeros(count, dtype=np.intp)
        self._times: list[float] = []
        self._drifts: list[Array] = []
        self._weight, self._average, self._scatter = np.zeros((3, count))

    def add(
        self,
        rows: Indices,
        weights: Array | float,
        estimator: FieldEstimator,
        points: Array,
        time: float,
    ) -> None:
        field, drift = estimator.map(points[rows], time), estimator.displacement(time)
        self._times.append(time)
        self._drifts.append(drift)
        reads, read_of = np.unique(self._read[rows], return_inverse=True)
        times = np.array([self._times[read] for read in reads])
        shifts = drift - np.array([self._drifts[read] for read in reads])
        lasting = _ground_correlation(estimator.model, times, time, shifts)[read_of] ** 2
        before, known = self._known[rows], _known(estimator, field)
        # What eviction has taken has not lasted either.
        kept = _precision(np.minimum(lasting * before, known)) / _precision(before)
        self._settle(rows, (1 - kept) * self._open[rows])
        self._open[rows] = kept * self._open[rows] + weights
        self._known[rows], self._read[rows] = known, len(self._times) - 1
        self._mean[rows], self._variance[rows] = field.latent_mean, field.latent_variance

    def moments(self) -> tuple[Array, Array]:
        """The mixture's mean and variance. Call it once, when every place has been read."""
        self._settle(np.arange(len(self._open)), self._open)
        return self._average, self._scatter / self._weight

    def _settle(self, rows: Indices, weights: Array) -> None:
        self._weight[rows] += weights
        gap = self._mean[rows] - self._average[rows]
        share = weights / np.maximum(self._weight[rows], 1e-300)
        self._average[rows] += share * gap
        self._scatter[rows] += weights * ((1 - share) * gap**2 + self._variance[rows])


def _legs(until: Until, samples: Samples) -> Iterator[tuple[Samples, FieldEstimator]]:
    """Stretches in which the field on the ground hardly changes, and the estimator after each."""
    times, start, estimator = samples.times, 0, until(-np.inf)
    lags = np.geomspace(1e-7, 1, 120) * samples.duration
    while start < len(samples):
        shifts = np.outer(lags, estimator.wind)
        alike = _ground_correlation(estimator.model, times[start] + lags, times[start], shifts)
        steady = lags[np.minimum.accumulate(alike) >= _STEADY].max(initial=0)
        fullest = times[min(start + BLOCK_SIZE, len(times)) - 1]
        stop = int(np.searchsorted(times, min(times[start] + steady, fullest), side="right"))
        estimator = until(times[stop - 1])
        yield samples[start:stop], estimator
        start = stop


def _ground_correlation(model: Model, times: Array, time: float, shifts: Array) -> Array:
    """Of one place at (n,) times and at `time`, between which the air moves by (n, d) shifts."""
    then = np.zeros((1, model.dimension)), np.array([time])
    covariance = of_field(model, (shifts, times), then)[:, 0]
    return covariance / np.sqrt(model.time.variance(times) * model.time.variance(then[1]))


def _known(estimator: FieldEstimator, field: FieldMap) -> Array:
    """The share of the prior variance that the samples have explained."""
    return np.clip(1 - field.latent_variance / estimator.model.variance, 0, 1 - 1e-12)


def _precision(known: Array) -> Array:
    """Beyond the prior's own, and never quite 0."""
    return known / (1 - known) + 1e-9


def _points(where: Grid | Array) -> Array:
    return where.points if isinstance(where, Grid) else where
