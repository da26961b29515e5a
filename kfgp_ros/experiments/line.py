"""Tables 1 and 2: a line of sensors that all report at once, five times a second."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from kfgp_ros.core import (
    ClassicalGP,
    ExponentialTime,
    GaussianSpace,
    GaussianTime,
    Model,
    TimeKernel,
    TruncatedGP,
)
from kfgp_ros.core.linalg import Array
from kfgp_ros.experiments.measuring import (
    COST_HEADER,
    COST_NOTE,
    Method,
    Outcome,
    Step,
    Tracker,
    drawn_field,
    fit_percent,
    fixed_filter,
    outcome,
)
from kfgp_ros.experiments.report import Report, Table, two_panels

SENSORS = 100
STEPS = 50
WINDOWS = (1, 2, 3, 5, 7, 10, 15, 20, 30, 40)

_PERIOD = 0.2
_ROUNDING = 1e-4  # of a fit, in per cent
_SPACE = GaussianSpace([2.5**0.5])  # the paper's exp(−d²/5)
_FILTER, _WINDOW, _CLASSICAL = "Kalman filter, r =", "Truncated GP, q =", "Classical GP, q ="

# A kind of method, and its order r or its window of q steps.
_Key = tuple[str, float]


@dataclass(frozen=True)
class Problem:
    title: str
    time_covariance: Callable[[Array], Array]
    kernels: Sequence[TimeKernel]  # that the filter may use for it
    paper: Mapping[_Key, tuple[str, str, str]]  # the table's rows: fit, memory and time


def _gaussian(lags: Array) -> Array:
    return np.exp(-(lags**2) / 2)


def _exponential(lags: Array) -> Array:
    return np.exp(-lags / 100)


GAUSSIAN_TIME = Problem(
    "Table 1: Gaussian time kernel",
    _gaussian,
    [GaussianTime(1.0, order) for order in range(1, 9)],
    {
        (_FILTER, 4): ("-", "-", "-"),
        (_FILTER, 6): ("99.4", "3", "0.025"),
        (_WINDOW, 5): ("95.1", "2", "0.008"),
        (_WINDOW, 10): ("98.5", "8", "0.043"),
        (_WINDOW, 20): ("99.3", "32", "0.151"),
        (_CLASSICAL, np.inf): ("100", "200", "19"),
    },
)
EXPONENTIAL_TIME = Problem(
    "Table 2: exponential time kernel",
    _exponential,
    [ExponentialTime(100.0)],
    {
        (_FILTER, 1): ("100", "0.1", "0.002"),
        (_WINDOW, 15): ("95.4", "18", "0.663"),
        (_WINDOW, 30): ("97.9", "72", "4.807"),
        (_WINDOW, 40): ("98.9", "128", "10.74"),
        (_CLASSICAL, np.inf): ("100", "200", "19"),
    },
)


def run(problem: Problem, seed: int, draws: int, progress: Tracker) -> Report:
    locations = np.arange(float(SENSORS))[:, None]
    generator = np.random.default_rng(seed)
    fits: dict[_Key, list[float]] = {}
    costs: dict[_Key, Outcome] = {}
    for draw in range(draws):
        steps = _simulated(problem, locations, generator)
        methods = dict(_methods(problem, locations))
        found = {}
        for key, method in methods.items():
            found[key] = outcome(method, steps, locations, timed=not draw and key in problem.paper)
            progress((draw + len(found) / len(methods)) / draws)
        for key, result in found.items():
            fits.setdefault(key, []).append(
                fit_percent(result.mean, found[_CLASSICAL, np.inf].mean)
            )
        costs = costs or found

    rows = [
        costs[key].row(_name(*key), float(np.mean(fits[key])), paper)
        for key, paper in problem.paper.items()
    ]
    spreads = [
        [_name(*key), *(f"{summary(values):.3f}" for summary in (np.mean, np.min, np.max))]
        for key, values in fits.items()
    ]
    tables = [
        Table(f"{problem.title} (mean fit; fields drawn: {draws})", COST_HEADER, rows, COST_NOTE),
        Table("Fit against order and window", ("Method", "Mean %", "Worst", "Best"), spreads),
    ]
    return Report(tables, {"fit": _figure(problem, fits)})


def _name(kind: str, size: float) -> str:
    return f"{kind} {size}".replace("inf", "∞")


def _simulated(problem: Problem, locations: Array, generator: np.random.Generator) -> list[Step]:
    times = _PERIOD * np.arange(1.0, STEPS + 1)
    in_time = problem.time_covariance(np.abs(np.subtract.outer(times, times)))
    field = drawn_field(in_time, _SPACE.covariance(locations, locations), generator)
    readings = field + generator.standard_normal(field.shape)
    return [Step(locations, time, values) for time, values in zip(times, readings, strict=True)]


def _methods(problem: Problem, locations: Array) -> Iterator[tuple[_Key, Method]]:
    """The baselines are given the true time kernel, as in the paper."""
    for kernel in problem.kernels:
        model = Model(_SPACE, kernel, noise_variance=1.0)
        yield (_FILTER, kernel.order), fixed_filter(model, locations)
    exact = problem.time_covariance
    for steps in WINDOWS:
        window = TruncatedGP(model, max_samples=steps * len(locations), time_covariance=exact)
        yield (_WINDOW, steps), window
    yield (_CLASSICAL, np.inf), ClassicalGP(model, time_covariance=exact)


def _figure(problem: Problem, fits: Mapping[_Key, list[float]]) -> Figure:
    figure, (linear, logarithmic) = two_panels(problem.title)
    for kind, colour in ((_FILTER, "C1"), (_WINDOW, "C0")):
        ours = np.array([(key[1], np.mean(fit)) for key, fit in fits.items() if key[0] == kind])
        quoted = [(key[1], row[0]) for key, row in problem.paper.items() if key[0] == kind]
        theirs = np.array([point for point in quoted if point[1] != "-"], dtype=float)
        label = kind.partition(",")[0]
        for points, style, name in ((ours, ".-", label), (theirs, "x", f"{label}, paper")):
            sizes, fit = points.T
            linear.plot(sizes, fit, style, color=colour, label=name)
            inexact = fit < 100 - _ROUNDING
            logarithmic.plot(sizes[inexact], 100 - fit[inexact], style, color=colour)
    linear.set(xlabel="order r, or window q", ylabel="fit (%)")
    logarithmic.set(xlabel="order r, or window q", ylabel="100 − fit (%)", yscale="log")
    linear.legend()
    return figure
