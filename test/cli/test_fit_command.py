"""`kfgp fit`, from a table to a file that maps it."""

import numpy as np
import pytest

from kfgp_ros.core import Grid
from kfgp_ros.intake.topics import validate
from kfgp_ros.logs.parameter_files import read_parameters
from support.commands import kfgp, refusal
from support.flights import MODEL, flown, write_parameter_file, write_table

KEEP_KERNELS = ("--keep", "model.space.kernel", "--keep", "model.time.kernel", "--jobs", 1)


def test_a_log_alone_gives_a_file_that_maps_it(tmp_path):
    positions, *rest = flown(80)
    log = write_table(tmp_path, np.column_stack([positions, np.full(80, 30.0)]), *rest)
    log.write_text(log.read_text().replace("value", "no: 1 (°C)"))
    output = tmp_path / "fitted.yaml"
    printed = kfgp("fit", log, "--output", output, "--jobs", 1).out
    for words in ("each of 2 sources", "°C for a plain mean", "coverage", "mean squared z-score"):
        assert words in printed
        assert words in output.read_text()
    fitted = read_parameters(output)
    assert (fitted["robots"], fitted["quantity"], fitted["unit"]) == (
        ("blue", "red"),
        "no: 1",
        "°C",
    )
    assert fitted.dimension == 2
    assert "warning" not in kfgp("map", log, "--params", output, "--output", tmp_path / "m.nc").err


def test_what_is_not_tuned_stays_as_it_was_given(tmp_path):
    others = {"robots": ["a"], "grid": {"resolution": 5.0}, "memory": {"max_locations": 123}}
    file = write_parameter_file(tmp_path, model=MODEL | {"mean": 0.0}, **others)
    log, output = write_table(tmp_path, *flown()), tmp_path / "fitted.yaml"
    kfgp(
        "fit", log, "--params", file, "--output", output, *KEEP_KERNELS, "--keep", "model.variance"
    )
    fitted = read_parameters(output).nested()
    assert {name: fitted[name] for name in others} == others
    assert fitted["model"]["variance"] == 4
    assert fitted["model"]["mean"] == pytest.approx(20, abs=3)


def test_wind_and_bias_are_written_and_numbered_sources_are_no_robots(tmp_path):
    positions, times, values, _ = flown()
    log = write_table(tmp_path, positions, times, values, np.arange(60) % 2)
    file, output = write_parameter_file(tmp_path, model=MODEL), tmp_path / "fitted.yaml"
    outcome = kfgp(
        "fit", log, "--params", file, "--output", output, "--wind", "--bias", *KEEP_KERNELS
    )
    fitted = read_parameters(output)
    assert {"model.wind", "model.bias.variance"} <= set(fitted.given)
    assert not fitted["robots"]
    assert "warning: model.bias.length_scale is not determined" in outcome.err


def test_tracks_far_from_the_origin_get_a_grid_that_covers_them(tmp_path):
    positions, *rest = flown()
    positions = positions + np.array([500_000, 5_200_000])
    log, file = write_table(tmp_path, positions, *rest), write_parameter_file(tmp_path, model=MODEL)
    kfgp("fit", log, "--params", file, "--output", tmp_path / "fitted.yaml", *KEEP_KERNELS)
    grid = Grid.from_parameters(read_parameters(tmp_path / "fitted.yaml"))
    assert ((positions > grid.origin) & (positions < np.add(grid.origin, grid.size))).all()


@pytest.mark.parametrize("grid", [{}, {"size": [9e3, 9e3, 40.0]}, {"resolution": 2.0}])
def test_flat_layers_do_not_make_a_grid_that_the_node_refuses(tmp_path, grid):
    model = MODEL | {"space": {"kernel": "matern52", "length_scale": [900.0, 900.0, 4.0]}}
    log, output = write_table(tmp_path, *flown(30, model)), tmp_path / "fitted.yaml"
    file = write_parameter_file(tmp_path, model=model, grid=grid)
    with pytest.raises(ValueError, match="cells; the limit is"):
        validate(read_parameters(file))
    kfgp("map", log, "--params", file, "--output", tmp_path / "map.npz")
    keep = (*KEEP_KERNELS, "--keep", "model.space.length_scale")
    kfgp("fit", log, "--params", file, "--output", output, *keep)
    validate(read_parameters(output))
    assert grid.items() <= read_parameters(output).nested()["grid"].items()


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["--output", "log.csv"], "is also an input"),
        (["--output", "params.yaml"], "is also an input"),
        (["--output", "."], "is not a plain file"),
        (["--output", "new.yaml", "--jobs", "0"], "--jobs is '0'; it must be"),
        (["--output", "new.yaml", "--dimension", "3"], "model.space.length_scale has 2 entries"),
    ],
)
def test_a_refusal_names_its_cause(tmp_path, monkeypatch, words, reason):
    monkeypatch.chdir(tmp_path)
    log, file = write_table(tmp_path, *flown()), write_parameter_file(tmp_path, model=MODEL)
    assert reason in refusal("fit", log, "--params", file, *words)
    assert set(tmp_path.iterdir()) == {log, file}


def test_the_surveys_length_scale_and_noise_are_recovered(shared_data, tmp_path):
    # Comparing the kernels would double the time; benchmarks/fitting.py does that too.
    kernels = {"space": {"kernel": "matern52"}, "time": {"kernel": "matern32"}}
    log, file = shared_data / "survey" / "log.csv.gz", write_parameter_file(tmp_path, model=kernels)
    kfgp("fit", log, "--params", file, "--output", tmp_path / "fitted.yaml", *KEEP_KERNELS)
    fitted = read_parameters(tmp_path / "fitted.yaml")
    assert fitted["model.space.length_scale"] == pytest.approx((40, 40), rel=0.25)
    assert fitted["model.noise_variance"] == pytest.approx(0.01, rel=0.25)
