"""KRLS-T, from the equations of Van Vaerenbergh, Lázaro-Gredilla and Santamaría (2012)."""

import numpy as np
from scipy.linalg import blas

from kfgp_ros.core import Model
from kfgp_ros.core.linalg import Array

# A sample that adds less variance than this is not stored, which keeps Q = K⁻¹ accurate.
_LEAST_NOVELTY = 1e-3


class KrlsTracker:
    """The mean μ and covariance Σ at a budget of bases, one sample at a time.

    Its back-to-the-prior forgetting is the time kernel exp(−τ / `memory`). The matrices keep one
    spare slot of zeros, so that every step is a rank-one update in place.
    """

    def __init__(self, model: Model, budget: int, memory: float) -> None:
        self._model, self._memory, self._time = model, memory, None
        self._bases = np.zeros((budget + 1, model.dimension))
        self._used, self._mu = np.zeros(budget + 1, dtype=bool), np.zeros(budget + 1)
        # K − Σ is kept in place of Σ, so that forgetting is one scaling.
        self._Q, self._explained = (np.zeros((budget + 1,) * 2, order="F") for _ in range(2))

    def update(self, positions: Array, times: Array, values: Array, sources: object = None) -> None:
        scaled = (values - self._model.mean) / self._model.variance**0.5
        for position, time, value in zip(positions, times, scaled, strict=True):
            self._forget(time)
            self._observe(position, value)
            if self._used.all():
                self._prune()

    def predict(self, points: Array, time: float) -> tuple[Array, Array]:
        columns = self._columns(points)
        explained = np.einsum("ij,ij->j", columns, self._Q @ self._explained @ self._Q @ columns)
        mean = self._model.variance**0.5 * (self._Q @ self._mu) @ columns
        return self._model.mean + mean, self._model.variance * (1 - explained)

    def _columns(self, points: Array) -> Array:
        columns = self._model.space.covariance(self._bases, points)
        columns[~self._used] = 0
        return columns

    def _forget(self, time: float) -> None:
        decay = 1.0 if self._time is None else np.exp((self._time - time) / self._memory)
        self._mu *= decay
        self._explained *= decay**2
        self._time = time

    def _observe(self, position: Array, value: float) -> None:
        k = self._columns(position[None])[:, 0]
        q = self._Q @ k
        novelty, expected, known = 1 - k @ q, q @ self._mu, self._explained @ q
        variance = 1 - q @ known
        h = k - known
        if novelty > _LEAST_NOVELTY:
            slot = self._used.argmin()
            self._used[slot], self._bases[slot], self._mu[slot] = True, position, expected
            known[slot], h[slot], q[slot] = 1 - variance, variance, -1
            self._explained[slot], self._explained[:, slot] = known, known
            blas.dger(1 / novelty, q, q, a=self._Q, overwrite_a=True)
        total = variance + self._model.noise_variance / self._model.variance
        self._mu += (value - expected) / total * h
        blas.dger(1 / total, h, h, a=self._explained, overwrite_a=True)

    def _prune(self) -> None:
        slot = np.argmin(abs(self._Q @ self._mu) / self._Q.diagonal())
        q = self._Q[:, slot].copy()
        blas.dger(-1 / q[slot], q, q, a=self._Q, overwrite_a=True)
        self._used[slot], self._mu[slot] = False, 0
        for matrix in (self._Q, self._explained):
            matrix[slot], matrix[:, slot] = 0, 0
