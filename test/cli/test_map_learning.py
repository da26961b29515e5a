"""`kfgp map` with no model given."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray

from kfgp_ros.cli import map_model
from support.commands import kfgp, refusal
from support.flights import write_parameter_file, write_table

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = runpy.run_path(str(ROOT / "scripts" / "make_example.py"))


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def learning_once(monkeypatch):
    """Each command of the tutorial would learn the same model again."""
    learn, learned = map_model.learned_or_rough, []

    def once(*arguments):
        learned[:] = learned or [learn(*arguments)]
        return learned[0]

    monkeypatch.setattr(map_model, "learned_or_rough", once)


def test_the_tutorial_runs_and_finds_the_lag_and_the_leaks(learning_once):
    text = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
    lines = re.findall(r"^kfgp ((?:example|map) ?.*)", text, re.MULTILINE)
    outcomes = [kfgp(*shlex.split(line, comments=True)) for line in lines]
    printed = "".join(outcome.out for outcome in outcomes)
    assert not any("warning" in outcome.err for outcome in outcomes)
    assert Path("example.csv").read_text() == EXAMPLE["table"]()
    assert {"map.png", "map.nc", "map.tif"} <= {p.name for p in Path().iterdir()}
    assert re.search(r"skipped 6\d rows: on the ground", printed)
    assert "wind: none found" in printed
    lag = map(float, re.search(r"response time (\S+) s, delay (\S+) s", printed).groups())
    assert [*lag] == pytest.approx([EXAMPLE["RESPONSE_TIME"], EXAMPLE["DELAY"]], abs=0.7)

    with xarray.open_dataset("map.nc") as file:
        places = EXAMPLE["DATUM"].to_local(file.lat.values.ravel(), file.lon.values.ravel(), 0)
        mean, (low, _, high) = file["mean"].values.ravel(), file.quantiles.values.reshape(3, -1)
    truth = EXAMPLE["methane"](places)
    assert np.sqrt(np.mean((mean - truth) ** 2)) < 0.15 * truth.std()
    assert mean.max() == pytest.approx(truth.max(), rel=0.1)
    assert np.mean((low <= truth) & (truth <= high)) > 0.9


def test_the_example_is_not_written_over_another_file():
    Path("example.csv").write_text("mine")
    assert "is there already" in refusal("example")
    assert Path("example.csv").read_text() == "mine"


def few(positions, values):
    """Too few to search, so that the rough model serves and the test is quick."""
    count = len(values)
    return "map", write_table(Path(), np.array(positions), np.arange(count), values, ["a"] * count)


@pytest.mark.parametrize(
    ("positions", "values"),
    [
        ([[0, 0], [50, 0], [100, 0], [150, 0], [200, 0]], [3, 4, 6, 4, 3]),
        ([[7, 7]] * 5, [3, 4, 6, 4, 3]),
        ([[0, 0], [50, 9], [100, 3]], [0, 0, 0]),
        ([[1, 2]], [400]),
    ],
)
def test_a_poor_log_gives_a_finite_map_with_a_band(positions, values):
    outcome = kfgp(*few(positions, values), "--output", "map.npz", "--when", "flight")
    assert "no model could be learned" in outcome.err
    arrays = np.load("map.npz")
    assert min(values) - 1e-6 <= arrays["mean"].min() <= arrays["mean"].max() <= max(values) + 1e-6
    assert arrays["variance"].min() > 0


@pytest.mark.parametrize(
    ("positions", "flags", "shape"),
    [
        ([[0, 0, 240], [500, 0, 241], [500, 500, 239], [0, 500, 242]], [], r"\d+ x \d+"),
        ([[0, 0, 240], [500, 0, 241], [0, 500, 242]], ["--dimension", 3], r"\d+ x \d+ x \d+"),
        ([[0, 0, 0], [1, 0, 300], [0, 1, 600], [1, 1, 900]], [], r"1 x 1 x \d\d+"),
    ],
)
def test_the_tracks_settle_the_dimension_unless_the_flag_does(positions, flags, shape):
    outcome = kfgp(*few(positions, range(len(positions))), "--output", "map.csv", *flags)
    assert re.search(f"map.csv: {shape} cells", outcome.out)


def test_a_file_that_learns_keeps_its_grid_and_what_it_names():
    model = {"learn": True, "space": {"length_scale": [33.0, 33.0]}}
    model["keep"] = ["model.space.length_scale"]
    grid = {"origin": [0.0, 0.0], "size": [100.0, 60.0], "resolution": 20.0}
    file = write_parameter_file(Path(), model=model, grid=grid)
    words = few([[10, 10], [50, 30], [90, 50]], [1003, 1004, 1006])
    assert "space scales: 33, 33 m" in kfgp(*words, "--params", file, "--output", "map.npz").out
    assert np.load("map.npz")["mean"] == pytest.approx(np.full((3, 5), 1004.5), abs=1.6)


def test_a_survey_that_outgrows_one_filter_is_tiled_unless_the_file_forbids_it():
    model = {"learn": True, "space": {"length_scale": [10.0, 10.0]}, "noise_variance": 0.01}
    model["time"] = {"kernel": "constant"}
    model["keep"] = ["model.space.length_scale", "model.time.kernel", "model.noise_variance"]
    values = np.linspace(-2, 2, 12)
    words = few(np.outer(np.arange(12), [500, 0]), values)
    errors = []
    for memory in ({"max_locations": 4}, {"max_locations": 4, "tiles": 1}):
        file = write_parameter_file(Path(), model=model, memory=memory)
        kfgp(*words, "--params", file, "--output", "map.npz", "--at", words[1], "--when", 11)
        errors.append(abs(np.load("map.npz")["mean"] - values).max())
    assert errors[0] < 0.1 < 0.9 < errors[1]
