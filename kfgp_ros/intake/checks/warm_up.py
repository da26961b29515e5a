"""A sensor whose first readings settle along an exponential, wherever the vehicle goes."""

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.checks.finding import Finding
from kfgp_ros.intake.track import Position

_FIRST_LOOK, _LAST_LOOK, _LOOKS_APART = 20.0, 1800.0, 1.3  # seconds, and their ratio
_LEAST_TIME_CONSTANT = 5.0
_FEWEST = 20
_FITTED = 0.9  # the share of the readings that must fit
_MISFIT = 0.03  # of the whole drift, beyond the noise


class WarmUpCheck:
    """Of one source."""

    def __init__(self) -> None:
        self.findings: dict[str, Finding] = {}
        self._rows: list[tuple[float, ...]] = []  # thinned: time, value and place
        self._next_look = _FIRST_LOOK

    def add(self, time: float, value: float, place: Position) -> None:
        if self._next_look > _LAST_LOOK:
            return
        start, latest = (self._rows[0][0], self._rows[-1][0]) if self._rows else (time, -np.inf)
        if time - latest >= max(0.25, (time - start) / 100):
            self._rows.append((time, value, *place))
        if time - start >= self._next_look:
            self._next_look = _LOOKS_APART * (time - start)
            rows = np.array(self._rows)
            if len(rows) >= _FEWEST and (
                fit := _settling(rows[:, 0] - start, rows[:, 1], rows[:, 2:])
            ):
                drift, seconds = fit[0], 3 * fit[1]
                text = f"it drifted by {drift:+.3g} in its first {seconds:.0f} s, as if warming up"
                advice = "switch it on earlier, or leave those readings out"
                self.findings["warm-up"] = Finding(text, advice, start + 2 * seconds, lingers=True)
                self._next_look = np.inf
            if self._next_look > _LAST_LOOK:
                self._rows = []


def _settling(times: Array, values: Array, places: Array) -> tuple[float, float] | None:
    """The drift and its time constant, if an exponential fits, and the way does not explain it."""
    noise = np.median(np.abs(np.diff(values, 2))) / 1.65
    if abs(np.median(values[:5]) - np.median(values[-5:])) <= 8 * noise:
        return None
    # Only a long flat tail tells it from a smooth field.
    constants = times[-1] / np.geomspace(5, 12, 7)
    fits = [_fit(times, values, each) for each in constants[constants >= _LEAST_TIME_CONSTANT]]
    if not fits:
        return None
    error, drift, constant = min(fits)
    # Flying out of a plume looks the same, but only downwards and in a straight line.
    way = places[np.searchsorted(times, np.linspace(0, times[-1], 16))]
    length = np.linalg.norm(np.diff(way, axis=0), axis=1).sum()
    is_unexplained = drift > 0 or np.linalg.norm(way[-1] - way[0]) < max(0.7 * length, 3.0)
    is_close = error < noise**2 + (_MISFIT * drift) ** 2 and abs(drift) > 10 * noise
    return (drift, constant) if is_unexplained and is_close else None


def _fit(times: Array, values: Array, constant: float) -> tuple[float, float, float]:
    """The mean squared error, the drift and the constant. Some later readings may be a peak's."""
    decay, kept = np.exp(-times / constant), np.ones(len(times), bool)
    for _ in range(3):
        slope, level = np.polyfit(decay[kept], values[kept], 1)
        errors = (values - level - slope * decay) ** 2
        kept = (errors <= np.quantile(errors, _FITTED)) | (times < constant)
    return errors[kept].mean(), -slope, constant
