"""How two samples covary, in units of the model's variance: the one place that says so.

The field gives k(x − x' in the drifting air) × h(t, t'), and two readings of one source share its
offset too. The filter needs that as matrices, and the learner for many separate pairs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model.drift import blown_back
from kfgp_ros.core.model.kernels.catalogue import changing_part
from kfgp_ros.core.model.kernels.space import RadialKernel
from kfgp_ros.core.model.kernels.time import StationaryTimeKernel
from kfgp_ros.core.model.model import Model
from kfgp_ros.core.samples import Samples


def of_field(
    model: Model,
    first: tuple[Array, Array],
    second: tuple[Array, Array],
    in_time: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """(m, n), between two sets of (places in the air, times). `in_time` replaces h."""
    covariance = model.space.covariance(first[0], second[0])
    covariance *= (in_time or model.time.covariance)(first[1], second[1])
    return covariance


def field_variance(model: Model, places: Array, times: Array) -> Array:
    return model.space.variance(places) * model.time.variance(times)


def of_offsets(model: Model, lags: Array | float, same_source: NDArray | bool = True) -> Array:
    return model.bias_variance / model.variance * same_source * offset_decay(model, lags)


def offset_decay(model: Model, lags: Array | float) -> Array:
    return np.exp(-np.abs(lags) / model.bias_length_scale)


@dataclass(frozen=True)
class Pairs:
    """How pairs of samples lie to each other on the ground, in arrays of any one shape."""

    gaps: list[Array]  # along each axis
    lags: Array
    same_source: NDArray[np.bool_]

    @classmethod
    def between(cls, samples: Samples, first: Indices, second: Indices) -> "Pairs":
        return cls(
            [axis[first] - axis[second] for axis in samples.positions.T],
            samples.times[first] - samples.times[second],
            samples.sources[first] == samples.sources[second],
        )

    def in_space(self, model: Model) -> Array:
        assert isinstance(model.space, RadialKernel)
        assert model.wind
        return model.space.at_gaps(
            [blown_back(*each, self.lags) for each in zip(self.gaps, model.wind, strict=True)]
        )

    def in_time(self, model: Model) -> Array:
        changing, lasting = changing_part(model.time)
        assert isinstance(changing, StationaryTimeKernel)
        correlation = changing.covariance_at(np.abs(self.lags).ravel()).reshape(self.lags.shape)
        return lasting + (1 - lasting) * correlation if lasting else correlation

    def of_offsets(self, model: Model) -> Array | float:
        return of_offsets(model, self.lags, self.same_source) if model.bias_variance else 0.0

    def covariance(self, model: Model) -> Array:
        return self.in_space(model) * self.in_time(model) + self.of_offsets(model)
