"""The paper's bank of filters, which compares candidate models on the same samples."""

import copy
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.samples import Sources


class FilterBank:
    """Runs copies of several estimators side by side, and ranks them by their running likelihood.

    `jobs` is the number of worker processes; -1 takes every core. With more than one, each
    `update` sends the candidates to the workers and back, so it pays only for long inputs.
    """

    def __init__(self, estimators: Iterable[FieldEstimator], *, jobs: int = 1) -> None:
        self._estimators = tuple(map(copy.copy, estimators))
        if not self._estimators:
            raise ValueError("estimators is empty; a bank needs at least one")
        for index, estimator in enumerate(self._estimators):
            if not isinstance(estimator, FieldEstimator):
                raise ValueError(f"estimators[{index}] is {estimator!r}, not a FieldEstimator")
        if len({estimator.sample_count for estimator in self._estimators}) > 1:
            raise ValueError(
                "the estimators have seen different numbers of samples, "
                "so their likelihoods cannot be compared"
            )
        if not isinstance(jobs, numbers.Integral) or not (jobs >= 1 or jobs == -1):
            raise ValueError(f"jobs is {jobs!r}; it must be a whole number of at least 1, or -1")
        self._jobs: int = int(jobs)

    def update(
        self,
        positions: ArrayLike,
        times: ArrayLike,
        values: ArrayLike,
        variances: ArrayLike | None = None,
        sources: Sources | None = None,
    ) -> None:
        """`FieldEstimator.update` on every candidate; or on none, if one refuses."""
        from joblib import Parallel, delayed  # here, so that the nodes start without it

        samples = (positions, times, values, variances, sources)
        # Without max_nbytes, large states would come back as views of joblib's temporary files.
        parallel = Parallel(n_jobs=self._jobs, max_nbytes=None)
        self._estimators = tuple(
            parallel(delayed(_updated)(estimator, samples) for estimator in self._estimators)
        )

    def predict(self, points: ArrayLike, time: ArrayLike | None = None) -> tuple[Array, Array]:
        """The mean and variance of the candidates' mixture, weighted by `probabilities`."""
        layers = [estimator.predict(points, time) for estimator in self._estimators]
        means, variances = (np.array(layer) for layer in zip(*layers, strict=True))
        weights = self.probabilities
        mean = weights @ means
        return mean, weights @ (variances + (means - mean) ** 2)

    @property
    def estimators(self) -> tuple[FieldEstimator, ...]:
        """Copies of the candidates as they are now, in the order they were given."""
        return tuple(map(copy.copy, self._estimators))

    @property
    def negative_log_likelihoods(self) -> Array:
        """Each candidate's, of all samples so far."""
        return np.array([estimator.negative_log_likelihood for estimator in self._estimators])

    @property
    def probabilities(self) -> Array:
        """Each candidate's posterior probability, if all were equally likely at first."""
        costs = self.negative_log_likelihoods
        likelihoods = np.exp(costs.min() - costs)
        return likelihoods / likelihoods.sum()

    @property
    def ranking(self) -> Indices:
        """The candidates' indices, the most likely first."""
        return np.argsort(self.negative_log_likelihoods, kind="stable")

    @property
    def best(self) -> FieldEstimator:
        """A copy of the most likely candidate."""
        return copy.copy(self._estimators[self.ranking[0]])


def _updated(estimator: FieldEstimator, samples: tuple[Any, ...]) -> FieldEstimator:
    updated = copy.copy(estimator)
    updated.update(*samples)
    return updated
