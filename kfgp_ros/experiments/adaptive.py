"""One robot on a line of 50 points: Algorithm 2 with a cap of 10 against Algorithm 1."""

import copy

import numpy as np
from matplotlib.axes import Axes

from kfgp_ros.core import ExponentialTime, FieldEstimator, GaussianSpace, Memory, Model, Oldest
from kfgp_ros.core.linalg import Array
from kfgp_ros.experiments.measuring import drawn_field, fit_percent, fixed_filter
from kfgp_ros.experiments.report import Report, Table, draw_estimate, two_panels

_LINE = np.linspace(0, 1, 50)[:, None]
_TIMES = np.arange(1.0, 101)
_FROZEN_AFTER = 50
_TABLED, _DRAWN = (20, 50, 60, 70, 90, 100), (20, 90)

# The space kernel is the paper's exp(−d²/0.005). It states neither the noise nor the walk's odds.
_MODEL = Model(GaussianSpace([0.05]), ExponentialTime(100.0), noise_variance=0.01)
_MEMORY = Memory(10, Oldest(), novelty=0, reconstruction="virtual_measurements")
_BACK_STAY_ONWARD = (0.15, 0.3, 0.55)

_HEADER = ("Time s", "Stored", "Fit on them %", "Largest gap in σ", "Fit on the line %")
_NOTE = (
    "The paper gives no numbers: it shows the two close at 20 s, and coinciding on the stored\n"
    "locations at 90 s. The gap is between the means there, in Algorithm 1's deviations."
)


def run(seed: int) -> Report:
    generator = np.random.default_rng(seed)
    in_time = _MODEL.time.covariance(_TIMES, _TIMES)
    field = drawn_field(in_time, _MODEL.space.covariance(_LINE, _LINE), generator)
    exact, adaptive = fixed_filter(_MODEL, _LINE), FieldEstimator(_MODEL, _MEMORY)
    shots = {}
    for time, place, truth in zip(_TIMES.tolist(), _walk(generator), field, strict=True):
        reading = truth[place] + generator.normal(scale=_MODEL.noise_variance**0.5)
        for estimator in (exact, adaptive):
            estimator.update(_LINE[[place]], time, [reading])
        if time == _FROZEN_AFTER:
            adaptive.fix_locations()
        shots[time] = copy.copy(exact), copy.copy(adaptive), truth

    rows = [_row(*shots[time][:2]) for time in _TABLED]
    figure, panels = two_panels("The adaptive location set")
    for axes, time in zip(panels, _DRAWN, strict=True):
        _draw(axes, *shots[time])
    panels[0].legend(loc="lower right", fontsize=8)
    title = f"A cap of {_MEMORY.max_locations}, frozen after {_FROZEN_AFTER} s, against Algorithm 1"
    return Report([Table(title, _HEADER, rows, _NOTE)], {"estimates": figure})


def _walk(generator: np.random.Generator) -> list[int]:
    """A random walk pushed onward, which turns at the ends of the line or of the frozen set."""
    path, heading, low, high = [0], 1, 0, len(_LINE) - 1
    while len(path) < len(_TIMES):
        if len(path) == _FROZEN_AFTER:
            latest = list(dict.fromkeys(reversed(path)))[: _MEMORY.max_locations]
            low, high = min(latest), max(latest)
        heading = {low: 1, high: -1}.get(path[-1], heading)
        move = heading * int(generator.choice((-1, 0, 1), p=_BACK_STAY_ONWARD))
        path.append(min(max(path[-1] + move, low), high))
    return path


def _row(exact: FieldEstimator, adaptive: FieldEstimator) -> list[str]:
    stored = adaptive.locations
    (mean, variance), (estimate, _) = exact.predict(stored), adaptive.predict(stored)
    return [
        f"{exact.time:g}",
        str(len(stored)),
        f"{fit_percent(estimate, mean):.3f}",
        f"{np.max(abs(estimate - mean) / variance**0.5):.4f}",
        f"{fit_percent(adaptive.predict(_LINE)[0], exact.predict(_LINE)[0]):.1f}",
    ]


def _draw(axes: Axes, exact: FieldEstimator, adaptive: FieldEstimator, truth: Array) -> None:
    line, stored = _LINE[:, 0], adaptive.locations
    axes.plot(line, truth, "k", label="true field")
    draw_estimate(axes, line, exact.predict(_LINE), "Algorithm 1", "C1", width=3.5)
    draw_estimate(axes, line, adaptive.predict(_LINE), "adaptive", "C2")
    axes.plot(stored[:, 0], adaptive.predict(stored)[0], "C2.", label="stored locations")
    axes.set(title=f"t = {exact.time:g} s", xlabel="x", ylabel="field")
