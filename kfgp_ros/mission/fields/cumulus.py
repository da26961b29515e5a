"""A fair-weather cumulus: unlike any draw from the estimator's prior, on purpose."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.fields.field import Field

_TURRETS = 7
_EDDIES = 12
_EDGE = 0.04  # the depth over which the water sets in, in radii
_AGE_AT_START = 0.2  # in lifetimes


@dataclass(frozen=True, eq=False)
class Cumulus(Field):
    """Liquid water in a cluster of domes on a flat base, and exactly 0 outside.

    The cluster grows and decays over `lifetime` while the wind carries it. Each dome swells and
    wanders at its own pace, eddies fray the outline, and the water increases with height.
    """

    base: Array  # (3,), the middle of the base at time 0
    wind: Array  # (3,)
    radius: float
    height: float
    peak: float
    lifetime: float
    seed: int

    def at(self, points: Array, time: float) -> Array:
        scaled = (points - self.base - self.wind * time) / [self.radius, self.radius, self.height]
        age = time / self.lifetime + _AGE_AT_START
        eddies = self._eddies(scaled, age)
        depth = np.minimum(self._depth_in_domes(scaled, age, eddies), scaled[:, 2])
        inside = np.clip(depth / _EDGE, 0, 1)
        water = (0.6 + 0.4 * np.clip(2 * scaled[:, 2], 0, 1)) * (0.8 + 0.2 * eddies)
        return self.peak * water * inside**2 * (3 - 2 * inside)

    def _depth_in_domes(self, scaled: Array, age: float, eddies: Array) -> Array:
        """How far inside the nearest surface each point is; negative outside."""
        bearing, pace, phase, size = self._turrets
        growth = np.sin(np.pi * (age % 1)) ** 0.5
        cycle = 2 * np.pi * (age * (2 + 3 * pace) + phase)
        angles = 2 * np.pi * (np.arange(_TURRETS) + bearing) / (_TURRETS - 1) + 0.3 * np.cos(cycle)
        reach = 0.55 * growth * (np.arange(_TURRETS) > 0)
        centres = np.column_stack([reach * np.cos(angles), reach * np.sin(angles), 0 * reach])
        radii = growth * (0.3 + 0.15 * size) * (0.8 + 0.2 * np.sin(cycle))
        radii[0] = 0.55 * growth
        # Domes are taller than wide: the middle one just reaches the cloud's height.
        offsets = (scaled * [1, 1, 0.6])[:, None] - centres
        return (radii - np.linalg.norm(offsets, axis=2)).max(axis=1) + 0.05 * growth * eddies

    def _eddies(self, scaled: Array, age: float) -> Array:
        """Within ±1."""
        vectors, frequencies, phases = self._waves
        waves = np.cos(scaled @ vectors + frequencies * age + phases)
        return np.tanh(waves.sum(axis=1) / (_EDDIES / 2) ** 0.5)

    @cached_property
    def _turrets(self) -> Array:
        return np.random.default_rng([self.seed, 0]).random((4, _TURRETS))

    @cached_property
    def _waves(self) -> tuple[Array, Array, Array]:
        random = np.random.default_rng([self.seed, 1])
        vectors, frequencies = random.normal(0, 5, (3, _EDDIES)), random.normal(0, 10, _EDDIES)
        return vectors, frequencies, random.uniform(0, 2 * np.pi, _EDDIES)
