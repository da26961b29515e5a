"""exp(F τ) at many lags at once, for a drift F whose stationary covariance is the identity.

Such an exponential never grows, so squaring it is safe at any lag. No eigenvectors are used,
so repeated poles need no care.
"""

import numpy as np

from kfgp_ros.core.linalg import Array

# Over half a unit of 1/‖F‖, the series' remainder after so many terms is below rounding.
_REACH = 0.5
_TERMS = 15


class Exponentials:
    """For a stable (r, r) drift with F + Fᵀ ≤ 0. All lags are (n,) and at least 0."""

    def __init__(self, drift: Array) -> None:
        self._step = _REACH / np.linalg.norm(drift)
        # Beyond this many steps even the slowest mode has died, and squaring further is wasted.
        slowest = -np.linalg.eigvals(drift).real.max() * self._step
        self._horizon = 100 / max(slowest, 1e-18)
        terms = [np.eye(len(drift))]
        for power in range(1, _TERMS):
            terms.append(terms[-1] @ drift * (self._step / power))
        self._series = np.array(terms)

    def matrices(self, lags: Array) -> Array:
        """exp(F τ), as (n, r, r)."""
        return self._after(self._in_steps(lags))

    def quadratic_form(self, row: Array, lags: Array) -> Array:
        """H exp(F τ) Hᵀ, as (n,): a series about each whole step, so many lags share a matrix."""
        whole, fraction = np.divmod(self._in_steps(lags), 1)
        knots, knot_of = np.unique(whole, return_inverse=True)
        coefficients = (self._series @ row) @ (row @ self._after(knots)).T
        total = np.zeros(len(lags))
        for coefficient in coefficients[::-1]:
            total *= fraction
            total += coefficient[knot_of]
        return total

    def _in_steps(self, lags: Array) -> Array:
        return np.minimum(lags / self._step, self._horizon)

    def _after(self, steps: Array) -> Array:
        """Scaling and squaring, with as few squarings as each lag needs."""
        squarings = np.maximum(np.frexp(steps)[1], 0)
        powers = np.vander(np.ldexp(steps, -squarings), _TERMS, increasing=True)
        matrices = np.tensordot(powers, self._series, 1)
        for done in range(squarings.max(initial=0)):
            unfinished = squarings > done
            roots = matrices[unfinished]
            matrices[unfinished] = roots @ roots
        return matrices
