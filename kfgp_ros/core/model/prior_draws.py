"""Joint draws of a field with a space kernel's covariance, at any places.

At few places they come from a Cholesky factor. At many they are sums of random waves from the
kernel's spectrum (random Fourier features), whose cost is linear in the places.
"""

from typing import Any

import numpy as np
from scipy.special import betaincinv, gammainccinv

from kfgp_ros.core.linalg import Array, cholesky
from kfgp_ros.core.model.kernels.space import (
    SPACE_KERNELS,
    CompositeSpace,
    RadialKernel,
    SpaceKernel,
)

_FEW_PLACES = 1200
_MOST_PLACES_WITHOUT_SPECTRUM = 6000
_WAVES = 768
_DRAWS_PER_SET = 25  # of waves; fresh sets average out what one of them misses
_CHUNK = 128  # places whose waves stay in the processor's cache
_WIDEST_IN_SINGLE_PRECISION = 300.0  # length scales
_SMOOTHNESS = {"exponential": 0.5, "matern32": 1.5, "matern52": 2.5}
_NAMES: dict[type, str] = {kind: name for name, kind in SPACE_KERNELS.items()}


def prior_draws(
    kernel: SpaceKernel, places: Array, count: int, random: np.random.Generator
) -> Array:
    """(count, n), at (n, d) places."""
    if len(places) > _FEW_PLACES and type(kernel) in (*_NAMES, CompositeSpace):
        assert isinstance(kernel, RadialKernel)
        return _from_waves(kernel, places, count, random)
    if len(places) > _MOST_PLACES_WITHOUT_SPECTRUM:
        raise ValueError(
            f"draws with {type(kernel).__name__} are limited to {_MOST_PLACES_WITHOUT_SPECTRUM} "
            f"points and stored locations together, and these are {len(places)}"
        )
    factor = cholesky(kernel.covariance(places, places))
    return random.standard_normal((count, len(places))) @ factor.T


def _from_waves(
    kernel: RadialKernel, places: Array, count: int, random: np.random.Generator
) -> Array:
    scaled = (places - places.mean(axis=0)) @ kernel.metric
    is_narrow = np.abs(scaled).max() < _WIDEST_IN_SINGLE_PRECISION
    precision: Any = np.float32 if is_narrow else np.float64
    scaled, draws = scaled.astype(precision), np.empty((count, len(places)))
    for first in range(0, count, _DRAWS_PER_SET):
        some = draws[first : first + _DRAWS_PER_SET]
        vectors, shares = _waves(kernel, random)
        vectors = vectors.astype(precision)
        amplitudes = random.standard_normal((2, len(some), len(shares))) * np.sqrt(shares)
        even, odd = amplitudes.astype(precision)
        for start in range(0, len(places), _CHUNK):
            phases = vectors @ scaled[start : start + _CHUNK].T
            some[:, start : start + _CHUNK] = even @ np.cos(phases) + odd @ np.sin(phases)
    return draws


def _waves(kernel: RadialKernel, random: np.random.Generator) -> tuple[Array, Array]:
    """Wave vectors (k, d) in the kernel's metric, and each one's share of the variance."""
    if not isinstance(kernel, CompositeSpace):
        return _spectrum(_NAMES[type(kernel)], kernel.dimension, _WAVES, random)
    broad, fine = (_spectrum(kernel.kernel, kernel.dimension, _WAVES // 2, random) for _ in "ab")
    shares = np.append((1 - kernel.share) * broad[1], kernel.share * fine[1])
    return np.vstack([broad[0], fine[0] / kernel.ratio]), shares


def _spectrum(name: str, axes: int, count: int, random: np.random.Generator) -> tuple[Array, Array]:
    """One wave from each of `count` bands of wavelength.

    The bands crowd at both ends: long waves decide a total, and short ones are all that dense
    samples leave unknown.
    """
    steps = np.linspace(0, 1, count + 1)
    edges = steps**3 / (steps**3 + (1 - steps) ** 3)
    shares = np.diff(edges)
    shorter = np.clip(edges[:-1] + shares * random.random(count), 1e-12, 1)
    if name == "gaussian":
        squared = 4 * gammainccinv(axes / 2, shorter)
    else:
        squared = 1 / betaincinv(_SMOOTHNESS[name], axes / 2, shorter) - 1
    directions = random.standard_normal((count, axes))
    lengths = np.sqrt(squared) / np.linalg.norm(directions, axis=1)
    return directions * lengths[:, None], shares
