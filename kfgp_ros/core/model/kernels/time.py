"""Time kernels, each the covariance of a linear stochastic differential equation's output."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb, factorial
from typing import ClassVar

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from kfgp_ros.core.linalg import Array
from kfgp_ros.parameters import SCHEMA, checked


class TimeKernel(ABC):
    """A covariance h(t, t') between times, as the output H(t) s(t) of a Markov state s of order r.

    Every method takes (n,) times. Subclass it for a time-varying model of your own.
    """

    @property
    @abstractmethod
    def order(self) -> int:
        """r, the length of the state."""

    @abstractmethod
    def transition(self, start: Array, end: Array) -> Array:
        """A, with E[s(end) | s(start)] = A s(start) for end ≥ start, as (n, r, r)."""

    @abstractmethod
    def state_covariance(self, times: Array) -> Array:
        """Σ, the prior covariance of the state, as (n, r, r)."""

    @abstractmethod
    def output(self, times: Array) -> Array:
        """H, the row that reads the process off the state, as (n, r)."""

    def valued_output(self, times: Array) -> Array:
        """The row whose loss eviction weighs: H, unless the state is kept for another end."""
        return self.output(times)

    def output_covariance(self, times: Array) -> Array:
        """Σ Hᵀ, the prior covariance of the state with the process, as (n, r)."""
        return np.einsum("nab,nb->na", self.state_covariance(times), self.output(times))

    def variance(self, times: Array) -> Array:
        """h(t, t), as (n,)."""
        return np.einsum("na,na->n", self.output(times), self.output_covariance(times))

    def covariance(self, first: Array, second: Array) -> Array:
        """h between each of m times and each of n times, as (m, n)."""
        early = np.minimum.outer(first, second).ravel()
        late = np.maximum.outer(first, second).ravel()
        carried = np.einsum(
            "nab,nb->na", self.transition(early, late), self.output_covariance(early)
        )
        return np.einsum("na,na->n", self.output(late), carried).reshape(len(first), len(second))

    def __add__(self, other: "TimeKernel") -> "TimeKernel":
        """The kernel of the sum of two independent processes."""
        return SumTime((self, other)) if isinstance(other, TimeKernel) else NotImplemented


class StationaryTimeKernel(TimeKernel):
    """A time kernel h(t − t') whose Σ and H are constant."""

    @property
    @abstractmethod
    def stationary_covariance(self) -> Array:
        """Σ, as (r, r)."""

    @property
    @abstractmethod
    def output_row(self) -> Array:
        """H, as (r,)."""

    @abstractmethod
    def transition_over(self, lags: Array) -> Array:
        """A(τ) for (n,) lags of at least 0, as (n, r, r)."""

    def covariance_at(self, lags: Array) -> Array:
        """h(τ) for (n,) lags of at least 0."""
        row = self.output_row
        return self.transition_over(lags) @ (self.stationary_covariance @ row) @ row

    @property
    def order(self) -> int:
        return len(self.output_row)

    def transition(self, start: Array, end: Array) -> Array:
        return self.transition_over(end - start)

    def state_covariance(self, times: Array) -> Array:
        return self.stationary_covariance[None].repeat(len(times), axis=0)

    def output(self, times: Array) -> Array:
        return self.output_row[None].repeat(len(times), axis=0)

    def covariance(self, first: Array, second: Array) -> Array:
        lags = np.abs(np.subtract.outer(first, second))
        return self.covariance_at(lags.ravel()).reshape(lags.shape)


@dataclass(frozen=True)
class _MaternTime(StationaryTimeKernel):
    """The Matérn kernel of smoothness ν = r − 1/2, whose spectrum has one r-fold pole.

    Time is counted in units of length_scale / √(2ν), so the state is of order one whatever the
    length scale. Then the drift matrix is N − I with N nilpotent, and its exponential is finite.
    """

    length_scale: float

    poles: ClassVar[int]

    def __post_init__(self) -> None:
        scale = checked("model.time.length_scale", self.length_scale)
        object.__setattr__(self, "length_scale", scale)

    @cached_property
    def output_row(self) -> Array:
        return np.eye(self.poles)[0]

    @cached_property
    def stationary_covariance(self) -> Array:
        covariance = solve_continuous_lyapunov(self._drift, -np.diag(np.eye(self.poles)[-1]))
        return (covariance + covariance.T) / (2 * covariance[0, 0])

    def transition_over(self, lags: Array) -> Array:
        return self._decaying_polynomial(self._series, lags[:, None, None])

    def covariance_at(self, lags: Array) -> Array:
        return self._decaying_polynomial(self._series[:, 0] @ self.stationary_covariance[0], lags)

    @cached_property
    def _drift(self) -> Array:
        companion = np.eye(self.poles, k=1)
        companion[-1] = [-comb(self.poles, power) for power in range(self.poles)]
        return companion

    @cached_property
    def _series(self) -> Array:
        """The terms Nᵏ / k! of exp(N)."""
        nilpotent = self._drift + np.eye(self.poles)
        powers = range(self.poles)
        return np.array([np.linalg.matrix_power(nilpotent, k) / factorial(k) for k in powers])

    def _decaying_polynomial(self, coefficients: Array, lags: Array) -> Array:
        scaled = lags * ((2 * self.poles - 1) ** 0.5 / self.length_scale)
        total = coefficients[-1]
        for coefficient in coefficients[-2::-1]:
            total = total * scaled + coefficient
        return total * np.exp(-scaled)


class ExponentialTime(_MaternTime):
    """exp(−τ/ℓ). One state per location, so the cheapest."""

    poles = 1


class Matern32Time(_MaternTime):
    """(1 + s) exp(−s) with s = √3 τ/ℓ. Two states per location."""

    poles = 2


class Matern52Time(_MaternTime):
    """(1 + s + s²/3) exp(−s) with s = √5 τ/ℓ. Three states per location."""

    poles = 3


@dataclass(frozen=True)
class ConstantTime(StationaryTimeKernel):
    """h = 1: a static field, of which nothing is ever forgotten. One state per location."""

    @property
    def stationary_covariance(self) -> Array:
        return np.ones((1, 1))

    @property
    def output_row(self) -> Array:
        return np.ones(1)

    def transition_over(self, lags: Array) -> Array:
        return np.ones((len(lags), 1, 1))

    def covariance_at(self, lags: Array) -> Array:
        return np.ones(len(lags))


@dataclass(frozen=True)
class DampedCosineTime(StationaryTimeKernel):
    """cos(2πτ/period) exp(−τ/ℓ). Two states per location: a vector that turns and shrinks."""

    length_scale: float
    period: float

    def __post_init__(self) -> None:
        for name in ("length_scale", "period"):
            object.__setattr__(self, name, checked(f"model.time.{name}", getattr(self, name)))

    @property
    def stationary_covariance(self) -> Array:
        return np.eye(2)

    @property
    def output_row(self) -> Array:
        return np.array([1.0, 0.0])

    def transition_over(self, lags: Array) -> Array:
        decay, angle = np.exp(-lags / self.length_scale), lags * (2 * np.pi / self.period)
        cosine, sine = decay * np.cos(angle), decay * np.sin(angle)
        return np.stack([cosine, sine, -sine, cosine], axis=1).reshape(-1, 2, 2)

    def covariance_at(self, lags: Array) -> Array:
        return np.exp(-lags / self.length_scale) * np.cos(lags * (2 * np.pi / self.period))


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
