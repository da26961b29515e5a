"""From samples alone to tuned parameters, with their held-out scores."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.fitting import checks
from kfgp_ros.core.fitting import unknowns as names
from kfgp_ros.core.fitting.checks import CAP, MAX_TRIAL_CAP
from kfgp_ros.core.fitting.scores import Scores, held_out_scores
from kfgp_ros.core.fitting.search import Candidate, Search
from kfgp_ros.core.kernels.catalogue import SPACE_KERNELS
from kfgp_ros.core.outliers import left_out, lone_spikes
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters

MIN_SAMPLES = 20

_TIME_KERNELS = ("exponential", "matern32", "matern52")
_BIAS = {names.BIAS_VARIANCE, names.BIAS_SCALE}
_FIELD = {names.MEAN, names.VARIANCE, names.NOISE, names.SPACE_KERNEL, names.SPACE_SCALE}
_TIME = {names.TIME_KERNEL, names.TIME_SCALE}


@dataclass(frozen=True)
class Fit:
    """The result of `fit`.

    Attributes:
        parameters: Those that were given, with the tuned ones in their place.
        tuned: The names of the tuned ones.
        kernels: (space, time, nats behind the best) for each pair that was tried, best first.
        scores: On held-out samples, with `parameters`.
        warnings: What the data leave open, and where the model falls short.
    """

    parameters: Parameters
    tuned: tuple[str, ...]
    kernels: tuple[tuple[str, str, float], ...]
    scores: Scores
    warnings: tuple[str, ...]


def fit(
    readings: Samples,
    given: Parameters | None = None,
    *,
    wind: bool = False,
    bias: bool = False,
    keep: Collection[str] = (),
    jobs: int = 1,
    progress: Callable[[float], None] = lambda share: None,
) -> Fit:
    """Tune the kernels, mean, variance, noise and length scales; on request wind and bias too.

    Bias is also tuned if `given` turns it on. The names in `keep` stay as given. `jobs` is the
    number of worker processes, and -1 takes every core. The result is the same on every run.
    """
    given = given or Parameters()
    # One wild reading would set the noise by itself.
    spikes = lone_spikes(_checked(readings).values, readings.sources)
    warnings = [left_out(readings.values[spikes])] if spikes.any() else []
    readings = _checked(readings[~spikes])
    start, free = _plan(readings, given, wind, bias, keep)

    search = Search(readings, start, free)
    candidates = _run(search, free, given[names.TIME_KERNEL], jobs, progress)
    warnings += checks.undetermined(search.problem)
    progress(0.75)

    parameters = search.best
    trial = checks.trial_stretch(readings, parameters)
    cap = checks.better_cap(trial, parameters, jobs)
    if cap and CAP in given.given:
        warnings.append(f"{CAP} is {given[CAP]}; {cap} would predict clearly better")
    else:
        parameters = parameters.changed({CAP: cap or given[CAP]})
    progress(0.8)
    affordable = {CAP: min(parameters[CAP], MAX_TRIAL_CAP)}
    widened = checks.widened(trial, parameters.changed(affordable), free)
    parameters = _rounded(parameters.changed(widened), free)
    progress(0.85)
    scores = held_out_scores(trial, parameters.changed(affordable), jobs=jobs)
    bias_may_help = not parameters[names.BIAS_VARIANCE] and len(np.unique(readings.sources)) > 1
    warnings += checks.poor_scores(scores, bias_may_help)
    tuned = tuple(name for name in parameters.given if name in free)
    return Fit(parameters, tuned, _ranked(candidates), scores, tuple(warnings))


def _checked(readings: Samples) -> Samples:
    if len(readings) < MIN_SAMPLES:
        raise ValueError(f"fitting needs at least {MIN_SAMPLES} samples, not {len(readings)}")
    if not np.ptp(readings.values):
        raise ValueError(f"every value is {readings.values[0]:g}, so there is nothing to fit")
    return readings


def _plan(
    readings: Samples, given: Parameters, wind: bool, bias: bool, keep: Collection[str]
) -> tuple[Parameters, set[str]]:
    """Where the search starts, and the names that it may change."""
    if unknown := set(keep) - (tunable := _FIELD | _TIME | _BIAS):
        raise ValueError(f"cannot keep {min(unknown)}; choose from {', '.join(sorted(tunable))}")
    if missing := set(keep) - set(given.given):
        raise ValueError(f"cannot keep {min(missing)}, because no value is given for it")
    dimension = readings.positions.shape[1]
    if names.SPACE_SCALE in given.given and given.dimension != dimension:
        raise ValueError(f"the model has {given.dimension} axes, but the samples have {dimension}")
    if wind and not readings.duration:
        raise ValueError("all samples have the same time, so they cannot show a wind")

    free = _FIELD | _TIME | (_BIAS if bias or given[names.BIAS_VARIANCE] else set())
    start: dict[str, object] = {
        names.SPACE_KERNEL: "matern32",
        names.SPACE_SCALE: names.reaches(readings),
        names.TIME_KERNEL: "matern32",
    }
    if wind:
        free |= {names.WIND}
    if not readings.duration:
        free -= _TIME
        start[names.TIME_KERNEL] = "constant"
    if readings.variances.all():
        # No sample uses it, but it sets the default novelty.
        free -= {names.NOISE}
        start[names.NOISE] = np.median(readings.variances)
    changes = {name: value for name, value in start.items() if name not in keep}
    return given.changed(changes), free - set(keep)


def _run(
    search: Search, free: set[str], own_kernel: str, jobs: int, progress: Callable[[float], None]
) -> list[Candidate]:
    search.scan_scales()
    progress(0.03)
    search.tune(15)
    progress(0.1)
    if names.WIND in free:
        search.scan_winds()
        search.tune(20)
        progress(0.15)
    search.cut_patches(12)
    search.tune(15)
    progress(0.25)
    candidates = search.compare(names.SPACE_KERNEL, SPACE_KERNELS, jobs)
    progress(0.45)
    time_kernels = dict.fromkeys([*_TIME_KERNELS, own_kernel])
    candidates += search.compare(names.TIME_KERNEL, time_kernels, jobs)[1:]
    progress(0.55)
    search.cut_patches(20)
    search.tune(12)
    progress(0.65)
    return candidates


def _ranked(candidates: list[Candidate]) -> tuple[tuple[str, str, float], ...]:
    ordered = sorted(candidates, key=lambda candidate: candidate.negative_log_likelihood)
    least = ordered[0].negative_log_likelihood
    return tuple((*each.kernels, each.negative_log_likelihood - least) for each in ordered)


def _rounded(parameters: Parameters, free: set[str]) -> Parameters:
    """To four digits. The mean's digits are counted from the field's deviation."""

    def rounded(value: float, size: float) -> float:
        return round(value, 3 - math.floor(math.log10(abs(size)))) if size else 0.0

    changes: dict[str, object] = {}
    for name, value in parameters.given.items():
        if name in free and isinstance(value, tuple):
            changes[name] = [rounded(item, item) for item in value]
        elif name in free and isinstance(value, float):
            size = parameters[names.VARIANCE] ** 0.5 if name == names.MEAN else value
            changes[name] = rounded(value, size)
    return parameters.changed(changes)
