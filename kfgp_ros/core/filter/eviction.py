"""Which locations to forget when the cap is reached."""

import importlib
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from kfgp_ros.core.filter.losses import cheapest_losses
from kfgp_ros.core.linalg import Array, Indices, column_dots

# A lost mean shows in the map at once. Lost certainty shows only when more samples fall nearby,
# so it counts for much near the latest ones and for little elsewhere. See docs/method.md.
_NEAR_WEIGHT = 2.0
_FAR_WEIGHT = 0.1
_FRESH_SHARE = 0.03  # of the locations' mean age

_LEAST_SHARE_AT_ONCE = 0.05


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
    """Forgets the locations whose loss changes the map least, now and after the next samples."""

    def select(self, stored: StoredLocations, count: int) -> Indices:
        # Scoring costs M³ however few go, so a few more go at once and the next blocks have room.
        count = max(count, int(_LEAST_SHARE_AT_ONCE * len(stored.mean)))
        weights = _FAR_WEIGHT + _NEAR_WEIGHT * _nearness_to_latest_samples(stored)
        return cheapest_losses(stored.prior_factor, stored.mean, stored.explained, weights, count)


def _nearness_to_latest_samples(stored: StoredLocations) -> Array:
    """From 0 to 1: the highest correlation with a location that has only just been sampled."""
    ages = stored.ages - stored.ages.min()
    freshness = np.exp(-ages / max(_FRESH_SHARE * ages.mean(), 1e-300))
    fresh = np.flatnonzero(freshness > 0.02)
    deviations = np.sqrt(column_dots(stored.prior_factor.T, stored.prior_factor.T))
    covariance = stored.prior_factor[fresh] @ stored.prior_factor.T
    return ((freshness / deviations)[fresh, None] * covariance).max(axis=0, initial=0) / deviations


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
