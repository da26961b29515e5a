"""Time kernels that are not stationary: the Wiener process, and any linear SDE of your own."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise

import numpy as np
from numpy.typing import ArrayLike

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model.kernels.time import TimeKernel
from kfgp_ros.parameters import Parameter, checked
from kfgp_ros.parameters.limits import MAX_TIME

START = Parameter(
    "start", float, 0.0, "When a process begins.", minimum=-MAX_TIME, maximum=MAX_TIME
)

_TOLERANCE = 1e-11
_MAX_EVALUATIONS = 200_000  # over one gap, which is then refused within seconds
_DIVERGED = 1e50
_MAX_REMEMBERED = 2048


@dataclass(frozen=True)
class WienerTime(TimeKernel):
    """(min(t, t') − start) / ℓ: a random walk that leaves the prior mean at `start`.

    It gains the model's variance in every `length_scale`. One state per location.
    """

    length_scale: float
    start: float = 0.0

    def __post_init__(self) -> None:
        scale = checked("model.time.length_scale", self.length_scale)
        object.__setattr__(self, "length_scale", scale)
        object.__setattr__(self, "start", START.convert(self.start))

    @property
    def order(self) -> int:
        return 1

    def transition(self, start: Array, end: Array) -> Array:
        return np.ones((len(start), 1, 1))

    def state_covariance(self, times: Array) -> Array:
        require_started(times, self.start)
        return ((times - self.start) / self.length_scale)[:, None, None]

    def output(self, times: Array) -> Array:
        return np.ones((len(times), 1))


def require_started(times: Array, start: float) -> None:
    if len(times) and times.min() < start:
        raise ValueError(f"time {times.min()} is before the time kernel's start, {start}")


class StateSpaceTime(TimeKernel):
    """The covariance of z = H(t) s, where ds = F(t) s dt + G(t) dw from the time `start` on.

    Subclass it with `initial_covariance` and `system`, neither of which may change afterwards, and
    keep the states near 1 in size. Every gap between two sample times is integrated numerically,
    so where A and Σ have closed forms, a subclass of TimeKernel is far quicker.
    """

    start: float = 0.0

    @property
    @abstractmethod
    def initial_covariance(self) -> ArrayLike:
        """Σ(start), as (r, r)."""

    @abstractmethod
    def system(self, time: float) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """F (r, r), G (r,) or (r, q), and H (r,) at one time."""

    @property
    def order(self) -> int:
        return len(self._initial)

    def output(self, times: Array) -> Array:
        knots, knot_of = np.unique(times, return_inverse=True)
        rows = [self._checked_system(time)[2] for time in knots.tolist()]
        return np.reshape(rows, (-1, self.order))[knot_of]

    def transition(self, start: Array, end: Array) -> Array:
        knots, knot_of = np.unique(np.append(start, end), return_inverse=True)
        here, there = np.split(knot_of, 2)
        gaps = there - here
        # spans[k] leads from knot k over 1, 2, 4, … gaps, so a pair takes log n products.
        steps = [self._over(*gap)[0] for gap in pairwise(knots.tolist())]
        spans = np.reshape(steps, (-1, self.order, self.order))
        products, width = np.tile(np.eye(self.order), (len(start), 1, 1)), 1
        while width <= gaps.max(initial=0):
            uses = (gaps & width) > 0
            products[uses] = spans[here[uses]] @ products[uses]
            here = here + width * uses
            spans, width = spans[width:] @ spans[:-width], 2 * width
        return products

    def state_covariance(self, times: Array) -> Array:
        require_started(times, START.convert(self.start))
        knots, knot_of = np.unique(times, return_inverse=True)
        # Starting from the latest known Σ keeps the cost from growing with the length of the run.
        known = {self.start: self._initial, **self._covariances}
        earliest = knots.min(initial=np.inf)
        now = max(time for time in known if time <= earliest)
        for time in knots.tolist():
            if time not in known:
                transition, noise = self._over(now, time)
                known[time] = transition @ known[now] @ transition.T + noise
                _remember(self._covariances, time, known[time])
            now = time
        covariances = np.array([known[time] for time in knots.tolist()], dtype=float)
        return covariances.reshape(-1, self.order, self.order)[knot_of]

    @cached_property
    def _covariances(self) -> dict[float, Array]:
        return {}

    @cached_property
    def _gaps(self) -> dict[tuple[float, float], Array]:
        return {}

    @cached_property
    def _initial(self) -> Array:
        matrix = np.atleast_2d(np.array(self.initial_covariance, dtype=float))
        rounding = _TOLERANCE * abs(matrix).max(initial=0)
        if not (
            matrix.shape == (len(matrix), len(matrix))
            and np.isfinite(rounding)
            and abs(matrix - matrix.T).max() <= rounding
            and np.linalg.eigvalsh(matrix)[0] >= -rounding
        ):
            raise ValueError(
                f"{type(self).__name__}.initial_covariance must be a finite, symmetric, "
                "positive semi-definite matrix"
            )
        return matrix

    def _over(self, start: float, end: float) -> Array:
        """A and the process noise Q of one gap, as (2, r, r). A block asks for each many times."""
        if (found := self._gaps.get((start, end))) is None:
            found = self._integrated(start, end)
            _remember(self._gaps, (start, end), found)
        return found

    def _integrated(self, start: float, end: float) -> Array:
        """dA/dt = F A from I, and dQ/dt = F Q + Q Fᵀ + G Gᵀ from 0."""
        from scipy.integrate import solve_ivp  # slow to import, and seldom needed

        initial = np.array([np.eye(self.order), np.zeros((self.order, self.order))])
        failure = ValueError(
            f"{type(self).__name__} cannot be integrated from time {start} to {end}: "
            "the gap is too long for the model's rates, or the state diverges"
        )
        evaluations = count()

        def slopes(elapsed: float, flat: Array) -> Array:
            if next(evaluations) > _MAX_EVALUATIONS or abs(flat).max() > _DIVERGED:
                raise failure
            drift, noise, _ = self._checked_system(start + elapsed)
            changes = drift @ flat.reshape(initial.shape)
            changes[1] += changes[1].T + noise @ noise.T
            return changes.ravel()

        solution = solve_ivp(
            slopes, (0, end - start), initial.ravel(), "DOP853", rtol=_TOLERANCE, atol=_TOLERANCE
        )
        if not solution.success:
            raise failure
        return solution.y[:, -1].reshape(initial.shape).copy()

    def _checked_system(self, time: float) -> tuple[Array, Array, Array]:
        drift, noise, output = (np.asarray(part, dtype=float) for part in self.system(time))
        order = self.order
        if (drift.shape, noise.shape[:1], output.shape) != ((order, order), (order,), (order,)):
            raise ValueError(
                f"{type(self).__name__}.system returns shapes {drift.shape}, {noise.shape} and "
                f"{output.shape}; they must be (r, r), (r,) or (r, q), and (r,) with r = {order}"
            )
        if not np.isfinite(drift.sum() + noise.sum() + output.sum()):
            raise ValueError(f"{type(self).__name__}.system is not finite at time {time}")
        return drift, noise.reshape(order, -1), output


def _remember(results: dict, key: object, result: Array) -> None:
    """Keeps the latest results. Each step is atomic, since another thread may be predicting."""
    if len(results) >= _MAX_REMEMBERED:
        for old in list(results)[: _MAX_REMEMBERED // 2]:
            results.pop(old, None)
    results[key] = result
