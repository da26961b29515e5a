"""From samples alone to tuned parameters, with their held-out scores."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfgp_ros.core.fitting import checks
from kfgp_ros.core.fitting.checks import CAP
from kfgp_ros.core.fitting.scores import Scores, held_out_scores
from kfgp_ros.core.learning import priors as names
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.priors import Settings
from kfgp_ros.core.learning.search import Search
from kfgp_ros.core.learning.whole_log import searched, with_axes
from kfgp_ros.core.linalg import blas_threads
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.glitches import glitches, left_out
from kfgp_ros.parameters import Parameters

MIN_SAMPLES = 20

_KERNELS = {
    names.SPACE_KERNEL: ("exponential", "matern32", "matern52", "gaussian"),
    names.TIME_KERNEL: ("exponential", "matern32", "matern52"),
}

_HINTS = (
    names.WIND,
    names.TIME_KERNEL,
    "model.time.period",
    "model.time.order",
    "model.relative_noise",
)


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
    """Tune the kernels, scales, level, noise, warp and floor; on request wind and bias too.

    Bias is also tuned if `given` turns it on. The names in `keep` and `model.keep` stay as given.
    `jobs` is the number of processes that score, and -1 takes every core. The result is the same
    on every run.
    """
    given = given or Parameters()
    # One wild reading would set the noise by itself.
    is_glitch = glitches(_checked(readings))
    warnings = [left_out(readings.values[is_glitch])] if is_glitch.any() else []
    readings = _checked(readings[~is_glitch])
    guess = _guess(readings, given, wind, bias, keep)

    search = searched(readings, guess, lambda share: progress(0.4 * share))
    kernels = _ranked_kernels(search)
    warnings += checks.undetermined(search.best)
    progress(0.5)

    axes = with_axes(given, readings.dimension)
    changes, free = _changes(search, Guess(Model.from_parameters(axes)).settings)
    parameters = axes.changed({**changes, "model.learn": False})
    trial = checks.trial_stretch(readings, parameters)
    cap = checks.better_cap(trial, parameters)
    if cap and CAP in given.given:
        warnings.append(f"{CAP} is {given[CAP]}; {cap} would predict clearly better")
    else:
        parameters = parameters.changed({CAP: cap or given[CAP]})
    progress(0.7)
    widened = checks.widened(trial, checks.affordable(parameters), free)
    parameters = _rounded(parameters.changed(widened), free)
    progress(0.75)
    scores = held_out_scores(trial, checks.affordable(parameters), jobs=jobs)
    if not parameters[names.BIAS_VARIANCE] and search.offsets_would_help():
        warnings.append("the sensors disagree; fit their offsets with --bias")
    warnings += checks.poor_scores(scores)
    tuned = tuple(name for name in parameters.given if name in free)
    parameters = _with_learning_as_in(given, parameters)
    return Fit(parameters, tuned, kernels, scores, tuple(warnings))


def _checked(readings: Samples) -> Samples:
    if len(readings) < MIN_SAMPLES:
        raise ValueError(f"fitting needs at least {MIN_SAMPLES} samples, not {len(readings)}")
    if not np.ptp(readings.values):
        raise ValueError(f"every value is {readings.values[0]:g}, so there is nothing to fit")
    return readings


def _guess(
    readings: Samples, given: Parameters, wind: bool, bias: bool, keep: Collection[str]
) -> Guess:
    asked = Guess(Model.from_parameters(with_axes(given, readings.dimension)), keep)
    if missing := set(keep) - set(given.given):
        raise ValueError(f"cannot keep {min(missing)}, because no value is given for it")
    if wind and not readings.duration:
        raise ValueError("all samples have the same time, so they cannot show a wind")
    has_bias = bias or given[names.BIAS_VARIANCE]
    wanted = {names.WIND: wind, names.BIAS_VARIANCE: has_bias}
    kept = [*keep, *given["model.keep"], *(name for name in wanted if not wanted[name])]
    # The file's values of what is tuned are not even a guess, so that it can be tuned again.
    told = {name: asked.settings[name] for name in (*Guess(asked.model, kept).kept, *_HINTS)}
    model = Model.from_parameters(with_axes(Parameters(told), readings.dimension))
    return Guess(model, kept, [name for name in wanted if wanted[name]])


def _changes(search: Search, before: Settings) -> tuple[dict[str, Any], set[str]]:
    """The values that a file needs in order to be the fitted model, and those that were tuned."""
    best = search.inflated
    free = {unknown.name for unknown in search.best.unknowns}
    free |= {names.SPACE_KERNEL, names.TIME_KERNEL}
    if best[names.WARP_LATENT]:
        free |= {names.MEAN, names.VARIANCE, names.WARP_VALUES}
    if best[names.FLOOR] is not None:
        free.add(names.FLOOR)
    free -= set(search.family.fixed)
    # The search holds the sensor's values fixed, having learned them first.
    free |= {name for name in names.SENSOR if best[name] and name not in search.family.guess.kept}
    idle = {names.FINE_RATIO, names.BIAS_SCALE, names.TIME_SCALE}  # unless they are free
    changed = {name for name in best if best[name] != before[name]} - idle
    return {name: best[name] for name in best if name in free | changed}, free


def _with_learning_as_in(given: Parameters, fitted: Parameters) -> Parameters:
    """Scoring needs it off. A file that learns goes on doing so, from the fitted model."""
    others = {name: value for name, value in fitted.given.items() if name != "model.learn"}
    return Parameters(others | ({"model.learn": True} if given["model.learn"] else {}))


def _ranked_kernels(search: Search) -> tuple[tuple[str, str, float], ...]:
    """Tries the others in turn, and leaves the search with the best. A still field stays so."""
    with blas_threads(1):
        # A file is easier to read without the parts that the priors have all but switched off.
        for part in (names.FINE_SHARE, names.SLANT, names.LASTING):
            search.challenge({part: 0.0}, True, allowance=2.0)
        tried = [search.best]
        for name, kernels in _KERNELS.items():
            if (
                now := search.best.settings[name]
            ) != "constant" and name not in search.family.fixed:
                others = dict.fromkeys([*kernels, search.family.guess.settings[name]])
                tried += [search.challenge({name: each}, True) for each in others if each != now]
    ordered = sorted(tried, key=lambda candidate: candidate.cost)
    return tuple(
        (
            each.settings[names.SPACE_KERNEL],
            each.settings[names.TIME_KERNEL],
            each.cost - ordered[0].cost,
        )
        for each in ordered
    )


def _rounded(parameters: Parameters, free: set[str]) -> Parameters:
    """To four digits. The mean's are counted from the field's deviation; knots stay whole."""

    def rounded(value: float, size: float) -> float:
        return round(value, 3 - math.floor(math.log10(abs(size)))) if size else 0.0

    changes: dict[str, object] = {}
    free = free - {names.WARP_LATENT, names.WARP_VALUES, names.FLOOR}
    for name, value in parameters.given.items():
        if name in free and isinstance(value, tuple):
            changes[name] = [rounded(item, item) for item in value]
        elif name in free and isinstance(value, float):
            size = parameters[names.VARIANCE] ** 0.5 if name == names.MEAN else value
            changes[name] = rounded(value, size)
    return parameters.changed(changes)
