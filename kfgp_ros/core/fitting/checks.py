"""What a user must know before trusting a fitted model."""

import math
from collections.abc import Collection

import numpy as np

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.fitting.scores import Scores
from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.optimiser import Candidate
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import SCHEMA, Parameters

CAP = "memory.max_locations"
_MAX_TRIAL_CAP = 600  # the cost grows with its square

_TRIAL_SAMPLES = 8000
_TRIAL_TIME_SCALES = 10
_CLEAR_GAIN = 0.05  # nats per sample, as from errors that are 5 % smaller
_LOOSE = math.log(2)  # a standard error of a factor of 2, or of 0.7 steps

_AXES = (" along x", " along y", " along z")
_CURES = {
    names.MEAN: "cover more ground or more time",
    names.VARIANCE: "cover more ground or more time",
    names.NOISE: "take it from the sensor's data sheet",
    names.SPACE_SCALE: "sample both closer and further apart along that axis",
    names.TIME_SCALE: "come back to the same places after a while",
    names.WIND: "fly on several headings, or measure it",
    names.BIAS_VARIANCE: "let the sources cross each other's tracks",
    names.BIAS_SCALE: "let the sources meet again and again",
}


def undetermined(best: Candidate) -> list[str]:
    """A warning for each unknown that the likelihood hardly depends on."""
    return [
        f"{unknown.name}{along} is not determined by the data; {_CURES[unknown.name]}"
        for unknown, errors in zip(best.unknowns, best.standard_errors(), strict=True)
        for along, error in zip(_AXES if SCHEMA[unknown.name].count else [""], errors, strict=False)
        if error > _LOOSE and unknown.name in _CURES
    ]


def trial_stretch(readings: Samples, parameters: Parameters) -> Samples:
    """The end of the log, long enough for a filter to settle, and thinned to a fixed cost."""
    start = min(
        readings.times[-_TRIAL_SAMPLES:][0],
        readings.times[-1] - _TRIAL_TIME_SCALES * Model.from_parameters(parameters).time_scale,
    )
    return readings[readings.times >= start].thinned(_TRIAL_SAMPLES, np.random.default_rng(0))


def affordable(parameters: Parameters) -> Parameters:
    """With a cap at which a trial stays quick."""
    return parameters.changed({CAP: min(parameters[CAP], _MAX_TRIAL_CAP)})


def better_cap(trial: Samples, parameters: Parameters) -> int | None:
    """A larger cap under which the filter predicts clearly better, if there is one."""
    if parameters[CAP] >= _MAX_TRIAL_CAP:
        return None
    larger = parameters.changed({CAP: min(4 * parameters[CAP], _MAX_TRIAL_CAP)})
    now, then = (_filtered(trial, each).negative_log_likelihood for each in (parameters, larger))
    return larger[CAP] if now - then > _CLEAR_GAIN * len(trial) else None


def widened(trial: Samples, parameters: Parameters, free: Collection[str]) -> dict[str, float]:
    """All variances, raised by the one factor that is likeliest for the capped filter on `trial`.

    The trials are a sample of the whole log, but the next flight will be most like its end. The
    factor is the mean squared innovation. A calm ending is no reason to lower it below 1.
    """
    variances = [names.VARIANCE, names.NOISE, names.BIAS_VARIANCE]
    scaled = [name for name in variances if parameters[name]]
    if set(scaled) - set(free) or trial.variances.any() or parameters["model.relative_noise"]:
        return {}
    if not Model.from_parameters(parameters).link.is_identity:
        return {}  # a wider latent field would have other quantiles
    factor = max(_filtered(trial, parameters).squared_innovations / len(trial), 1.0)
    return {name: factor * parameters[name] for name in scaled}


def poor_scores(scores: Scores) -> list[str]:
    warnings = []
    if scores.mean_squared_z > 2:
        warnings.append("the map is overconfident on held-out samples")
    if scores.rmse >= scores.plain_rmse:
        warnings.append("the map predicts held-out samples no better than a plain mean")
    return warnings


def _filtered(samples: Samples, parameters: Parameters) -> FieldEstimator:
    estimator = FieldEstimator.from_parameters(parameters)
    estimator.update(*samples.columns)
    return estimator
