"""Summaries of a log's maps, which may look back."""

import numpy as np

from kfgp_ros.core.answers.fields import drawn_fields
from kfgp_ros.core.answers.summary import Summary
from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.linalg import Array, blas_threads
from kfgp_ros.core.maps.field_map import FieldMap


def summary_in_hindsight(
    estimator: FieldEstimator, field: FieldMap, threshold: float, is_learned: bool
) -> Summary:
    """Of a log's last map, `moment_map` or `flight_map`, with the estimator that made it.

    Each cell keeps the map's own mean and variance, and the estimator says how cells covary. For a
    moment that is exact. For a flight, what has faded since a visit covaries as in the prior.
    """
    belief = estimator._belief
    after = float(np.nextafter(max(field.time, belief.time), np.inf))
    points = belief.drift.to_ground(belief.drift.to_air(field.points, field.time), after)
    own = np.maximum(estimator.map(points, after).latent_variance, 1e-12 * belief.model.variance)
    stretch = np.sqrt(field.latent_variance / own)

    def draw(count: int, random: np.random.Generator) -> Array:
        deviations = stretch * belief.deviations(points, after, count, random)
        return drawn_fields(field, deviations, is_learned, random)

    with blas_threads(estimator._threads):
        return Summary.of(field, threshold, draw)
