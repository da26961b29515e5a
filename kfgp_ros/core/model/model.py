"""The model, and its form in parameters."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model.kernels.catalogue import (
    changing_part,
    space_kernel,
    space_parameters,
    time_kernel,
    time_parameters,
)
from kfgp_ros.core.model.kernels.space import CompositeSpace, RadialKernel, SpaceKernel
from kfgp_ros.core.model.kernels.time import TimeKernel
from kfgp_ros.core.model.warp import Link, Warp
from kfgp_ros.parameters import Parameters, checked

# Model's plain fields, and the parameter behind each.
PARAMETER_NAMES = {
    "mean": "model.mean",
    "variance": "model.variance",
    "noise_variance": "model.noise_variance",
    "relative_noise": "model.relative_noise",
    "wind": "model.wind",
    "bias_variance": "model.bias.variance",
    "bias_length_scale": "model.bias.length_scale",
    "floor": "model.floor",
    "response_time": "model.sensor.response_time",
    "delay": "model.sensor.delay",
    "averaging_time": "model.sensor.averaging_time",
}


@dataclass(frozen=True)
class Model:
    """A field with covariance `variance` × k(x − wind t, x' − wind t') × h(t, t') about `mean`.

    A reading is the field, plus its source's slowly drifting offset, plus white noise. With a
    `warp` or a `floor`, the Gaussian field is latent, and `link` turns it into the field. A slow
    sensor follows it `delay` late, and then by 63 % in each `response_time`.
    """

    space: SpaceKernel
    time: TimeKernel
    mean: float = 0.0
    variance: float = 1.0
    noise_variance: float = 0.01
    relative_noise: float = 0.0
    wind: Sequence[float] | None = None
    bias_variance: float = 0.0
    bias_length_scale: float = 3600.0
    floor: float | None = None
    warp: Warp | None = None
    response_time: float = 0.0
    delay: float = 0.0
    averaging_time: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.space, SpaceKernel):
            raise ValueError(f"space is {self.space!r}; it must be a SpaceKernel")
        if not isinstance(self.time, TimeKernel):
            raise ValueError(f"time is {self.time!r}; it must be a TimeKernel")
        if not isinstance(self.warp, Warp | None):
            raise ValueError(f"warp is {self.warp!r}; it must be a Warp")
        for field, name in PARAMETER_NAMES.items():
            object.__setattr__(self, field, checked(name, getattr(self, field)))
        object.__setattr__(self, "wind", checked_wind(self.wind, self.dimension))

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "Model":
        knots = parameters["model.warp.latent"], parameters["model.warp.values"]
        if parameters["model.dimension"] not in (None, parameters.dimension):
            raise ValueError(
                f"model.dimension is {parameters['model.dimension']}, but "
                f"model.space.length_scale has {parameters.dimension} entries"
            )
        return cls(
            space=space_kernel(parameters),
            time=time_kernel(parameters),
            warp=Warp(*knots) if any(knots) else None,
            **{field: parameters[name] for field, name in PARAMETER_NAMES.items()},
        )

    def as_parameters(self) -> dict[str, Any]:
        """By dotted name, as `from_parameters` reads them. Only named kernels can be written."""
        return {
            **{name: getattr(self, field) for field, name in PARAMETER_NAMES.items()},
            **space_parameters(self.space),
            **time_parameters(self.time),
            "model.warp.latent": self.warp.latent if self.warp else None,
            "model.warp.values": self.warp.values if self.warp else None,
        }

    @property
    def dimension(self) -> int:
        return self.space.dimension

    @property
    def is_instant(self) -> bool:
        """Whether each reading is one of the field at its own place and time."""
        return not (self.response_time or self.delay or self.averaging_time)

    @cached_property
    def link(self) -> Link:
        return Link(self.warp, self.floor)

    @cached_property
    def field_variance(self) -> float:
        """The prior variance in the field's unit, whatever the warp and the floor."""
        return float(self.link.moments(np.array([self.mean]), np.array([self.variance]))[1][0])

    @property
    def space_scales(self) -> tuple[float, ...]:
        """One length scale per axis; of two, their geometric mean by shares. For radial kernels."""
        space = self.space
        if not isinstance(space, RadialKernel):
            raise ValueError(f"{type(space).__name__} has no length scales")
        factor = space.ratio**space.share if isinstance(space, CompositeSpace) else 1.0
        return tuple(factor * scale for scale in space.length_scale)

    @property
    def time_scale(self) -> float:
        """How long the changing part of the field takes to change; ∞ if the kernel does not say."""
        return getattr(changing_part(self.time)[0], "length_scale", math.inf)

    def noise(self, values: Array, stated: Array) -> Array:
        """Each reading's noise variance, given the ones its sensor stated (0 is unknown)."""
        own = np.where(stated > 0, stated, self.noise_variance)
        return own + (self.relative_noise * values) ** 2


def checked_wind(wind: Sequence[float] | None, dimension: int) -> tuple[float, ...]:
    speeds = checked("model.wind", wind) or (0.0,) * dimension
    if len(speeds) != dimension:
        raise ValueError(
            f"model.wind is {list(speeds)}; it must have one speed for each of the "
            f"{dimension} axes of model.space.length_scale"
        )
    return speeds
