"""Colorado's monthly precipitation: Table 3, and the estimates at stations that are held out."""

import copy
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kfgp_ros.core import (
    ClassicalGP,
    DampedCosineTime,
    ExponentialSpace,
    FieldEstimator,
    FilterBank,
    Model,
    TruncatedGP,
)
from kfgp_ros.core.linalg import Array
from kfgp_ros.experiments import colorado_figures
from kfgp_ros.experiments.measuring import (
    COST_HEADER,
    COST_NOTE,
    Method,
    Step,
    Tracker,
    fit_percent,
    fixed_filter,
    outcome,
)
from kfgp_ros.experiments.report import Report, Table
from kfgp_ros.experiments.stations import CREDIT, MONTHS, TEST_MONTHS, Stations

# The paper's parameters. Its 5 % noise would vanish in a dry month, so 1 mm² is added to it.
MODEL = Model(
    ExponentialSpace([2.0, 2.0]),
    DampedCosineTime(length_scale=5.0, period=12.0),
    variance=2000.0,
    noise_variance=1.0,
    relative_noise=0.05,
)

_MEASURED_STATION, _HELD_OUT_STATION = 18, 130
_FOLDS = 5
_OCTOBER = -3
_NOISE_CANDIDATES = (1.0, 30.0, 100.0, 200.0, 400.0, 800.0)

_PAPER_FILTER = ("100", "4", "0.02")
_PAPER_WINDOWS = {1: ("99", "150", "15"), 2: ("99.5", "600", "120"), 3: ("99.9", "1300", "410")}
_SCORES_HEADER = ("Model", "Held out", "Readings", "RMSE mm", "Mean z²", "Median z²", "In ±3σ %")

_Split = tuple[Stations, Stations]  # for inference, and held out


def run(stations: Stations, seed: int, progress: Tracker) -> Report:
    splits = fifths(stations, seed)
    training, held_out = splits[0]
    tables = [
        two_years(training, stations),
        _whole_record(stations, lambda share: progress(0.05 + 0.7 * share)),
        _held_out(stations, splits, lambda share: progress(0.75 + 0.25 * share)),
    ]
    history = monthly_estimators(MODEL, training)
    shown = [_shown(training, _MEASURED_STATION), _shown(held_out, _HELD_OUT_STATION)]
    figures = {
        "maps": colorado_figures.maps(history[_OCTOBER], training, held_out, shown),
        "stations": colorado_figures.series(history, shown),
    }
    return Report(tables, figures)


def fifths(stations: Stations, seed: int) -> list[_Split]:
    """Each fifth held out in turn. In the first split, the paper's two stations keep its roles."""
    ranks = np.random.default_rng(seed).random(len(stations.numbers))
    ranks[stations.numbers == _HELD_OUT_STATION] = -1
    ranks[stations.numbers == _MEASURED_STATION] = 2
    folds = ranks.argsort().argsort() * _FOLDS // len(ranks)
    return [(stations[folds != fold], stations[folds == fold]) for fold in range(_FOLDS)]


def two_years(training: Stations, stations: Stations) -> Table:
    """On these, the classical GP can still be run."""
    steps = [training.step(month) for month in TEST_MONTHS]
    methods: dict[str, tuple[Method, Sequence[str]]] = {
        "Kalman filter": (fixed_filter(MODEL, training.locations), _PAPER_FILTER),
        "Truncated GP, 1 y": (TruncatedGP(MODEL, max_age=12), _PAPER_WINDOWS[1]),
        "Classical GP": (ClassicalGP(MODEL), ("100", "-", "-")),
    }
    found = {name: outcome(entry[0], steps, stations.locations) for name, entry in methods.items()}
    rows = [
        result.row(name, fit_percent(result.mean, found["Classical GP"].mean), methods[name][1])
        for name, result in found.items()
    ]
    title = f"Table 3 on 1996-97 with a fifth of the stations held out: {_count(steps)} readings"
    note = f"Fit is against the classical GP, at all stations.\n{COST_NOTE}"
    return Table(title, COST_HEADER, rows, note)


def monthly_estimators(model: Model, training: Stations) -> list[FieldEstimator]:
    """The filter as it stands after each month of 1996 and 1997."""
    estimator, history = fixed_filter(model, training.locations), []
    for month in TEST_MONTHS:
        estimator.update(*training.step(month))
        history.append(copy.copy(estimator))
    return history


def misses(model: Model, training: Stations, held_out: Stations) -> Array:
    """The held-out readings' errors and z-scores, as (2, n), each from the months up to its own."""
    steps = zip(monthly_estimators(model, training), map(held_out.step, TEST_MONTHS), strict=True)
    return np.hstack(
        [
            (step.values - known.predict(step.positions, step.time)[0], known.z_scores(*step))
            for known, step in steps
        ]
    )


def _held_out(stations: Stations, splits: Sequence[_Split], progress: Tracker) -> Table:
    retuned = _with_likeliest_noise(stations)
    models = {"The paper's": MODEL, f"Noise floor {retuned.noise_variance:g} mm²": retuned}
    rows = []
    for done, (name, model) in enumerate(models.items(), start=1):
        progress(done / (len(models) + 1))
        found = [misses(model, *split) for split in splits]
        rows.append([name, "one fifth", *_scores(*found[0])])
        rows.append([name, "each in turn", *_scores(*np.hstack(found))])
    note = (
        "A z-score counts the reading's noise. An honest model has mean z² 1 and median z² 0.45.\n"
        f"The bank of filters chose the second model's noise floor on 1994-95.\n{CREDIT}"
    )
    return Table("At the stations that are held out, 1996-97", _SCORES_HEADER, rows, note)


def _scores(errors: Array, z_scores: Array) -> list[str]:
    if not len(errors):
        return ["0", "-", "-", "-", "-"]
    return [
        str(len(errors)),
        f"{np.mean(errors**2) ** 0.5:.1f}",
        f"{np.mean(z_scores**2):.2f}",
        f"{np.median(z_scores**2):.2f}",
        f"{100 * np.mean(abs(z_scores) <= 3):.1f}",
    ]


def _whole_record(stations: Stations, progress: Tracker) -> Table:
    steps, points = [stations.step(month) for month in range(MONTHS)], stations.locations
    estimator = fixed_filter(MODEL, points)
    for month, step in enumerate(steps[:-1]):
        estimator.update(*step)
        progress(0.7 * month / MONTHS)
    exact = outcome(estimator, steps[-1:], points)
    rows = [exact.row("Kalman filter", None, _PAPER_FILTER)]
    for years, paper in _PAPER_WINDOWS.items():
        result = outcome(TruncatedGP(MODEL, max_age=12 * years), steps[-12 * years :], points)
        rows.append(
            result.row(f"Truncated GP, {years} y", fit_percent(result.mean, exact.mean), paper)
        )
        progress(0.7 + 0.3 * (years / len(_PAPER_WINDOWS)) ** 3)
    note = (
        f"Fit is against the filter: the classical GP would need {8 * _count(steps) ** 2 / 1e6:.0f}"
        " MB (paper: 1500000)."
    )
    title = f"Table 3 on 1895-1997 with all stations: {_count(steps)} readings"
    return Table(title, COST_HEADER, rows, note)


def _with_likeliest_noise(stations: Stations) -> Model:
    """Judged on the two years before the test."""
    models = [replace(MODEL, noise_variance=noise) for noise in _NOISE_CANDIDATES]
    bank = FilterBank(fixed_filter(model, stations.locations) for model in models)
    for month in TEST_MONTHS:
        bank.update(*stations.step(month - len(TEST_MONTHS)))
    return bank.best.model


def _shown(stations: Stations, number: int) -> Stations:
    """The station of this number, or the nearest number in a file that lacks it."""
    return stations[abs(stations.numbers - number).argsort()[:1]]


def _count(steps: Sequence[Step]) -> int:
    return sum(len(step.values) for step in steps)
