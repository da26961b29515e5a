"""The time kernel of any rational spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov

from kfgp_ros.core.kernels.exponentials import Exponentials
from kfgp_ros.core.kernels.functions import LagFunction
from kfgp_ros.core.kernels.spectra import checked_quotient, spectral_factor
from kfgp_ros.core.kernels.time import StationaryTimeKernel
from kfgp_ros.core.linalg import Array

# A pole that decays this much more slowly than it turns is on the imaginary axis but for rounding.
_LEAST_DAMPING = 1e-12


@dataclass(frozen=True)
class RationalTime(StationaryTimeKernel):
    """The covariance of unit white noise passed through the spectral factor

        W(s) = (b₀ + b₁ s + …) / (a₀ + a₁ s + … + aᵣ sʳ),

    whose spectrum is S(ω) = ∫ h(τ) exp(−iωτ) dτ = |W(iω)|². `numerator` is b and `denominator`
    is a, the constant term first. It takes r states per location. h(0) need not be 1.
    """

    numerator: Sequence[float]
    denominator: Sequence[float]

    def __post_init__(self) -> None:
        above, below = checked_quotient(self.numerator, self.denominator)
        object.__setattr__(self, "numerator", tuple(above.tolist()))
        object.__setattr__(self, "denominator", tuple(below.tolist()))
        for pole in np.roots(below[::-1]):
            if pole.real >= -_LEAST_DAMPING * abs(pole):
                raise ValueError(
                    f"the spectral factor is unstable: it has a pole at {pole:.4g}, "
                    "and every pole must have a negative real part"
                )
        _ = self._realisation  # so that what cannot be realised is refused now

    @classmethod
    def from_spectrum(
        cls, numerator: Sequence[float], denominator: Sequence[float]
    ) -> "RationalTime":
        """From S(ω) = (n₀ + n₁ ω² + …) / (d₀ + d₁ ω² + …), with ω in radians per second."""
        above, below = spectral_factor(numerator, denominator)
        return cls(above.tolist(), below.tolist())

    @classmethod
    def approximating(cls, covariance: LagFunction, order: int) -> "RationalTime":
        """The least-squares fit of this order to a stationary kernel that dies away.

        `covariance` gives h(τ) for an array of lags of at least 0. The fit keeps h(0), is
        deterministic, and takes up to some seconds.
        """
        # scipy.optimize is slow to import, and nothing else here needs it.
        from kfgp_ros.core.kernels.approximation import fitted_factors

        above, below = fitted_factors(covariance, order)[-1]
        return cls(above.tolist(), below.tolist())

    @property
    def companion_form(self) -> tuple[Array, Array, Array]:
        """F (r, r), G (r,) and H (r,) of ds = F s dt + G dw, whose output H s is the process."""
        order = len(self.denominator) - 1
        drift = np.eye(order, k=1)
        drift[-1] = np.negative(self.denominator[:-1])
        return drift, np.eye(order)[-1], np.pad(self.numerator, (0, order - len(self.numerator)))

    @property
    def stationary_covariance(self) -> Array:
        return np.eye(self.order)

    @property
    def output_row(self) -> Array:
        return self._realisation[1]

    def transition_over(self, lags: Array) -> Array:
        return self._realisation[0].matrices(lags)

    def covariance_at(self, lags: Array) -> Array:
        return self._realisation[0].quadratic_form(self.output_row, lags)

    @cached_property
    def _realisation(self) -> tuple[Exponentials, Array]:
        """The companion form in the coordinates where Σ, from F Σ + Σ Fᵀ + G Gᵀ = 0, is I.

        The companion states are derivatives, whose sizes differ by powers of the time scale.
        """
        drift, noise, output = self.companion_form
        rate = self.denominator[0] ** (1 / len(drift))
        scales = rate ** np.arange(len(drift))
        drift, (balance, _) = matrix_balance(
            drift * scales / (rate * scales[:, None]), permute=False, separate=True
        )
        noise, output = noise / (scales * balance * rate**0.5), output * scales * balance
        try:
            # The second pass removes what rounding left of the first.
            for _ in range(2):
                covariance = solve_continuous_lyapunov(drift, -np.outer(noise, noise))
                root = np.linalg.cholesky((covariance + covariance.T) / 2)
                drift, noise = np.linalg.solve(root, drift @ root), np.linalg.solve(root, noise)
                output = output @ root
        except np.linalg.LinAlgError:
            raise ValueError(
                "the spectrum's poles lie too far apart for one companion form; "
                "write the kernel as a sum of simpler ones"
            ) from None
        return Exponentials(rate * drift), output
