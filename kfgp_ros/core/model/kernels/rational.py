"""Time kernels with a rational spectrum: any that is given or fitted, and the Gaussian's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model.kernels.exponentials import Exponentials
from kfgp_ros.core.model.kernels.spectra import LagFunction, checked_quotient, spectral_factor
from kfgp_ros.core.model.kernels.time import StationaryTimeKernel
from kfgp_ros.parameters import SCHEMA, checked

# A pole that decays this much more slowly than it turns is on the imaginary axis but for rounding.
_LEAST_DAMPING = 1e-12

# What RationalTime.approximating finds for exp(−τ²/2) at each order, which takes seconds.
# Checkpoints hold states of exactly these models, so the numbers must never change.
# fmt: off
_FACTORS = {
    1: ((1.2345671129,),
        (0.762077978129, 1.0)),
    2: ((2.61539418935, -4.90322185367e-06),
        (1.68310175871, 2.03204789321, 1.0)),
    3: ((8.5151636892, 0.000140937767276, 0.321641430291),
        (5.3766304999, 7.50225035522, 3.98473651503, 1.0)),
    4: ((32.4617609194, 0.0527741041696, 1.51776304984, 0.000701983195445),
        (20.5089017115, 31.5169073704, 20.0999035969, 6.44991105346, 1.0)),
    5: ((71.5344243533, 20.5190569119, 3.56761887085, 0.856162505237, 0.0123842873614),
        (45.1810001476, 84.8635944409, 68.7318527926, 30.6980865171, 7.73008625072, 1.0)),
    6: ((235.980151503, 104.805337791, 14.4758831395, 4.96947590485, 0.168834228776,
         0.0306562864488),
        (149.051277428, 320.464572141, 301.717658565, 161.312512974, 52.6643084101,
         10.2004799758, 1.0)),
    7: ((598.753931046, 415.839917605, 121.334301057, 25.5434064014, 4.15922972166,
         0.319944618181, 0.0213217586198),
        (378.183551745, 908.493647886, 982.02715764, 624.630589375, 255.2997566,
         68.3620471927, 11.3612107538, 1.0)),
    8: ((915.556005943, 1206.00219814, 557.39409107, 132.131048902, 25.4252597742,
         3.61494175212, 0.203071135534, 0.0175776973588),
        (578.28124067, 1781.37711246, 2449.47151839, 1982.81334457, 1044.24983693,
         371.064954045, 88.2868973227, 13.1877519554, 1.0)),
}
# fmt: on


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
        from kfgp_ros.core.model.kernels.approximation import fitted_factors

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


@dataclass(frozen=True)
class GaussianTime(StationaryTimeKernel):
    """exp(−τ²/(2ℓ²)), approximated with `order` states per location, from 1 to 8."""

    length_scale: float
    order: int = SCHEMA["model.time.order"].default

    def __post_init__(self) -> None:
        for name in ("length_scale", "order"):
            object.__setattr__(self, name, checked(f"model.time.{name}", getattr(self, name)))

    @property
    def stationary_covariance(self) -> Array:
        return _unit_kernel(self.order).stationary_covariance

    @property
    def output_row(self) -> Array:
        return _unit_kernel(self.order).output_row

    def transition_over(self, lags: Array) -> Array:
        return _unit_kernel(self.order).transition_over(lags / self.length_scale)

    def covariance_at(self, lags: Array) -> Array:
        return _unit_kernel(self.order).covariance_at(lags / self.length_scale)


@cache
def _unit_kernel(order: int) -> RationalTime:
    return RationalTime(*_FACTORS[order])
