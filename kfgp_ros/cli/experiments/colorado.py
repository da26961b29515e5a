"""Table 3 and the forecasts of Colorado's monthly precipitation."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from kfgp_ros.cli.experiments import colorado_figures
from kfgp_ros.cli.experiments.measuring import (
    COST_HEADER,
    COST_NOTE,
    Method,
    Step,
    fit_percent,
    fixed_filter,
    outcome,
)
from kfgp_ros.cli.experiments.report import Report, Table
from kfgp_ros.cli.experiments.stations import CREDIT, MONTHS, Stations
from kfgp_ros.core import (
    ClassicalGP,
    DampedCosineTime,
    ExponentialSpace,
    FieldEstimator,
    FilterBank,
    Model,
    TruncatedGP,
)

# The paper's parameters. Its 5 % noise would vanish in a dry month, so 1 mm² is added to it.
MODEL = Model(
    ExponentialSpace([2.0, 2.0]),
    DampedCosineTime(length_scale=5.0, period=12.0),
    variance=2000.0,
    noise_variance=1.0,
    relative_noise=0.05,
)
TEST_MONTHS = range(MONTHS - 24, MONTHS)  # 1996 and 1997

_MEASURED_STATION, _HELD_OUT_STATION = 18, 130
_NOISE_CANDIDATES = (1.0, 10.0, 30.0, 100.0, 200.0, 400.0, 800.0)

_PAPER_FILTER, _PAPER_CLASSICAL = ("100", "4", "0.02"), ("100", "1500000", "-")
_PAPER_WINDOWS = {1: ("99", "150", "15"), 2: ("99.5", "600", "120"), 3: ("99.9", "1300", "410")}
_SCORES_HEADER = ("Model", "Readings", "RMSE mm", "Mean z²", "Within 3σ %", "Training NLL")


def run(stations: Stations, seed: int, progress: Callable[[float], None]) -> Report:
    training, held_out = split(stations, seed)
    if any(np.isnan(part.precipitation[:, TEST_MONTHS]).all() for part in (training, held_out)):
        raise ValueError("the data file has too few readings in 1996-97")
    whole_record = _whole_record(stations, lambda share: progress(0.85 * share))
    test_years = two_years(training, stations)
    progress(0.92)
    history = monthly_estimators(MODEL, training)
    retuned = _with_likeliest_noise(training)
    scores = [
        held_out_row("The paper's", history, held_out),
        held_out_row(
            f"Noise floor {retuned.noise_variance:g} mm², by the bank",
            monthly_estimators(retuned, training),
            held_out,
        ),
    ]
    title = f"Held out: {len(held_out.numbers)} of {len(stations.numbers)} stations, 1996-97"
    note = f"A z-score includes the reading's noise; an honest model's mean z² is 1.\n{CREDIT}"
    shown = [_shown(training, _MEASURED_STATION), _shown(held_out, _HELD_OUT_STATION)]
    figures = {
        "maps": colorado_figures.maps(history[-3], training, held_out, shown),
        "stations": colorado_figures.series(history, shown),
    }
    return Report([whole_record, test_years, Table(title, _SCORES_HEADER, scores, note)], figures)


def split(stations: Stations, seed: int) -> tuple[Stations, Stations]:
    """Four fifths for inference and a fifth for test, with the paper's two on its own sides."""
    ranks = np.random.default_rng(seed).random(len(stations.numbers))
    ranks[stations.numbers == _HELD_OUT_STATION] = -1
    ranks[stations.numbers == _MEASURED_STATION] = 2
    is_held_out = ranks < np.sort(ranks)[round(len(ranks) / 5)]
    return stations[~is_held_out], stations[is_held_out]


def two_years(training: Stations, stations: Stations) -> Table:
    """On these, the classical GP can still be run."""
    steps = [training.step(month) for month in TEST_MONTHS]
    methods: dict[str, tuple[Method, Sequence[str]]] = {
        "Kalman filter": (fixed_filter(MODEL, training.locations), _PAPER_FILTER),
        "Truncated GP, 1 y": (TruncatedGP(MODEL, max_age=12), _PAPER_WINDOWS[1]),
        "Classical GP": (ClassicalGP(MODEL), _PAPER_CLASSICAL),
    }
    found = {name: outcome(entry[0], steps, stations.locations) for name, entry in methods.items()}
    rows = [
        result.row(name, fit_percent(result.mean, found["Classical GP"].mean), methods[name][1])
        for name, result in found.items()
    ]
    title = f"Table 3 on the {_count(steps)} training readings of 1996-97"
    return Table(title, COST_HEADER, rows, "Fit is against the classical GP, at all stations.")


def monthly_estimators(model: Model, training: Stations) -> list[FieldEstimator]:
    """The filter as it stands after each month of 1996 and 1997."""
    estimator, history = fixed_filter(model, training.locations), []
    for month in TEST_MONTHS:
        estimator.update(*training.step(month))
        history.append(copy.copy(estimator))
    return history


def held_out_row(name: str, history: Sequence[FieldEstimator], held_out: Stations) -> list[str]:
    errors, scores = [], []
    for estimator, step in zip(history, map(held_out.step, TEST_MONTHS), strict=True):
        errors.extend(step.values - estimator.predict(step.positions, step.time)[0])
        scores.extend(estimator.z_scores(*step))
    return [
        name,
        str(len(errors)),
        f"{np.mean(np.square(errors)) ** 0.5:.1f}",
        f"{np.mean(np.square(scores)):.2f}",
        f"{100 * np.mean(np.abs(scores) <= 3):.1f}",
        f"{history[-1].negative_log_likelihood:.0f}",
    ]


def _whole_record(stations: Stations, progress: Callable[[float], None]) -> Table:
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
        progress(0.7 + 0.1 * years)
    note = (
        f"The classical GP would need {8 * _count(steps) ** 2 / 1e6:.0f} MB, "
        f"so fit is against the filter.\n{COST_NOTE}"
    )
    return Table(f"Table 3 on all {_count(steps)} readings, 1895-1997", COST_HEADER, rows, note)


def _with_likeliest_noise(training: Stations) -> Model:
    models = [replace(MODEL, noise_variance=noise) for noise in _NOISE_CANDIDATES]
    bank = FilterBank(fixed_filter(model, training.locations) for model in models)
    for month in TEST_MONTHS:
        bank.update(*training.step(month))
    return bank.best.model


def _shown(stations: Stations, number: int) -> Stations:
    """The station of this number, or the nearest number in a file that lacks it."""
    return stations[abs(stations.numbers - number).argsort()[:1]]


def _count(steps: Sequence[Step]) -> int:
    return sum(len(step.values) for step in steps)
