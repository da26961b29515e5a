"""`kfgp map --output report.html`: the page, with the held-out check and how the log was read."""

import argparse
import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from kfgp_ros.cli import held_out, inputs
from kfgp_ros.cli.progress import Progress
from kfgp_ros.cli.transcript import Transcript
from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.fitting import checks
from kfgp_ros.core.fitting.fit import MIN_SAMPLES
from kfgp_ros.core.fitting.scores import held_out_scores
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model import Model
from kfgp_ros.core.screening.glitches import without_glitches
from kfgp_ros.logs.flight import Flight, maps_on_grid
from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.logs.maps.when import LAST
from kfgp_ros.logs.tables.points import Points
from kfgp_ros.viewer.facts import model_heading
from kfgp_ros.viewer.health import Problem
from kfgp_ros.viewer.report import Report

_CHECK, _READING, _MAKING = "Held-out check", "How the log was read", "Made by"


def write_of_log(
    arguments: argparse.Namespace,
    flight: Flight,
    where: Grid | Points,
    is_fitted: bool | None,
    reading: list[str],
    said: Transcript,
    path: Path,
    sheet: Sheet,
) -> None:
    """`is_fitted` is None for a given model, and `reading` is what was printed of the log."""
    is_learned = is_fitted is not None
    notes = {
        _CHECK: _checked(flight, is_learned),
        _READING: _without_folders(reading, arguments),
        _MAKING: [sheet.history],
    }
    model = Model.from_parameters(flight.parameters)
    if flight.winds:
        model = replace(model, wind=flight.winds[-1][1])
    heading = model_heading(is_learned, bool(is_fitted))
    report = Report(sheet, model, heading, notes, _problems(said, arguments))
    assert isinstance(where, Grid)
    report.write(path, partial(_earlier, flight, where) if arguments.when == LAST else None)


def write_of_checkpoint(
    arguments: argparse.Namespace,
    estimator: FieldEstimator,
    said: Transcript,
    path: Path,
    sheet: Sheet,
) -> None:
    model = replace(estimator.model, wind=estimator.wind.tolist())
    heading = model_heading(estimator.is_learning, estimator.is_learned)
    unchecked = Problem("a checkpoint gets no held-out check", "map the node's record for one")
    problems, notes = [*_problems(said, arguments), unchecked], {_MAKING: [sheet.history]}
    Report(sheet, model, heading, notes, problems, bool(estimator.history)).write(path)


def _earlier(flight: Flight, grid: Grid, count: int) -> list[FieldMap]:
    """By a second run, since stops on the way would change the last map a little."""
    times = flight.log.times
    moments = np.linspace(times[0], times[-1], count + 2)[1:-1]
    with Progress("looking back") as progress:
        return maps_on_grid(flight, grid, moments[moments < times[-1]].tolist(), progress)[0]


def _problems(said: Transcript, arguments: argparse.Namespace) -> list[Problem]:
    return [Problem(text) for text in _without_folders(said.warnings, arguments)]


def _checked(flight: Flight, is_learned: bool) -> list[str]:
    """As `kfgp fit` scores its model."""
    readings, parameters = without_glitches(flight.log.named(slice(None))), flight.parameters
    if len(readings) < MIN_SAMPLES:
        inputs.warn(f"the held-out check needs {MIN_SAMPLES} samples, so the map is unchecked")
        return ["There are too few samples."]
    trial = checks.trial_stretch(readings, parameters)
    scores = held_out_scores(trial, checks.affordable(parameters))
    for text in checks.poor_scores(scores):
        inputs.warn(text)
    caveat = "The model was learned from all samples, which flatters it a little."
    return [*held_out.described(scores, flight.log.unit), *[caveat] * is_learned]


def _without_folders(lines: list[str], arguments: argparse.Namespace) -> list[str]:
    """They would tell of the user's computer."""
    for path in filter(None, [*arguments.logs, *(arguments.track or ()), arguments.params]):
        if path.parent != Path():
            folder = rf"(?<!\w){re.escape(f'{path.parent}{os.sep}')}"
            lines = [re.sub(folder, "", line) for line in lines]
    return lines
