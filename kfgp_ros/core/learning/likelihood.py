"""How well a model predicts the targets of many trials, all eliminated side by side."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri

from kfgp_ros.core.filter.censoring import truncation
from kfgp_ros.core.learning.trials import Trials
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model

_JITTER = 1e-7
# Degrees of freedom. A few wild steps would decide a lag, but a map's band must count them in full.
_GAUSSIAN, _HEAVY_TAILED = 1e12, 4.0


class Forecasts:
    """One model's forecast of each trial's target. Arrays have the N trials on their last axis.

    Neighbours are absorbed one by one. With u the gap between a reading and its forecast, v that
    forecast's variance and c its covariance with the rest, their means rise by α c and their
    covariance falls by β c cᵀ. For a plain reading α = u / v and β = 1 / v. For a floored one they
    match the moments of the forecast cut off at the floor.

    `like` is a neighbouring model's forecasts, whose kernels are reused where they are the same.
    Where the readings were transformed, `log_slopes` is each target's Jacobian, and `shared_noise`
    each pair's covariance of noise, in readings' noise variances.
    """

    def __init__(
        self,
        trials: Trials,
        model: Model,
        like: "Forecasts | None" = None,
        log_slopes: Array | float = 0.0,
        shared_noise: Array | None = None,
    ) -> None:
        self.trials, self.model = trials, model
        pairs, other = trials.pairs, like.model if like else None
        same_space = other and (other.space, other.wind) == (model.space, model.wind)
        same_time = other and other.time == model.time
        self._space: Array = like._space if like and same_space else pairs.in_space(model)
        self._time: Array = like._time if like and same_time else pairs.in_time(model)
        self._is_same_covariance = (
            bool(same_space and same_time and not model.bias_variance) and shared_noise is None
        )
        self._freedom = _GAUSSIAN if shared_noise is None else _HEAVY_TAILED
        self._jacobian, self._shared_noise = log_slopes, shared_noise

        noise = trials.gains * model.noise(trials.values, trials.samples.variances[trials.rows])
        latent, latent_noise = model.link.observed(trials.values, noise)
        # A target's noise goes through the warp at its neighbour's value. Were it at its own, the
        # forecast would know the answer, and a level stretch of the warp would explain anything.
        squeeze = model.link.observed(trials.samples.values[trials.closest], np.ones(1))[1]
        latent_noise[-1] = squeeze * noise[-1]
        noise, self._blur = latent_noise, squeeze * trials.tolerance**2 / model.variance
        self._latent = (latent - model.mean) / model.variance**0.5
        self._diagonal = (
            1 + _JITTER + np.minimum(noise + model.bias_variance, 1e100) / model.variance
        )
        self._diagonal[-1] += self._blur
        self._floored = model.link.floored(trials.values)

    def given(self, is_known: NDArray[np.bool_]) -> "Forecasts":
        """From only those of the (m, N) neighbours."""
        trials = self.trials.about(self.trials.samples, self.trials, self.trials.is_real & is_known)
        return Forecasts(trials, self.model, self, self._jacobian, self._shared_noise)

    def costs(self, floor: float | None = None) -> Array:
        """Each target's negative log-likelihood, in the field's unit.

        It is the mean over the target blurred by the trials' `tolerance`, as is its forecast. The
        true model is still the best, but a wrong one gains nothing by following a track closely.

        Models with different floors can be compared if all count as floored up to one `floor`.
        """
        model, (mean, variance) = self.model, self._target
        readings = self.trials.values[-1]
        limit = max(-math.inf if each is None else each for each in (floor, model.floor))
        latent = (model.link.latent(np.maximum(readings, limit)) - model.mean) / model.variance**0.5
        scores = (latent - mean) / np.sqrt(variance)
        misfit = (self._freedom + 1) * np.log1p(scores**2 / self._freedom) + self._blur / variance
        plain = (misfit + np.log(2 * math.pi * variance)) / 2 + self._log_slopes
        return np.where(readings <= limit, -log_ndtr(scores), plain)

    def scores(self) -> tuple[float, float]:
        """By what share it lowers the CRPS of having no map, and the share in its 95 % band."""
        model, (mean, blurred) = self.model, self._target
        variance = np.maximum(blurred - self._blur, _JITTER)
        readings, levels = self.trials.values[-1], (np.arange(20)[:, None] + 0.5) / 20
        weights = self.trials.weights / self.trials.weights.sum()
        latent = model.mean + model.variance**0.5 * (mean + ndtri(levels) * np.sqrt(variance))
        with_map, without = (
            (
                np.maximum(levels * (readings - each), (levels - 1) * (readings - each)) @ weights
            ).sum()
            for each in (model.link.field(latent), np.quantile(self.trials.samples.values, levels))
        )
        surprises = (self._latent[-1] - mean) / np.sqrt(variance)
        is_inside = (surprises > -1.96) & (self._floored[-1] | (surprises < 1.96))
        return float(1 - with_map / max(without, 1e-300)), float(is_inside @ weights)

    @property
    def surprises(self) -> Array:
        """Each target's squared z-score, as far as its cost heeds it."""
        mean, variance = self._target
        gaps = self._latent[-1] - mean
        squared = np.where(self._floored[-1], np.minimum(gaps, 0), gaps) ** 2 / variance
        return squared / (1 + squared / self._freedom)

    def change_to(self, other: "Forecasts") -> Array:
        """To first order, how much each cost rises under a model that is all but the same."""
        by_latent, by_diagonal, by_pair = self._gradients
        change = np.einsum("mn,mn->n", by_latent, other._latent - self._latent)
        change += np.einsum("mn,mn->n", by_diagonal, other._diagonal - self._diagonal)
        if not other._is_same_covariance:
            change += np.einsum("pn,pn->n", by_pair, other._covariances - self._covariances)
        blurring = (other._blur - self._blur) / (2 * self._target[1])
        return change + ~self._floored[-1] * (other._log_slopes - self._log_slopes + blurring)

    @cached_property
    def _covariances(self) -> Array:
        model = self.model
        covariances = self._space * self._time + self.trials.pairs.of_offsets(model)
        if self._shared_noise is None:
            return covariances
        return covariances + model.noise_variance / model.variance * self._shared_noise

    @property
    def _log_slopes(self) -> Array:
        slopes = self.model.link.slope(self.trials.values[-1]) * self.model.variance**0.5
        return np.log(slopes) + self._jacobian

    @property
    def _target(self) -> tuple[Array, Array]:
        columns, gaps, _, _ = self._eliminated
        return self._latent[-1] - gaps[-1], columns[-1, -1]

    @cached_property
    def _eliminated(self) -> tuple[Array, Array, Array, Array]:
        """c, with v on its diagonal, as (m, m, N); and u, α and β, each (m, N)."""
        size, count = self._latent.shape
        columns, gaps = np.zeros((size, size, count)), self._latent.copy()
        columns[np.tril_indices(size, -1)] = self._covariances
        columns[np.diag_indices(size)] = self._diagonal
        alphas, betas = np.empty((2, size, count))
        for j in range(size):
            columns[j:, j] -= np.einsum("ain,in->an", columns[j:, :j], betas[:j] * columns[j, :j])
            variance = np.maximum(columns[j, j], _JITTER, out=columns[j, j])
            alphas[j], betas[j] = gaps[j] / variance, 1 / variance
            if (floored := self._floored[j]).any():
                deviation = np.sqrt(variance[floored])
                fall, shrinkage = truncation(gaps[j, floored] / deviation)
                alphas[j, floored], betas[j, floored] = -fall / deviation, shrinkage / deviation**2
            alphas[j] *= self.trials.is_real[j]
            betas[j] *= self.trials.is_real[j]
            gaps[j + 1 :] -= alphas[j] * columns[j + 1 :, j]
        return columns, gaps, alphas, betas

    @cached_property
    def _gradients(self) -> tuple[Array, Array, Array]:
        """Of the costs, by each latent reading, variance and covariance: the elimination undone."""
        columns, u, alpha, beta = self._eliminated
        size = len(u)
        v = columns[np.diag_indices(size)]
        score, fall, shrinkage = u / np.sqrt(v), -alpha * np.sqrt(v), beta * v
        bend = self._floored * (fall * (1 - shrinkage) - shrinkage * (fall + score))
        beta_by_u, beta_by_v = bend / v**1.5, -(shrinkage + score * bend / 2) / v**2
        alpha_by_v = -(alpha + u * beta) / (2 * v)

        by_u, by_matrix = np.empty_like(u), np.empty_like(columns)
        heed = np.where(
            self._floored[-1], 1, (self._freedom + 1) / (self._freedom + score[-1] ** 2)
        )
        by_u[-1], by_matrix[-1, -1] = heed * alpha[-1], (beta[-1] - heed * alpha[-1] ** 2) / 2
        by_matrix[-1, -1] -= ~self._floored[-1] * self._blur / (2 * v[-1] ** 2)
        for j in reversed(range(size - 1)):
            rest = slice(j + 1, size)
            c = columns[rest, j]
            pulled = np.einsum("abn,bn->an", by_matrix[rest, rest], c)
            by_alpha, by_beta = -(by_u[rest] * c).sum(axis=0), -(pulled * c).sum(axis=0)
            by_matrix[rest, j] = by_matrix[j, rest] = -alpha[j] / 2 * by_u[rest] - beta[j] * pulled
            by_matrix[j, j] = by_alpha * alpha_by_v[j] + by_beta * beta_by_v[j]
            by_u[j] = by_alpha * beta[j] + by_beta * beta_by_u[j]
        return by_u, by_matrix[np.diag_indices(size)], 2 * by_matrix[np.tril_indices(size, -1)]
