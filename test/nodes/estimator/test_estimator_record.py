"""`record.path`: what the node writes, `kfgp map` reads."""

import signal
from pathlib import Path

import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.samples import Samples
from kfgp_ros.logs.readers.record import Record
from kfgp_ros.logs.tables import read_tables
from kfgp_ros.parameters import Parameters
from support.commands import kfgp
from support.estimator_node import GRID, MODEL, EstimatorNode
from support.flights import write_parameter_file
from support.messages import placed

LABELS = Parameters({"quantity": "height, roughly", "unit": "nSv/h"})
HERE, THERE = Datum(47.0, 8.0, 500.0), Datum(47.001, 8.0, 500.0)
STORED = Path(__file__).with_name("data") / "record_v1.csv"


def samples(start):
    places = [(1.5, 2), (3, 4.25)]
    return Samples.of(places, [start, start + 0.1], [20.5, 1e-9], [0, 0.5], ["=a,\n1", "b"])


def recorded(path, *runs):
    for start, datum in runs:
        record = Record(path, LABELS)
        record.add(samples(start), datum)
        record.close()
    return path


def test_a_killed_nodes_record_gives_its_map_and_a_restart_cleans_up(rig):
    path, leftover = rig.folder / "flight.csv", rig.folder / ".map.npz.sent.0123abcd.partial.sent"
    leftover.touch()
    files = {"record": {"path": str(path)}, "checkpoint": {"path": str(rig.folder / "map.npz")}}
    node, places = EstimatorNode(rig, **files), np.random.default_rng(0).uniform(0, 60, (30, 2))
    node.send(*map(placed, 971 + np.arange(30), places, 20 + np.sin(places[:, 0] / 30)))
    node.wait_for_counts(samples_used=30)
    published = node.next_grid()
    node.process.stop(signal.SIGKILL)
    assert not leftover.exists()
    file = write_parameter_file(rig.folder, model=MODEL, grid=GRID)
    kfgp("map", path, "--params", file, "--output", rig.folder / "out.npz")
    with np.load(rig.folder / "out.npz") as written:
        np.testing.assert_allclose(written["mean"].ravel(), published.mean, atol=0.01)


def test_a_record_keeps_its_place_on_earth_and_its_labels(tmp_path):
    assert recorded(tmp_path / "log.csv", (40_000, HERE)).read_bytes() == STORED.read_bytes()
    log = read_tables(STORED)
    assert (log.datum, log.quantity, log.unit) == (HERE, "height, roughly", "nSv/h")
    assert log.source_names == ("'=a, 1", "b")
    for read, written in zip(log.columns[:4], samples(40_000).columns, strict=False):
        assert read.tolist() == written.tolist()


def test_a_restart_goes_on_after_the_last_whole_row(tmp_path):
    path = recorded(tmp_path / "log.csv", (10, HERE))
    path.write_bytes(path.read_bytes()[:-7])
    assert read_tables(path).values.tolist() == [20.5]
    log = read_tables(recorded(path, (20, HERE)))
    assert (log.times.tolist(), log.skipped) == ([10, 20, 20.1], {})


@pytest.mark.parametrize(("start", "datum", "south"), [(5, HERE, 0), (20, THERE, 111.2)])
def test_a_record_that_cannot_be_continued_is_kept(tmp_path, start, datum, south):
    path = recorded(tmp_path / "log.csv", (10, HERE), (start, datum))
    assert read_tables(path).times.tolist() == [start, start + 0.1]
    both = read_tables([path, tmp_path / "log.1.csv"])
    assert both.positions[both.times == 10] == pytest.approx(np.array([[1.5, 2 - south]]), abs=0.1)


@pytest.mark.parametrize(("name", "cause"), [("notes", "something else"), ("no/log", "be written")])
def test_another_file_is_never_written_over(tmp_path, name, cause):
    (tmp_path / "notes").write_text("time,x,value")
    with pytest.raises(ValueError, match=f"record.path is .*{cause}"):
        Record(tmp_path / name, LABELS)
    assert (tmp_path / "notes").read_text() == "time,x,value"


def test_a_clock_that_jumps_back_starts_a_new_record(rig):
    node = EstimatorNode(rig, record={"path": str(rig.folder / "log.csv")})
    for count, time in enumerate((1000, 500), start=1):
        node.set_clock(time)
        node.send(placed(time, (1, 2), 20))
        node.wait_for_counts(samples_used=count)
    assert [read_tables(rig.folder / name).times.tolist() for name in ("log.1.csv", "log.csv")] == [
        [1000],
        [500],
    ]
