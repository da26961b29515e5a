"""What the filter remembers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model


@dataclass(frozen=True)
class Offsets:
    """The part of the state that holds the sensor bias of each of B sources."""

    sources: tuple[str, ...]
    mean: Array  # (B,)
    explained: Array  # (B, B)
    coupling: Array  # (r, M, B), the explained covariance between the field's state and these


@dataclass(frozen=True)
class State:
    """The posterior of an r-vector at each of M locations, whose prior covariance is Σ ⊗ K.

    `explained` is the prior covariance minus the posterior one. So an empty filter is all zeros,
    prediction needs no process noise, and a location is dropped by deleting its rows.
    """

    time: float
    locations: Array  # Z, (M, d)
    visits: Array  # (M,), when each was last sampled
    factor: Array  # L, (M, M), with L Lᵀ = K
    mean: Array  # m, (r, M)
    explained: Array  # D, (r, M, r, M)
    offsets: Offsets

    @classmethod
    def prior(cls, model: Model, time: float) -> "State":
        order = model.time.order
        return cls(
            time=time,
            locations=np.empty((0, model.dimension)),
            visits=np.empty(0),
            factor=np.empty((0, 0)),
            mean=np.empty((order, 0)),
            explained=np.empty((order, 0, order, 0)),
            offsets=Offsets((), np.empty(0), np.empty((0, 0)), np.empty((order, 0, 0))),
        )

    @property
    def size(self) -> int:
        return len(self.locations)

    @property
    def explained_matrix(self) -> Array:
        """D as (rM, rM): a view, not a copy."""
        return self.explained.reshape(self.mean.size, self.mean.size)

    def field(self, row: Array) -> tuple[Array, Array]:
        """f (M,) and D_f (M, M): the mean and explained covariance of `row` × the state."""
        return row @ self.mean, row @ np.tensordot(row, self.explained, 1)


@dataclass(frozen=True)
class Block:
    """n samples to absorb at once. `sources` names each one's sensor, if the model has offsets."""

    positions: Array
    times: Array
    values: Array
    noise: Array
    sources: NDArray[np.str_]
    floored: NDArray[np.bool_]  # which values say only that the reading was no higher

    def __add__(self, other: "Block") -> "Block":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Block(*map(np.concatenate, pairs))

    def __getitem__(self, rows: NDArray[np.intp]) -> "Block":
        return Block(*(column[rows] for column in vars(self).values()))

    def z_scores(self, mean: Array, variance: Array) -> Array:
        """Under a forecast of the readings. A floored one is no surprise if that is lower still."""
        scores = (self.values - mean) / np.sqrt(np.maximum(variance, 1e-12))
        return np.where(self.floored, np.minimum(scores, 0), scores)
