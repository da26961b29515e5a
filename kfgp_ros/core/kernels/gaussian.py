"""The Gaussian time kernel, whose spectrum is not rational and has to be approximated."""

from dataclasses import dataclass
from functools import cache

from kfgp_ros.core.kernels.rational import RationalTime
from kfgp_ros.core.kernels.time import StationaryTimeKernel
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.parameters import SCHEMA, checked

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
