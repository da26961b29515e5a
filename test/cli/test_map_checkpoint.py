"""`kfgp map` of a checkpoint, and of logs whose faults it must name."""

from pathlib import Path

import numpy as np
import pytest

from kfgp_ros.cli import map_command
from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.parameters import Parameters
from support.commands import kfgp, refusal
from support.flights import MODEL, flown, write_parameter_file, write_table

GRID = {"origin": [0.0, 0.0], "size": [100.0, 60.0], "resolution": 10.0}


@pytest.fixture
def saved(tmp_path):
    """The checkpoint, and the map that the node would publish at its last sample."""
    settings = {"model": MODEL, "grid": GRID, "datum": [47.0, 8.0], "unit": "degC"}
    live, (positions, times, values, sources) = LiveMap(Parameters(settings), print, print), flown()
    live.advance(Moment(times[-1], 0.0))
    live.mapper.feed(Samples.of(positions, times, values, sources=sources))
    live.save(tmp_path / "node.ckpt")
    return tmp_path / "node.ckpt", live.map()


def test_a_checkpoint_gives_the_nodes_map_with_its_labels(tmp_path, saved):
    path, published = saved
    kfgp("map", path, "--output", tmp_path / "map.npz")
    with np.load(tmp_path / "map.npz") as written:
        np.testing.assert_allclose(written["mean"].ravel(), published.mean)
        np.testing.assert_allclose(written["variance"].ravel(), published.variance)
        assert (written["unit"], written["datum"].tolist()) == ("degC", [47, 8, 0])


@pytest.mark.parametrize(
    ("suffix", "start"),
    [("csv", b"x,y,mean"), ("nc", b"CDF"), ("tif", b"II"), ("png", b"\x89PNG"), ("gif", b"GIF")],
)
def test_a_checkpoint_gives_every_kind_of_file(tmp_path, saved, suffix, start):
    kfgp("map", saved[0], "--output", tmp_path / f"map.{suffix}")
    assert (tmp_path / f"map.{suffix}").read_bytes().startswith(start)


def test_a_checkpoint_predicts_at_points_and_ahead_but_not_back(tmp_path, saved):
    (tmp_path / "at.csv").write_text("x,y\n5,6\n40,30\n")
    words = "map", saved[0], "--output", tmp_path / "map.csv", "--at", tmp_path / "at.csv"
    kfgp(*words, "--when", "1100")
    mean, _ = FieldEstimator.load(saved[0]).predict([(5, 6), (40, 30)], 1100)
    assert np.loadtxt(tmp_path / "map.csv", delimiter=",", skiprows=1)[:, 2] == pytest.approx(mean)
    for when in ("1010", "flight"):
        assert "map the node's record" in refusal(*words, "--when", when)


@pytest.mark.parametrize("name", ["v1", "v2_learned", "v2_tiles"])
def test_released_checkpoints_are_mapped_where_they_have_samples(tmp_path, name):
    path = Path(__file__).parents[1] / "core" / "data" / f"checkpoint_{name}.npz"
    kfgp("map", path, "--output", tmp_path / "map.csv")
    rows, estimator = (
        np.loadtxt(tmp_path / "map.csv", delimiter=",", skiprows=1),
        FieldEstimator.load(path),
    )
    axes = estimator.model.dimension
    assert rows[::50, axes] == pytest.approx(estimator.predict(rows[::50, :axes])[0], abs=1e-5)


def test_a_damaged_checkpoint_is_named(tmp_path, saved):
    (tmp_path / "cut.npz").write_bytes(saved[0].read_bytes()[:500])
    assert "damaged" in refusal("map", tmp_path / "cut.npz", "--output", tmp_path / "map.csv")


def test_a_grid_over_the_limit_is_refused_before_the_fit(tmp_path, monkeypatch):
    monkeypatch.setattr(map_command, "learned", lambda flight: pytest.fail("it was fitted"))
    log = write_table(tmp_path, *flown())
    for grid in ({}, GRID):
        file = write_parameter_file(
            tmp_path, model={"learn": True}, grid=grid | {"resolution": 0.01}
        )
        assert "cells" in refusal("map", log, "--params", file, "--output", tmp_path / "map.csv")


def test_what_a_killed_command_left_is_removed_by_the_next(tmp_path, saved):
    mine, others = (tmp_path / f".{name}.csv.0123abcd.partial.csv" for name in ("map", "other"))
    mine.touch()
    others.touch()
    kfgp("map", saved[0], "--output", tmp_path / "map.csv")
    assert (mine.exists(), others.exists()) == (False, True)


def test_a_wide_grid_without_a_resolution_is_coarsened_to_suit_the_learned_model(tmp_path):
    grid = {"origin": [0.0, 0.0], "size": [1e5, 1e5]}
    file = write_parameter_file(tmp_path, model={"learn": True}, grid=grid)
    kfgp("map", write_table(tmp_path, *flown()), "--params", file, "--output", tmp_path / "map.npz")
    with np.load(tmp_path / "map.npz") as written:
        assert written["x"][-1] > 99_000
