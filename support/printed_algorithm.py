"""The paper's Algorithm 2, step by step with dense matrices. It shares no code with the product.

Two slips are mended: the open-loop covariance gets its process noise, and the Cholesky factor of K
is transposed on the right of a covariance.
"""

import numpy as np
from scipy.linalg import expm, solve_continuous_lyapunov

from support.dense_gp import space_kernel

ORDERS = {"exponential": 1, "matern32": 2, "matern52": 3}


def matern_state_space(kernel, length_scale):
    """F, H and Σ₀ in companion form, for a unit variance."""
    order = ORDERS[kernel]
    pole = np.sqrt(2 * order - 1) / length_scale
    drift = np.eye(order, k=1)
    drift[-1] = -np.poly([-pole] * order)[:0:-1]
    entry = np.eye(order)[-1]
    stationary = solve_continuous_lyapunov(drift, -np.outer(entry, entry))
    return drift, np.eye(order)[:1] / np.sqrt(stationary[0, 0]), stationary


class PrintedAlgorithm:
    """Takes one sample at a time, and discards the least recently visited location."""

    def __init__(self, model, max_locations):
        self.mean, self.variance = model.get("mean", 0.0), model.get("variance", 1.0)
        self.noise, self.max_locations = model["noise_variance"], max_locations
        self.correlation = space_kernel(model["space"]["kernel"], model["space"]["length_scale"])
        self.F, self.H, self.sigma_0 = matern_state_space(**model["time"])
        self.locations = np.empty((0, len(model["space"]["length_scale"])))
        self.visits, self.time = np.empty(0), None
        self.s, self.sigma = np.empty(0), np.empty((0, 0))
        self.C = np.empty((0, 0))

    def update(self, positions, times, values, sources=None):
        for position, time, value in zip(positions, times, values, strict=True):
            self._predict_state(time)
            (stored,) = np.nonzero((self.locations == position).all(axis=1))
            if len(stored):
                self.s, self.sigma = self._correct(self.s, self.sigma, self.C[stored], value)
                self.visits[stored] = time
            else:
                self._visit_new_location(position, value)

    def predict(self, points, time=None):
        """The paper's extension of the estimate to any place, at the last sample's time."""
        f, sigma_f = self.C @ self.s, self.C @ self.sigma @ self.C.T
        prior, gamma = self._K(self.locations), self._K(points, self.locations)
        weights = np.linalg.solve(prior, gamma.T).T
        explained = ((weights @ (prior - sigma_f)) * weights).sum(axis=1)
        return self.mean + weights @ f, self.variance - explained

    def _K(self, first, second=None):
        return self.variance * self.correlation(first, first if second is None else second)

    def _predict_state(self, time):
        step = expm(self.F * (0.0 if self.time is None else time - self.time))
        A = _repeated(step, len(self.locations))
        Q = _repeated(self.sigma_0 - step @ self.sigma_0 @ step.T, len(self.locations))
        self.s, self.sigma, self.time = A @ self.s, A @ self.sigma @ A.T + Q, time

    def _correct(self, estimate, covariance, row, value):
        gain = covariance @ row.T / (row @ covariance @ row.T + self.noise)
        innovation = value - self.mean - row @ estimate
        return estimate + gain @ innovation, (np.eye(len(estimate)) - gain @ row) @ covariance

    def _visit_new_location(self, position, value):
        f, sigma_f = self.C @ self.s, self.C @ self.sigma @ self.C.T

        # Space prediction on the new location.
        V_f, gamma = self._K(self.locations), self._K(position[None], self.locations)
        weights = gamma @ np.linalg.inv(V_f)
        corner = self.variance - weights @ (V_f - sigma_f) @ weights.T
        f = np.append(f, weights @ f)
        sigma_f = np.block([[sigma_f, sigma_f @ weights.T], [weights @ sigma_f, corner]])
        self.locations = np.vstack([self.locations, position])
        self.visits = np.append(self.visits, self.time)

        # Estimate update on the enlarged set.
        f, sigma_f = self._correct(f, sigma_f, np.eye(len(f))[-1:], value)

        # Contraction.
        if len(f) > self.max_locations:
            kept = np.delete(np.arange(len(f)), self.visits.argmin())
            self.locations, self.visits = self.locations[kept], self.visits[kept]
            f, sigma_f = f[kept], sigma_f[np.ix_(kept, kept)]

        # State reconstruction from virtual measurements.
        self.C = np.linalg.cholesky(self._K(self.locations)) @ _repeated(self.H, len(f))
        sigma_s0 = _repeated(self.sigma_0, len(f))
        cross = sigma_s0 @ self.C.T
        sigma_f0 = self.C @ cross
        precision_f0 = np.linalg.inv(sigma_f0)
        sigma_v = np.linalg.inv(np.linalg.inv(sigma_f) - precision_f0)
        self.s = cross @ (precision_f0 @ f)
        self.sigma = sigma_s0 - cross @ np.linalg.inv(sigma_f0 + sigma_v) @ cross.T


def _repeated(block, count):
    """I ⊗ block. Humble's numpy cannot take the Kronecker product of an empty matrix."""
    return np.kron(np.eye(count), block) if count else np.empty((0, 0))
