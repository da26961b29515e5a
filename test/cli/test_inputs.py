"""Bad readings in a table, from the file to the map and to the fit."""

import numpy as np
import pytest

from kfgp_ros.logs.parameter_files import read_parameters
from support.commands import kfgp, refusal

MODEL = "model: {mean: 410.0, variance: 25.0, noise_variance: 0.04}"
CLEAN = 410 + 4 * np.sin(np.arange(60) / 6)


def files(folder, values, settings=MODEL, timed=True):
    rows = [f"{t}," * timed + f"{3 * t},{t % 7},{value}" for t, value in enumerate(values)]
    (folder / "log.csv").write_text("\n".join(["time," * timed + "x,y,co2_ppm", *rows]))
    (folder / "params.yaml").write_text(f"/**:\n  ros__parameters: {{{settings}}}")
    return folder / "log.csv", "--params", folder / "params.yaml"


def mapped(folder, *given):
    outcome = kfgp("map", *given, "--output", folder / "map.npz")
    return np.load(folder / "map.npz")["mean"], outcome


@pytest.mark.parametrize("rows", [[10, 30, 50], [0, 20, 21]], ids=str)
def test_glitches_stay_off_the_map_and_are_named(tmp_path, rows):
    values = CLEAN.copy()
    values[rows] = 5000
    mean, outcome = mapped(tmp_path, *files(tmp_path, values))
    assert 400 < mean.min() < mean.max() < 420
    assert "3" in outcome.err.partition("5000")[0]


def test_a_sensor_that_warms_up_on_a_no_data_code_does_not_move_the_fit(tmp_path):
    log, *_ = files(tmp_path, [65535] * 9 + [*CLEAN[9:]])
    outcome = kfgp("fit", log, "--output", tmp_path / "fit.yaml", "--jobs", 1)
    assert read_parameters(tmp_path / "fit.yaml")["model.mean"] == pytest.approx(410, abs=5)
    assert "65535" in outcome.out + outcome.err


def test_the_valid_range_applies_to_tables(tmp_path):
    limit = MODEL + ", inputs: {measurement: {valid_range: [300.0, 413.0]}}"
    _, outcome = mapped(tmp_path, *files(tmp_path, CLEAN, limit))
    assert f"skipped {np.sum(CLEAN > 413)} rows: value is outside inputs.meas" in outcome.out
    given = files(tmp_path, CLEAN + 100, limit)
    assert "no reading lies within" in refusal("map", *given, "--output", tmp_path / "map.npz")


def test_a_table_without_times_maps_as_a_steady_field(tmp_path):
    steady = MODEL.replace("}", ", time: {kernel: constant}}")
    timed, _ = mapped(tmp_path, *files(tmp_path, CLEAN, steady))
    untimed, _ = mapped(tmp_path, *files(tmp_path, CLEAN, steady, timed=False))
    np.testing.assert_allclose(untimed, timed, atol=1e-6)
