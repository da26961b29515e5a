"""How well a model predicts samples that its filter has not seen."""

from dataclasses import dataclass

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.learning.priors import AVERAGING, DELAY, RESPONSE
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.sensor import observed
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters

_MAX_SINGLE_SOURCES = 8
_FOLDS = 5
_STRETCHES = 40
_FEWEST_STOPS, _MOST_STOPS = 40, 120
_MAX_LEAD = 0.1  # in time length scales


@dataclass(frozen=True)
class Scores:
    """Of `count` held-out samples. A z-score's variance includes the sensor's noise and offset.

    Attributes:
        held_out: What was left out, in words.
        rmse: Of the map's mean, in the field's unit.
        plain_rmse: Of the mean of all other samples, which a map must beat.
        coverage: The share inside the 95 % band.
        mean_squared_z: 1 if the stated uncertainty is right, and more if it is overconfident.
    """

    held_out: str
    count: int
    rmse: float
    plain_rmse: float
    coverage: float
    mean_squared_z: float

    @classmethod
    def of(cls, held_out: str, errors: Array) -> "Scores":
        """From the rows that `fold_errors` gives."""
        of_map, of_plain_mean, of_z = (errors**2).mean(axis=1).tolist()
        coverage = float(np.mean(np.abs(errors[2]) <= 1.96))
        return cls(held_out, errors.shape[1], of_map**0.5, of_plain_mean**0.5, coverage, of_z)


def held_out_scores(readings: Samples, parameters: Parameters, *, jobs: int = 1) -> Scores:
    """Leave out whole sources in turn; or stretches of time, if there is only one source."""
    # A slow sensor's readings are not of their own places, so it is undone first.
    readings = observed(Model.from_parameters(parameters), readings)
    parameters = parameters.changed({RESPONSE: 0.0, DELAY: 0.0, AVERAGING: None})
    description, folds = _folds(readings)
    errors = Parallel(jobs)(
        delayed(fold_errors)(readings[folds != fold], readings[folds == fold], parameters)
        for fold in np.unique(folds)
    )
    return Scores.of(description, np.hstack(errors))


def fold_errors(seen: Samples, held: Samples, parameters: Parameters) -> Array:
    """(3, k): the map's error, the plain mean's, and the z-score.

    As in flight, the filter knows only the past. It stops a bounded number of times, and predicts
    the held-out samples that follow closely.
    """
    estimator = FieldEstimator.from_parameters(parameters)
    lead = _MAX_LEAD * estimator.model.time_scale
    stops = np.unique(held.times)
    count = int(np.clip(2 * held.duration / lead, _FEWEST_STOPS, _MOST_STOPS))
    stops = stops[np.unique(np.arange(count) * len(stops) // count)]
    starts = np.searchsorted(held.times, stops)
    reach = np.searchsorted(held.times, stops + lead, side="right")
    ends = np.minimum(reach, [*starts[1:], len(held)])
    known = np.searchsorted(seen.times, stops, side="right")
    plain_mean, errors = seen.values.mean(), []
    for absorbed, available, start, end in zip([0, *known], known, starts, ends, strict=False):
        estimator.update(*seen[absorbed:available].columns)
        asked = held[start:end]
        mean, _ = estimator.predict(asked.positions, asked.times)
        z_scores = estimator.z_scores(*asked.columns)
        errors.append([asked.values - mean, asked.values - plain_mean, z_scores])
    return np.hstack(errors)


def _folds(readings: Samples) -> tuple[str, NDArray]:
    names, sources = np.unique(readings.sources, return_inverse=True)
    if len(names) == 1:
        stretches = np.arange(len(readings)) * _STRETCHES // len(readings)
        return "short stretches of the one source", stretches % _FOLDS
    if len(names) <= _MAX_SINGLE_SOURCES:
        return f"each of {len(names)} sources in turn", sources
    return f"a fifth of {len(names)} sources at a time", sources % _FOLDS
