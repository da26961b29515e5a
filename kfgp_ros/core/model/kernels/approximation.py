"""Fits a rational spectrum to a stationary kernel, by least squares on the covariance.

The model is a chain of all-pass sections of one or two states. Its state covariance is the
identity and its covariance H exp(F τ) Hᵀ is a valid one whatever the parameters, so the search
needs no constraints. Each order starts from the two below it, so none fits worse than they do.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from kfgp_ros.core.linalg import Array, blas_threads
from kfgp_ros.core.model.kernels.exponentials import Exponentials
from kfgp_ros.core.model.kernels.spectra import LagFunction, evaluated
from kfgp_ros.parameters import checked

_LAG_COUNT = 160
_NEGLIGIBLE = 1e-4  # of h(0)
_LOG_RATE_LIMIT = 8.0
_TRIAL_STEPS = 25
_FINAL_STEPS = 60

# The rates that a new section starts from, per half-width of the kernel: a real pole's decay,
# or a pair's damping and frequency.
_NEW_POLES = ((2.0,),)
_NEW_PAIRS = ((0.05, 1.0), (4.0, 4.0))


@dataclass(frozen=True)
class _Chain:
    sizes: tuple[int, ...]  # each section's states
    log_rates: Array  # (r,)
    direction: Array  # (r,), of H

    @property
    def model(self) -> tuple[Array, Array, Array]:
        """F, G and H, with F + Fᵀ + G Gᵀ = 0 and |H| = 1."""
        rates = np.exp(np.clip(self.log_rates, -_LOG_RATE_LIMIT, _LOG_RATE_LIMIT))
        is_first = np.concatenate([np.arange(size) == 0 for size in self.sizes])
        noise = np.sqrt(2 * rates) * is_first
        turning = np.diag((rates * ~is_first)[1:], k=-1)
        drift = turning - turning.T - np.tril(np.outer(noise, noise), k=-1) - np.diag(noise**2 / 2)
        return drift, noise, self.direction / np.linalg.norm(self.direction)

    def extended(self, rates: tuple[float, ...]) -> "_Chain":
        """With one more section, which H does not read yet unless it is the only one."""
        entries = np.zeros(len(rates)) if self.sizes else np.ones(len(rates))
        return _Chain(
            (*self.sizes, len(rates)),
            np.append(self.log_rates, np.log(rates)),
            np.append(self.direction, entries),
        )

    def factor(self, variance: float, width: float) -> tuple[Array, Array]:
        """W(s) = H (s I − F)⁻¹ G, scaled to h(0) = `variance` and to a time unit of `width`."""
        drift, noise, output = self.model
        below = np.poly(drift)[::-1]
        above = np.poly(drift - np.outer(noise, output))[::-1] - below
        scales = width ** np.arange(len(below))
        return (variance * width) ** 0.5 * (above * scales)[:-1], below * scales


@dataclass(frozen=True)
class _Target:
    """The correlation to fit, at lags counted in its own half-width."""

    lags: Array
    values: Array
    weights: Array

    def residuals(self, chain: _Chain) -> Array:
        drift, _, output = chain.model
        misfit = Exponentials(drift).quadratic_form(output, self.lags) - self.values
        # H's length has no effect, and is pinned so that the optimum is a point.
        return np.append(self.weights * misfit, 1e-3 * (chain.direction @ chain.direction - 1))

    def cost(self, chain: _Chain) -> float:
        return float(np.linalg.norm(self.residuals(chain)))

    def best_from(self, starts: list[_Chain]) -> _Chain:
        trials = [self._approached(start, _TRIAL_STEPS) for start in starts]
        return self._approached(min(trials, key=self.cost), _FINAL_STEPS)

    def _approached(self, start: _Chain, steps: int) -> _Chain:
        found = least_squares(
            lambda parameters: self.residuals(_Chain(start.sizes, *np.split(parameters, 2))),
            np.append(start.log_rates, start.direction),
            gtol=1e-15,
            max_nfev=steps,
        )
        return _Chain(start.sizes, *np.split(found.x, 2))


def fitted_factors(covariance: LagFunction, order: int) -> list[tuple[Array, Array]]:
    """W's numerator and denominator, the constant terms first, for each order from 1 to `order`."""
    order = checked("model.time.order", order)
    variance, width, reach = _extent(covariance)
    # Lags crowd near zero, where the kernel's smoothness shows. Weights make the sum an integral.
    grading = np.linspace(0, np.arcsinh(5 * reach / width), _LAG_COUNT)
    lags = np.sinh(grading)
    target = _Target(lags, evaluated(covariance, lags * width) / variance, np.cosh(grading) ** 0.5)

    chains = [_Chain((), np.empty(0), np.empty(0))]
    with blas_threads(1):
        for _ in range(order):
            # A new pair pays off later than a new real pole, so the two are compared at the end.
            fits = [
                target.best_from([chain.extended(rates) for rates in sections])
                for chain, sections in zip(chains[::-1], (_NEW_POLES, _NEW_PAIRS), strict=False)
            ]
            chains.append(min(fits, key=target.cost))
    return [chain.factor(variance, width) for chain in chains[1:]]


def _extent(covariance: LagFunction) -> tuple[float, float, float]:
    """h(0), the lag at which h first falls to half of that, and the lag where it has died away."""
    lags = np.append(0.0, np.logspace(-12, 18, 3001))
    with np.errstate(over="ignore", under="ignore"):
        values = evaluated(covariance, lags)
    if values[0] <= 0 or abs(values).max() > values[0] * (1 + 1e-9):
        raise ValueError("the function is no covariance: h(0) must be positive and the largest |h|")
    last = np.flatnonzero(abs(values) > _NEGLIGIBLE * values[0])[-1]
    if not last:
        raise ValueError("the covariance is white noise; state that as model.noise_variance")
    if lags[last] > 1e17:
        raise ValueError("the covariance does not die away; add what lasts as a ConstantTime")
    return values[0], lags[np.argmax(values < values[0] / 2)], lags[last + 1]
