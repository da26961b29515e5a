"""Textbook GP regression, on all samples or on the latest: what the filter is compared with."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from kfgp_ros.core.filter.locations import JITTER
from kfgp_ros.core.linalg import Array, blas_threads, column_dots, solve_lower
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import of_field, of_offsets
from kfgp_ros.core.model.drift import Drift
from kfgp_ros.core.model.kernels.spectra import LagFunction, evaluated
from kfgp_ros.core.samples import Samples, Sources, checked_points, checked_samples, checked_times
from kfgp_ros.parameters import Parameter
from kfgp_ros.parameters.limits import MAX_STATES

_CHUNK = 256
_MAX_SAMPLES = Parameter("max_samples", int, None, "", minimum=1, maximum=MAX_STATES)
_MAX_AGE = Parameter("max_age", float, None, "", minimum=1e-9)


@dataclass(frozen=True)
class _Solution:
    factor: Array  # L, (n, n), of the samples' covariance with their noise
    whitened: Array  # L⁻¹ (y − mean), (n,)


class ClassicalGP:
    """Keeps all n samples, and solves in O(n³) time and O(n²) memory when it is next asked.

    Unlike the filter it also predicts the past. `time_covariance` gives h(τ) for an array of
    lags in place of the model's time kernel, which then need not be approximated.
    """

    def __init__(self, model: Model, *, time_covariance: LagFunction | None = None) -> None:
        if not (model.link.is_identity and model.is_instant):
            raise ValueError(
                "a dense GP cannot serve a slow sensor, a warp or a floor; use FieldEstimator"
            )
        self._model, self._time_covariance = model, time_covariance
        self._samples = checked_samples(model, [], [], [])
        self._solution: _Solution | None = None
        self._origin: float | None = None  # the wind's frame starts to drift at the first sample

    def update(
        self,
        positions: ArrayLike,
        times: ArrayLike,
        values: ArrayLike,
        variances: ArrayLike | None = None,
        sources: Sources | None = None,
    ) -> None:
        """As `FieldEstimator.update`."""
        added = checked_samples(self._model, positions, times, values, variances, sources)
        samples = self._kept(Samples.joined([self._samples, added]))
        if len(samples) > MAX_STATES:
            raise ValueError(f"a dense GP holds at most {MAX_STATES} samples, not {len(samples)}")
        self._samples, self._solution = samples, None
        if self._origin is None and len(added):
            self._origin = float(added.times.min())

    def predict(self, points: ArrayLike, time: ArrayLike | None = None) -> tuple[Array, Array]:
        """As `FieldEstimator.predict`."""
        model = self._model
        places = checked_points("points", points, model.dimension)
        times = checked_times("time", (self.time or 0.0) if time is None else time, len(places))
        mean, variance = np.empty((2, len(places)))
        with blas_threads(1):
            solution = self._solved()
            for part in _chunks(len(places)):
                asked = places[part], times[part]
                cross = self._covariance(self._samples.positions, self._samples.times, *asked)
                whitened = solve_lower(solution.factor, cross)
                mean[part] = model.mean + solution.whitened @ whitened
                prior = self._covariance(*asked, *asked).diagonal()
                variance[part] = prior - column_dots(whitened, whitened)
        return mean, np.maximum(variance, 0)

    @property
    def time(self) -> float | None:
        """The latest sample's time; None before the first."""
        return float(self._samples.times.max()) if self.sample_count else None

    @property
    def sample_count(self) -> int:
        """How many samples are kept."""
        return len(self._samples)

    @property
    def negative_log_likelihood(self) -> float:
        """Of the samples that are kept."""
        with blas_threads(1):
            solution = self._solved()
        log_deviations = np.log((2 * np.pi) ** 0.5 * solution.factor.diagonal())
        return float(solution.whitened @ solution.whitened / 2 + log_deviations.sum())

    def _kept(self, samples: Samples) -> Samples:
        return samples

    def _solved(self) -> _Solution:
        if self._solution is None:
            factor = self._gram()
            if len(factor):
                # In place: this matrix is the method's whole memory.
                factor, failed = lapack.dpotrf(factor, lower=True, overwrite_a=True)
                if failed:
                    raise ValueError("the samples' covariance is not positive definite")
            residuals = (self._samples.values - self._model.mean)[:, None]
            self._solution = _Solution(factor, solve_lower(factor, residuals)[:, 0])
        return self._solution

    def _gram(self) -> Array:
        """The lower triangle of the samples' covariance, with their offsets and their noise."""
        model, samples = self._model, self._samples
        gram = np.zeros((len(samples), len(samples)), order="F")
        for part in _chunks(len(samples)):
            rows, columns = samples[part.start :], samples[part]
            block = self._covariance(rows.positions, rows.times, columns.positions, columns.times)
            if model.bias_variance:
                lags = np.subtract.outer(rows.times, columns.times)
                same_source = np.array(rows.labels)[:, None] == columns.labels
                block += model.variance * of_offsets(model, lags, same_source)
            gram[part.start :, part] = block
        prior, noise = gram.diagonal(), model.noise(samples.values, samples.variances)
        np.fill_diagonal(gram, prior + np.maximum(noise, JITTER * prior))
        return gram

    def _covariance(
        self, first: Array, first_times: Array, second: Array, second_times: Array
    ) -> Array:
        model = self._model
        origin = second_times.min() if self._origin is None else self._origin
        to_air = Drift.steady(model.wind, origin).to_air
        ends = (
            (to_air(first, first_times), first_times),
            (to_air(second, second_times), second_times),
        )
        return model.variance * of_field(model, *ends, self._in_time)

    def _in_time(self, first: Array, second: Array) -> Array:
        """Worked out once for each time, which many samples share."""
        (rows, row_of), (columns, column_of) = (
            np.unique(each, return_inverse=True) for each in (first, second)
        )
        if self._time_covariance is None:
            return self._model.time.covariance(rows, columns)[:, column_of][row_of]
        lags = np.abs(np.subtract.outer(rows, columns))
        return evaluated(self._time_covariance, lags.ravel()).reshape(lags.shape)[:, column_of][
            row_of
        ]


class TruncatedGP(ClassicalGP):
    """The classical GP on a window: the latest `max_samples`, each younger than `max_age`."""

    def __init__(
        self,
        model: Model,
        *,
        max_samples: int | None = None,
        max_age: float | None = None,
        time_covariance: LagFunction | None = None,
    ) -> None:
        if max_samples is None and max_age is None:
            raise ValueError("a truncated GP needs max_samples or max_age")
        super().__init__(model, time_covariance=time_covariance)
        self._max_samples = _MAX_SAMPLES.convert(max_samples)
        self._max_age = _MAX_AGE.convert(max_age) or np.inf

    def _kept(self, samples: Samples) -> Samples:
        latest = np.argsort(samples.times, kind="stable")[-(self._max_samples or len(samples)) :]
        ages = samples.times.max(initial=-np.inf) - samples.times[latest]
        return samples[latest[ages < self._max_age]]


def _chunks(count: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]
