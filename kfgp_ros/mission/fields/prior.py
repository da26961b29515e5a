"""A draw from the model's own prior, so that the map's error bars can be checked."""

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.mission.fields.field import Field
from kfgp_ros.parameters import Parameters

_WAVES = 1000

# A Matérn kernel's spectrum is Student's t with 2ν degrees of freedom.
_DEGREES_OF_FREEDOM = {"exponential": 1, "damped_cosine": 1, "matern32": 3, "matern52": 5}


class PriorDraw(Field):
    """mean + √(2 variance / N) Σ cos(kᵢ · (x − wind t) + ωᵢ t + φᵢ): N random Fourier features.

    The wave vectors k and frequencies ω are drawn from the two kernels' spectra.
    """

    def __init__(self, parameters: Parameters, wind: Array, random: np.random.Generator) -> None:
        scales = np.array(parameters["model.space.length_scale"])
        self._vectors = _spectrum(parameters["model.space.kernel"], len(scales), random) / scales
        self._frequencies = _frequencies(parameters, random) - self._vectors @ wind
        self._phases = random.uniform(0, 2 * np.pi, _WAVES)
        self._mean = parameters["model.mean"]
        self._amplitude = (2 * parameters["model.variance"] / _WAVES) ** 0.5

    def at(self, points: Array, time: float) -> Array:
        phases = points @ self._vectors.T + (self._frequencies * time + self._phases)
        return self._mean + self._amplitude * np.cos(phases).sum(axis=1)

    def on_grid(self, grid: Grid, time: float) -> Array:
        # A wave is a product of one factor per axis, which turns the sum into matrix products.
        axes = [*grid.axes, np.zeros(1), np.zeros(1)][:3]
        vectors = [*self._vectors.T, np.zeros(_WAVES), np.zeros(_WAVES)][:3]
        if max(grid.counts) > 10_000:
            return super().on_grid(grid, time)
        x, y, z = (np.exp(1j * np.outer(*pair)) for pair in zip(axes, vectors, strict=True))
        z *= np.exp(1j * (self._frequencies * time + self._phases))
        layers = [((y * layer) @ x.T).real for layer in z]
        return self._mean + self._amplitude * np.ravel(layers)


def _spectrum(kernel: str, dimension: int, random: np.random.Generator) -> Array:
    """(N, dimension) draws for a length scale of 1."""
    normal = random.standard_normal((_WAVES, dimension))
    if kernel == "gaussian":
        return normal
    freedom = _DEGREES_OF_FREEDOM[kernel]
    return normal * np.sqrt(freedom / random.chisquare(freedom, (_WAVES, 1)))


def _frequencies(parameters: Parameters, random: np.random.Generator) -> Array:
    kernel = parameters["model.time.kernel"]
    if kernel == "constant":
        return np.zeros(_WAVES)
    frequencies = _spectrum(kernel, 1, random)[:, 0] / parameters["model.time.length_scale"]
    if kernel == "damped_cosine":
        frequencies += 2 * np.pi / parameters["model.time.period"]
    return frequencies
