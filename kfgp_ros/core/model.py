"""What is believed of the field and its sensors before any sample."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.kernels.catalogue import SPACE_KERNELS, TIME_KERNELS
from kfgp_ros.core.kernels.space import SpaceKernel
from kfgp_ros.core.kernels.time import TimeKernel
from kfgp_ros.core.linalg import Array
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
}


@dataclass(frozen=True)
class Model:
    """A field with covariance `variance` × k(x − wind t, x' − wind t') × h(t, t') about `mean`.

    A reading is the field, plus its source's slowly drifting offset, plus white noise.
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

    def __post_init__(self) -> None:
        if not isinstance(self.space, SpaceKernel):
            raise ValueError(f"space is {self.space!r}; it must be a SpaceKernel")
        if not isinstance(self.time, TimeKernel):
            raise ValueError(f"time is {self.time!r}; it must be a TimeKernel")
        for field, name in PARAMETER_NAMES.items():
            object.__setattr__(self, field, checked(name, getattr(self, field)))
        object.__setattr__(self, "wind", checked_wind(self.wind, self.dimension))

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "Model":
        space_kernel = SPACE_KERNELS[parameters["model.space.kernel"]]
        return cls(
            space=space_kernel(parameters["model.space.length_scale"]),
            time=TIME_KERNELS[parameters["model.time.kernel"]](parameters),
            **{field: parameters[name] for field, name in PARAMETER_NAMES.items()},
        )

    @property
    def dimension(self) -> int:
        return self.space.dimension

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
