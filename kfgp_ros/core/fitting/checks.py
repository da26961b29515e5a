"""What a user must know before trusting a fitted model."""

import math
from collections.abc import Collection

import numpy as np

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.fitting import unknowns as names
from kfgp_ros.core.fitting.optimiser import Problem
from kfgp_ros.core.fitting.scores import Scores
from kfgp_ros.core.paper.bank import FilterBank
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters

CAP = "memory.max_locations"
MAX_TRIAL_CAP = 600  # the cost grows with its square

_TRIAL_SAMPLES = 8000
_TRIAL_TIME_SCALES = 10
_CLEAR_GAIN = 0.05  # nats per sample, as from errors that are 5 % smaller
_LOOSE = math.log(2)  # a standard error of a factor of 2, or of 0.7 steps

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


def undetermined(problem: Problem) -> list[str]:
    """A warning for each unknown that the likelihood hardly depends on, or that hit a bound."""
    return [
        f"{unknown.label} is not determined by the data; {_CURES[unknown.name]}"
        for unknown, error in zip(problem.unknowns, problem.standard_errors(), strict=True)
        if error > _LOOSE
    ]


def trial_stretch(readings: Samples, parameters: Parameters) -> Samples:
    """The end of the log, long enough for a filter to settle, and thinned to a fixed cost."""
    start = min(
        readings.times[-_TRIAL_SAMPLES:][0],
        readings.times[-1] - _TRIAL_TIME_SCALES * names.time_scale(parameters),
    )
    return readings[readings.times >= start].thinned(_TRIAL_SAMPLES, np.random.default_rng(0))


def better_cap(trial: Samples, parameters: Parameters, jobs: int) -> int | None:
    """A larger cap under which the filter predicts clearly better, if there is one."""
    if parameters[CAP] >= MAX_TRIAL_CAP:
        return None
    larger = parameters.changed({CAP: min(4 * parameters[CAP], MAX_TRIAL_CAP)})
    bank = FilterBank(map(FieldEstimator.from_parameters, (parameters, larger)), jobs=jobs)
    bank.update(*trial.columns)
    now, then = bank.negative_log_likelihoods
    return larger[CAP] if now - then > _CLEAR_GAIN * len(trial) else None


def widened(trial: Samples, parameters: Parameters, free: Collection[str]) -> dict[str, float]:
    """All variances, raised by the one factor that is likeliest for the capped filter on `trial`.

    The patches are a sample of the whole log, but the next flight will be most like its end. The
    factor is the mean squared innovation. A calm ending is no reason to lower it below 1.
    """
    variances = [names.VARIANCE, names.NOISE, names.BIAS_VARIANCE]
    scaled = [name for name in variances if parameters[name]]
    if set(scaled) - set(free) or trial.variances.any() or parameters["model.relative_noise"]:
        return {}
    estimator = FieldEstimator.from_parameters(parameters)
    estimator.update(*trial.columns)
    factor = max(estimator.squared_innovations / len(trial), 1.0)
    return {name: factor * parameters[name] for name in scaled}


def poor_scores(scores: Scores, bias_may_help: bool) -> list[str]:
    warnings = []
    if scores.mean_squared_z > 2:
        cure = "; if the sensors disagree, fit their offsets with --bias" if bias_may_help else ""
        warnings.append(f"the map is overconfident on held-out samples{cure}")
    if scores.rmse >= scores.plain_rmse:
        warnings.append("the map predicts held-out samples no better than a plain mean")
    return warnings
