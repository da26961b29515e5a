"""The kernels that a parameter file can name."""

from collections.abc import Callable

from kfgp_ros.core.kernels.rational import GaussianTime
from kfgp_ros.core.kernels.space import (
    ExponentialSpace,
    GaussianSpace,
    Matern32Space,
    Matern52Space,
    RadialKernel,
)
from kfgp_ros.core.kernels.time import (
    ConstantTime,
    DampedCosineTime,
    ExponentialTime,
    Matern32Time,
    Matern52Time,
    TimeKernel,
)
from kfgp_ros.parameters import Parameters

SPACE_KERNELS: dict[str, type[RadialKernel]] = {
    "gaussian": GaussianSpace,
    "exponential": ExponentialSpace,
    "matern32": Matern32Space,
    "matern52": Matern52Space,
}

TIME_KERNELS: dict[str, Callable[[Parameters], TimeKernel]] = {
    "exponential": lambda given: ExponentialTime(given["model.time.length_scale"]),
    "matern32": lambda given: Matern32Time(given["model.time.length_scale"]),
    "matern52": lambda given: Matern52Time(given["model.time.length_scale"]),
    "gaussian": lambda given: GaussianTime(
        given["model.time.length_scale"], given["model.time.order"]
    ),
    "damped_cosine": lambda given: DampedCosineTime(
        given["model.time.length_scale"], given["model.time.period"]
    ),
    "constant": lambda _: ConstantTime(),
}
