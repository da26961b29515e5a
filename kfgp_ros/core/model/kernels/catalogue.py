"""The kernels that a parameter file can name."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from kfgp_ros.core.model.kernels.rational import GaussianTime
from kfgp_ros.core.model.kernels.space import (
    COMPOSITE_NAMES,
    SPACE_KERNELS,
    CompositeSpace,
    RadialKernel,
    SpaceKernel,
)
from kfgp_ros.core.model.kernels.time import (
    ConstantTime,
    DampedCosineTime,
    ExponentialTime,
    Matern32Time,
    Matern52Time,
    SumTime,
    TimeKernel,
)
from kfgp_ros.parameters import Parameters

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

_TIME_NAMES = {
    ExponentialTime: "exponential",
    Matern32Time: "matern32",
    Matern52Time: "matern52",
    GaussianTime: "gaussian",
    DampedCosineTime: "damped_cosine",
    ConstantTime: "constant",
}


def space_kernel(given: Parameters) -> RadialKernel:
    fields = {field: given[f"model.space.{name}"] for field, name in COMPOSITE_NAMES.items()}
    scales = given["model.space.length_scale"]
    if fields["share"] or fields["slant"]:
        return CompositeSpace(scales, **fields)
    return SPACE_KERNELS[fields["kernel"]](scales)


def time_kernel(given: Parameters) -> TimeKernel:
    kernel = TIME_KERNELS[given["model.time.kernel"]](given)
    share = given["model.time.lasting_share"]
    if share < 1e-100 or isinstance(kernel, ConstantTime):
        return kernel
    return SumTime((kernel, ConstantTime()), (1 - share, share))


def changing_part(kernel: TimeKernel) -> tuple[TimeKernel, float]:
    """The kernel without its lasting share, and that share."""
    if isinstance(kernel, SumTime) and kernel.weights and kernel.terms[1:] == (ConstantTime(),):
        changing, lasting = kernel.weights
        if math.isclose(changing + lasting, 1):
            return kernel.terms[0], lasting
    return kernel, 0.0


def space_parameters(kernel: SpaceKernel) -> dict[str, Any]:
    """What `space_kernel` makes it from."""
    if isinstance(kernel, CompositeSpace):
        values = {name: getattr(kernel, field) for field, name in COMPOSITE_NAMES.items()}
    else:
        names = {kind: name for name, kind in SPACE_KERNELS.items()}
        values = {"kernel": _name_of(kernel, names), "fine.share": 0.0, "slant": 0.0}
    values["length_scale"] = vars(kernel)["length_scale"]
    return {f"model.space.{name}": value for name, value in values.items()}


def time_parameters(kernel: TimeKernel) -> dict[str, Any]:
    """What `time_kernel` makes it from."""
    changing, share = changing_part(kernel)
    values = {"kernel": _name_of(changing, _TIME_NAMES), "lasting_share": share}
    values |= {name: getattr(changing, name, None) for name in ("length_scale", "period")}
    if isinstance(changing, GaussianTime):
        values["order"] = changing.order
    return {f"model.time.{name}": value for name, value in values.items() if value is not None}


def _name_of(kernel: object, names: Mapping[Any, str]) -> str:
    if type(kernel) not in names:
        raise ValueError(f"{type(kernel).__name__} is not a kernel that parameters can name")
    return names[type(kernel)]
