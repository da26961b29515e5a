"""The textbook GP, with kernels written from their formulas. It shares no code with the product."""

import numpy as np

PROFILES = {
    "gaussian": lambda d: np.exp(-(d**2) / 2),
    "exponential": lambda d: np.exp(-d),
    "matern32": lambda d: (1 + 3**0.5 * d) * np.exp(-(3**0.5) * d),
    "matern52": lambda d: (1 + 5**0.5 * d + 5 * d**2 / 3) * np.exp(-(5**0.5) * d),
}


def space_kernel(name, length_scale):
    def kernel(first, second):
        gaps = (first[:, None, :] - second[None, :, :]) / np.asarray(length_scale)
        return PROFILES[name](np.sqrt((gaps**2).sum(axis=2)))

    return kernel


def time_kernel(name, length_scale):
    return lambda first, second: PROFILES[name](abs(first[:, None] - second) / length_scale)


class DenseGP:
    """`model` is the `model` group of a parameter file. `space`, `time` and `drift` override it."""

    def __init__(self, model, space=None, time=None, drift=None):
        self.mean = model.get("mean", 0.0)
        self.variance = model.get("variance", 1.0)
        self.noise_variance = model.get("noise_variance", 0.01)
        self.relative_noise = model.get("relative_noise", 0.0)
        self.bias = model.get("bias")
        self.space = space or space_kernel(model["space"]["kernel"], model["space"]["length_scale"])
        self.time = time or time_kernel(model["time"]["kernel"], model["time"]["length_scale"])
        self.drift = drift or (lambda times: np.outer(times, model.get("wind", [0.0])))

    def covariance(self, first, first_times, second, second_times):
        space = self.space(first - self.drift(first_times), second - self.drift(second_times))
        return self.variance * space * self.time(first_times, second_times)

    def fit(self, positions, times, values, variances=None, sources=None):
        self.positions, self.times, self.sources = positions, times, np.asarray(sources)
        stated = np.zeros(len(times)) if variances is None else variances
        noise = np.where(stated > 0, stated, self.noise_variance)
        self.gram = self.covariance(positions, times, positions, times)
        self.gram += np.diag(noise + (self.relative_noise * values) ** 2)
        if self.bias:
            self.gram += self._bias_covariance(self.sources, times)
        residuals = values - self.mean
        self.weights = np.linalg.solve(self.gram, residuals)
        log_determinant = np.linalg.slogdet(2 * np.pi * self.gram)[1]
        self.negative_log_likelihood = (residuals @ self.weights + log_determinant) / 2
        return self

    def predict(self, points, time):
        times = np.broadcast_to(np.asarray(time, dtype=float), len(points))
        cross = self.covariance(points, times, self.positions, self.times)
        pieces = [slice(start, start + 100) for start in range(0, len(points), 100)]
        prior = [np.diag(self.covariance(points[p], times[p], points[p], times[p])) for p in pieces]
        mean, explained = self._condition(cross)
        return self.mean + mean, np.concatenate(prior) - explained

    def offset(self, source, time):
        mean, explained = self._condition(
            self._bias_covariance(np.array([source]), np.array([time]))
        )
        return mean[0], self.bias["variance"] - explained[0]

    def _bias_covariance(self, sources, times):
        decay = np.exp(-abs(times[:, None] - self.times) / self.bias["length_scale"])
        return self.bias["variance"] * (sources[:, None] == self.sources) * decay

    def _condition(self, cross):
        return cross @ self.weights, (cross.T * np.linalg.solve(self.gram, cross.T)).sum(axis=0)


def fit_percent(estimate, exact, prior_mean=0.0):
    """The paper's fit."""
    return 100 * (1 - np.linalg.norm(estimate - exact) / np.linalg.norm(exact - prior_mean))


def coverage_percent(mean, variance, truth):
    """How much of the truth lies inside the 95 % band."""
    return 100 * np.mean(abs(truth - mean) <= 1.96 * np.sqrt(variance))
