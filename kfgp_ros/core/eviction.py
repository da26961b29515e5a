"""Which locations to forget when the cap is reached."""

import importlib
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from kfgp_ros.core.linalg import Array, Indices, column_dots, invert_factored


@dataclass(frozen=True)
class StoredLocations:
    """What a policy knows of the M locations. The field is in units of the prior's deviation."""

    positions: Array  # (M, d), in the map frame
    ages: Array  # (M,), the time since each was last sampled
    robots: Array  # (k, d), where each source took its latest sample
    mean: Array  # (M,), the field less its prior mean
    explained: Array  # (M, M), its prior covariance less its posterior covariance
    prior_factor: Array  # (M, M), the lower Cholesky factor of the space kernel's matrix


class EvictionPolicy(ABC):
    """Subclass it, and name the class as `package.module:Name` in `memory.eviction`."""

    @abstractmethod
    def select(self, stored: StoredLocations, count: int) -> Indices:
        """The indices of at least `count` distinct locations to forget."""


@dataclass(frozen=True)
class Oldest(EvictionPolicy):
    """Forgets the least recently visited locations, as the paper does."""

    def select(self, stored: StoredLocations, count: int) -> Indices:
        return np.argsort(-stored.ages, kind="stable")[:count]


@dataclass(frozen=True)
class Farthest(EvictionPolicy):
    """Forgets the locations that are farthest from the nearest robot."""

    def select(self, stored: StoredLocations, count: int) -> Indices:
        distances = cdist(stored.positions, stored.robots).min(axis=1, initial=np.inf)
        return np.argsort(-distances, kind="stable")[:count]


@dataclass(frozen=True)
class LeastInformative(EvictionPolicy):
    """Forgets the locations whose loss changes the map least."""

    def select(self, stored: StoredLocations, count: int) -> Indices:
        size = len(stored.mean)
        precision = invert_factored(stored.prior_factor)
        half = precision @ (stored.explained + np.outer(stored.mean, stored.mean))
        precisions, moments = precision.diagonal().copy(), column_dots(half.T, precision)
        directions, columns, changes = np.empty((3, count, size))
        evicted = np.empty(count, dtype=np.intp)
        for step in range(count):
            scores = moments / precisions**2
            scores[evicted[:step]] = np.inf
            j = evicted[step] = scores.argmin()
            column = precision[j] - directions[:step, j] @ columns[:step]
            moment = precision @ half[j]
            moment -= directions[:step, j] @ changes[:step] + changes[:step, j] @ directions[:step]
            direction = column / column[j]
            change = moment - moment[j] / 2 * direction
            directions[step], columns[step], changes[step] = direction, column, change
            precisions = np.maximum(precisions - direction * column, 1e-12)
            moments -= 2 * direction * change
        return evicted


_BUILT_IN: dict[str, EvictionPolicy] = {
    "least_informative": LeastInformative(),
    "oldest": Oldest(),
    "farthest": Farthest(),
}


def named_policy(name: str) -> EvictionPolicy:
    """A built-in policy, or the user's own from `package.module:Name`."""
    if name in _BUILT_IN:
        return _BUILT_IN[name]
    module, _, attribute = name.partition(":")
    try:
        policy = getattr(importlib.import_module(module), attribute)
        if not (isinstance(policy, type) and issubclass(policy, EvictionPolicy)):
            raise TypeError("it is not a subclass of kfgp_ros.core.EvictionPolicy")
        return policy()
    except Exception as error:  # importing the user's module can raise anything
        raise ValueError(f"memory.eviction is {name!r}, which cannot be used: {error}") from error


def checked_selection(policy: EvictionPolicy, stored: StoredLocations, count: int) -> Indices:
    """The policy's choice, or a ValueError if it would break the cap."""
    chosen, size = np.unique(policy.select(stored, count)), len(stored.mean)
    if chosen.dtype.kind not in "iu" or len(chosen) < count or chosen[0] < 0 or chosen[-1] >= size:
        raise ValueError(
            f"{type(policy).__name__}.select must return at least {count} distinct indices "
            f"from 0 to {size - 1}, but returned {chosen}"
        )
    return chosen
