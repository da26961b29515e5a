"""Sums of time kernels: a field with several independent time scales."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.kernels.time import StationaryTimeKernel, TimeKernel
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.parameters import SCHEMA


@dataclass(frozen=True)
class SumTime(TimeKernel):
    """Σ wᵢ hᵢ(t, t'), whose state is the terms' states side by side. `a + b` has weights of 1."""

    terms: Sequence[TimeKernel]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        terms = tuple(self.terms) if isinstance(self.terms, Sequence) else ()
        if not terms or not all(isinstance(term, TimeKernel) for term in terms):
            raise ValueError(f"terms is {self.terms!r}; it must be a list of time kernels")
        given = [1.0] * len(terms) if self.weights is None else self.weights
        if np.shape(given) != (len(terms),):
            raise ValueError(f"weights is {given!r}; it must have one entry for each term")
        weights = tuple(SCHEMA["model.variance"].convert(weight, "a weight") for weight in given)
        object.__setattr__(self, "terms", terms)
        object.__setattr__(self, "weights", weights)

    @property
    def order(self) -> int:
        return sum(term.order for term in self.terms)

    def transition(self, start: Array, end: Array) -> Array:
        return self._block_diagonal([term.transition(start, end) for term in self.terms])

    def state_covariance(self, times: Array) -> Array:
        return self._block_diagonal([term.state_covariance(times) for term in self.terms])

    def output(self, times: Array) -> Array:
        return np.hstack([weight**0.5 * term.output(times) for weight, term in self._weighted])

    def covariance(self, first: Array, second: Array) -> Array:
        total = np.zeros((len(first), len(second)))
        for weight, term in self._weighted:
            total += weight * term.covariance(first, second)
        return total

    @property
    def _weighted(self) -> Iterator[tuple[float, TimeKernel]]:
        assert self.weights
        return zip(self.weights, self.terms, strict=True)

    def _block_diagonal(self, blocks: list[Array]) -> Array:
        matrices, start = np.zeros((len(blocks[0]), self.order, self.order)), 0
        for block in blocks:
            end = start + block.shape[1]
            matrices[:, start:end, start:end] = block
            start = end
        return matrices


def is_stationary(kernel: TimeKernel) -> bool:
    if isinstance(kernel, SumTime):
        return all(map(is_stationary, kernel.terms))
    return isinstance(kernel, StationaryTimeKernel)
