"""A flight through a recorded field, and the scores of a mapper that follows it.

Its folder holds `log.csv.gz` (time, source, x, y, perhaps z, and value), `truth.npz` (the axes, the
times, and the value for each time with x fastest) and `facts.yaml` (the threshold of a wet cell).
"""

import csv
import gzip
from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml

from kfgp_ros.core.linalg import Array

SCORES = ("crps", "rmse", "iou", "wet_in_band")

_LEVELS = np.linspace(1 / 80, 79 / 80, 40)
_BAND = (0.025, 0.975)
_ROUNDS_AT_ONCE = 5


class Flight:
    def __init__(self, folder: Path) -> None:
        self.name, self.facts = folder.name, yaml.safe_load((folder / "facts.yaml").read_text())
        with gzip.open(folder / "log.csv.gz", "rt") as file:
            header, *rows = csv.reader(file)
        columns = dict(zip(header, np.array(rows).T, strict=True))
        with np.load(folder / "truth.npz") as stored:
            axes = {name: stored[name] for name in "xyz" if name in stored}
            self.truth_times, self.truth = stored["time"], stored["value"].ravel()
        self.positions = np.array([columns[name] for name in axes], dtype=float).T
        self.times, self.values = columns["time"].astype(float), columns["value"].astype(float)
        self.sources = columns["source"]
        mesh = np.meshgrid(*reversed(axes.values()), indexing="ij")
        self.points = np.array([each.ravel() for each in reversed(mesh)]).T

    def score(
        self, update: Callable[..., None], quantiles: Callable[..., Array]
    ) -> dict[str, float]:
        """The mapper gets the log in order, and is asked at each of the truth's times."""
        size, levels = _ROUNDS_AT_ONCE * len(np.unique(self.sources)), np.append(_LEVELS, _BAND)
        stops, answers = np.searchsorted(self.times, self.truth_times), []
        for first, stop, time in zip([0, *stops], stops, self.truth_times, strict=False):
            for rows in (slice(at, min(at + size, stop)) for at in range(first, stop, size)):
                sources = self.sources[rows].tolist()
                update(self.positions[rows], self.times[rows], self.values[rows], sources)
            answers.append(quantiles(self.points, levels, float(time)))
        return self._scores(np.concatenate(answers))

    def _scores(self, answers: Array) -> dict[str, float]:
        """The errors are in the truth's standard deviations."""
        forecast, (low, high) = answers[:, : len(_LEVELS)], answers[:, len(_LEVELS) :].T
        truth, threshold = self.truth, self.facts["threshold"]
        misses = truth[:, None] - forecast
        is_wet, is_called = truth > threshold, np.median(forecast, axis=1) > threshold
        return {
            "crps": float(2 * np.mean(misses * (_LEVELS - (misses < 0))) / truth.std()),
            "rmse": float(np.mean((truth - forecast.mean(axis=1)) ** 2) ** 0.5 / truth.std()),
            "iou": float(np.sum(is_wet & is_called) / np.sum(is_wet | is_called)),
            "wet_in_band": float(np.mean((truth >= low) & (truth <= high), where=is_wet)),
        }
