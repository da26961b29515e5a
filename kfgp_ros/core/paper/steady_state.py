"""Algorithm 1 with the gain that it settles to when every location is read at a fixed rate.

In the eigenvectors of R^−½ K R^−½ = U Λ Uᵀ, the M locations fall apart into M independent modes
yⱼ = √λⱼ H sⱼ + unit noise, so the Riccati equation is M small ones. Means are kept as sⱼ / √λⱼ
and explained covariances as Dⱼ / λⱼ, which spares every division by a vanishing λⱼ.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from kfgp_ros.core.filter.locations import JITTER
from kfgp_ros.core.linalg import Array, blas_threads
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.kernels.time import is_stationary
from kfgp_ros.core.model.kernels.varying import START
from kfgp_ros.core.samples import checked_points, checked_samples, checked_times
from kfgp_ros.parameters import SCHEMA
from kfgp_ros.parameters.limits import MAX_LOCATIONS

_CHUNK = 1024


class SteadyStateEstimator:
    """For sensors at (M, d) fixed locations that all report at `start`, `start + period`, ….

    A step costs one M × M matrix-vector product. The estimate converges to `FieldEstimator`'s
    exponentially; until then its variance is the true, larger error of the fixed gain.
    `variances` is each sensor's noise, where 0 stands for the model's.
    """

    def __init__(
        self,
        model: Model,
        locations: ArrayLike,
        period: float,
        *,
        start: float = 0.0,
        variances: ArrayLike | None = None,
    ) -> None:
        _require_time_invariant(model)
        places = checked_points("locations", locations, model.dimension).copy()
        if not 1 <= len(places) <= MAX_LOCATIONS:
            raise ValueError(f"there are {len(places)} locations; 1 to {MAX_LOCATIONS} are needed")
        self._model, self._locations = model, places
        self._period = SCHEMA["model.time.period"].convert(period, "period")
        self._start, self._steps = START.convert(start), 0

        sensors = checked_samples(model, places, 0, np.full(len(places), model.mean), variances)
        noise = model.noise(sensors.values, sensors.variances)
        scales = np.maximum(noise / model.variance, JITTER) ** -0.5
        zero = np.zeros(1)
        self._transition = model.time.transition(zero, zero + self._period)[0]
        self._row = model.time.output(zero)[0]
        if abs(np.linalg.eigvals(self._transition)).max() >= 1:
            raise ValueError("there is no steady state: the time kernel never forgets")
        with blas_threads(1):
            whitened = model.space.covariance(places, places) * np.outer(scales, scales)
            strengths, vectors = np.linalg.eigh(whitened)
            self._strengths, self._to_modes = np.maximum(strengths, 0), vectors.T * scales
            prior = model.time.state_covariance(zero)[0]
            modes = [_settled(self._transition, self._row, prior, s) for s in self._strengths]
        self._gains, self._loops, self._explained = map(np.array, zip(*modes, strict=True))
        self._means = np.zeros_like(self._gains)

    def update(self, values: ArrayLike) -> None:
        """Absorb the next step's (M,) readings, in the order of the locations."""
        model = self._model
        readings = checked_samples(model, self._locations, 0, values).values
        modes = self._to_modes @ ((readings - model.mean) / model.variance**0.5)
        predicted = self._means @ self._transition.T
        innovations = modes - self._strengths * (predicted @ self._row)
        self._means = predicted + self._gains * innovations[:, None]
        self._steps += 1

    def predict(self, points: ArrayLike, time: ArrayLike | None = None) -> tuple[Array, Array]:
        """As `FieldEstimator.predict`."""
        model = self._model
        places = checked_points("points", points, model.dimension)
        rows = self._row @ model.time.transition(*self._spans(time, len(places)))
        # With the closed loop Φ, k steps from the prior have explained D − Φᵏ D Φᵏᵀ.
        memory = np.linalg.matrix_power(self._loops, self._steps)
        explained = self._explained - memory @ self._explained @ memory.transpose(0, 2, 1)
        mean, variance = np.empty((2, len(places)))
        with blas_threads(1):
            for start in range(0, len(places), _CHUNK):
                part = slice(start, start + _CHUNK)
                weights = model.space.covariance(places[part], self._locations) @ self._to_modes.T
                mean[part] = np.einsum("na,na->n", weights @ self._means, rows[part])
                pooled = np.tensordot(weights**2, explained, 1)
                variance[part] = np.einsum("na,nab,nb->n", rows[part], pooled, rows[part])
        variance = model.space.variance(places) * model.time.variance(np.zeros(1)) - variance
        return model.mean + model.variance**0.5 * mean, model.variance * np.maximum(variance, 0)

    @property
    def time(self) -> float | None:
        """The latest step's time; None before the first."""
        return self._start + (self._steps - 1) * self._period if self._steps else None

    def _spans(self, time: ArrayLike | None, count: int) -> tuple[Array, Array]:
        """The latest step's time and the times asked for, each as (n,)."""
        now = self._start if self.time is None else self.time
        times = checked_times("time", now if time is None else time, count)
        # A caller who adds up periods rounds differently.
        if self._steps and (times < now - 1e-3 * self._period).any():
            raise ValueError(f"time is {times.min()}, before the latest step at {now}")
        return np.full(count, now), np.maximum(times, now)


def _settled(
    transition: Array, row: Array, prior: Array, strength: float
) -> tuple[Array, Array, Array]:
    """One mode's gain L / √λ, closed loop Φ = (I − √λ L H) A, and explained covariance D / λ."""
    noise = prior - transition @ prior @ transition.T
    seen = strength**0.5 * row[:, None]
    try:
        error = solve_discrete_are(
            transition.T, seen, (noise + noise.T) / 2, np.ones((1, 1)), balanced=False
        )
    except ValueError as failure:
        raise ValueError(f"no steady state was found; is the period too short? {failure}") from None
    innovation_variance = strength * row @ error @ row + 1
    gain = error @ row / innovation_variance
    explained = solve_discrete_lyapunov(transition, innovation_variance * np.outer(gain, gain))
    return gain, transition - strength * np.outer(gain, row @ transition), explained


def _require_time_invariant(model: Model) -> None:
    obstacles = {
        "a time kernel that is not stationary": not is_stationary(model.time),
        "model.wind": any(model.wind or ()),
        "model.relative_noise": model.relative_noise,
        "model.bias.variance": model.bias_variance,
        "a warp or a floor": not model.link.is_identity,
        "a slow sensor": not model.is_instant,
    }
    for name, is_present in obstacles.items():
        if is_present:
            raise ValueError(f"a steady-state gain cannot serve {name}; use FieldEstimator")
