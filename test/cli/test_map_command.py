"""`kfgp map` on tables, against the dense GP."""

import argparse
import dataclasses
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from kfgp_ros.cli import map_command
from kfgp_ros.cli.inputs import add_log_arguments
from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs import tables
from kfgp_ros.parameters.player import TABLE_OPTIONS
from support.commands import attempt, kfgp, refusal
from support.dense_gp import DenseGP, fit_percent
from support.flights import MODEL, flown, write_parameter_file, write_table

GRID = {"origin": [0.0, 0.0], "size": [100.0, 60.0], "resolution": 20.0}
EXACT = {"novelty": 0.0}
DATUM = Datum(47.3, 5.0)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def prepared(samples=None, model=MODEL, **parameters):
    """The words of a command that lacks only its output, and the exact answer."""
    positions, times, values, sources = samples or flown(model=model)
    log = write_table(Path(), positions, times, values, sources)
    file = write_parameter_file(Path(), model=model, memory=EXACT, **parameters)
    exact = DenseGP(model).fit(positions, times, values, sources=sources)
    return ("map", log, "--params", file, "--output"), exact


def read_map(name="map.csv"):
    return np.atleast_1d(np.genfromtxt(name, delimiter=",", names=True))


def assert_exact(table, exact, time, axes="xy"):
    mean, variance = exact.predict(np.column_stack([table[axis] for axis in axes]), time)
    np.testing.assert_allclose(table["mean"], mean, atol=1e-3)
    np.testing.assert_allclose(table["variance"], variance, atol=1e-3)


def test_a_csv_is_the_dense_map_at_the_last_sample_in_grid_order():
    command, exact = prepared(grid=GRID)
    outcome = kfgp(*command, "map.csv")
    table = read_map()
    assert table.dtype.names == ("x", "y", "mean", "variance")
    assert table["x"].tolist() == [10, 30, 50, 70, 90] * 3
    assert table["y"].tolist() == [10] * 5 + [30] * 5 + [50] * 5
    assert_exact(table, exact, exact.times[-1])
    assert "60 samples, 2 sources" in outcome.out
    assert "warning" not in outcome.err


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_without_a_grid_the_map_covers_the_tracks(dimension):
    model = MODEL | {"space": {"kernel": "matern52", "length_scale": [30.0] * dimension}}
    positions, *rest = flown(20, model)
    command, exact = prepared((positions + 5e5, *rest), model)
    kfgp(*command, "map.csv")
    table, axes = read_map(), "xyz"[:dimension]
    for axis, track in zip(axes, exact.positions.T, strict=True):
        assert track.min() - 10 < table[axis].min() < track.min()
        assert track.max() < table[axis].max() < track.max() + 10
    assert_exact(table[::97], exact, exact.times[-1], axes)


def test_the_horizon_forecasts_and_the_grid_follows_the_wind():
    grid = GRID | {"horizon": 10.5, "follow": "wind"}
    command, exact = prepared(model=MODEL | {"wind": [1.0, -0.5]}, grid=grid)
    kfgp(*command, "map.csv")
    assert tuple(read_map()[0])[:2] == (50, -10)
    assert_exact(read_map(), exact, exact.times[-1] + 10.5)


def test_the_grid_follows_the_robots_last_places():
    positions, *rest = flown()
    positions[-2:] = [[440, 200], [460, 260]]
    command, _ = prepared((positions, *rest), grid=GRID | {"follow": "robots"})
    kfgp(*command, "map.csv")
    assert (read_map()["x"].mean(), read_map()["y"].mean()) == (450, 230)


def test_each_sources_offset_is_printed():
    command, exact = prepared(model=MODEL | {"bias": {"variance": 1.0, "length_scale": 500.0}})
    printed = re.search(r"offset of 'red': (\S+)", kfgp(*command, "map.npz").out)[1]
    assert float(printed) == pytest.approx(exact.offset("red", exact.times[-1])[0], rel=0.01)


def test_a_point_is_predicted_from_the_samples_up_to_its_own_time():
    positions, times, values, _ = flown()
    command, _ = prepared()
    asked = [(1100, 5, 5), (1010.2, 50, 30), (900, 1, 1), (1010.3, 60, 20), (1020, 70, 10)]
    np.savetxt("at.csv", asked, delimiter=",", header="Time,X,Y", comments="")
    kfgp(*command, "map.csv", "--at", "at.csv")
    table = read_map()
    assert table[["time", "x", "y"]].tolist() == asked
    assert table[2][["mean", "variance"]].tolist() == (20, 4)
    for row in (0, 1, 3, 4):
        known = times <= table["time"][row]
        past = DenseGP(MODEL).fit(positions[known], times[known], values[known])
        assert_exact(table[row : row + 1], past, table["time"][row])


def test_the_logs_column_numbers_do_not_misread_the_points():
    command, exact = prepared()
    Path("at.csv").write_text("y;x;a;b\n10,5;70;1;2\n")
    flags = ["--time", 1, "--x", 3, "--y", 4, "--separator", "comma", "--decimal", "point"]
    kfgp(*command, "map.csv", "--at", "at.csv", *flags)
    assert read_map()[["x", "y"]].tolist() == [(70, 10.5)]
    assert_exact(read_map(), exact, exact.times[-1])


def test_the_logs_column_names_serve_for_the_points_too():
    command, _ = prepared()
    Path("log.csv").write_text(Path("log.csv").read_text().replace("time", "when"))
    Path("at.csv").write_text("x,y,when\n1,2,2000\n")
    kfgp(*command, "map.csv", "--at", "at.csv", "--time", "when")
    assert read_map()["time"].tolist() == [2000]


def test_a_log_in_degrees_gives_a_map_and_takes_points_in_degrees():
    positions, times, values, _ = flown()
    command, exact = prepared(datum=[47.3, 5.0], grid=GRID)
    rows = np.column_stack([times, *DATUM.to_geodetic(*positions.T), values])
    np.savetxt("log.csv", rows, delimiter=",", header="t,lat,lon,ozone", comments="")
    kfgp(*command, "map.csv")
    table = read_map()
    assert_exact(table, exact, times[-1])
    places = DATUM.to_local(table["lat"], table["lon"], 0)[:, :2]
    np.testing.assert_allclose(places, np.column_stack([table["x"], table["y"]]), atol=1e-3)

    Path("at.csv").write_text(f"lat,lon\n{table['lat'][7]},{table['lon'][7]}\n")
    kfgp(*command, "point.csv", "--at", "at.csv")
    assert read_map("point.csv")["mean"] == pytest.approx(table["mean"][7], abs=1e-3)


@pytest.mark.parametrize("wild", [850, 45])
def test_a_lone_wild_reading_is_left_out_and_named_unless_the_gate_is_off(wild):
    positions, times, values, sources = flown(120)
    values[100] = wild
    command, exact = prepared((positions, times, values, sources), grid=GRID)
    assert f"left out: 1, the first being {wild}" in kfgp(*command, "map.csv").err
    tame = values < wild
    without = DenseGP(MODEL).fit(positions[tame], times[tame], values[tame])
    assert_exact(read_map(), without, times[-1])

    write_parameter_file(Path(), model=MODEL, memory=EXACT, grid=GRID, gate={"deviations": 0})
    assert "the model is overconfident" in kfgp(*command, "map.csv").err
    np.testing.assert_allclose(
        read_map()["mean"][7], exact.predict(np.c_[50, 30], times[-1])[0], 1e-3
    )


def test_a_grid_that_misses_the_tracks_is_warned_of():
    command, _ = prepared(grid=GRID | {"origin": [5000.0, 0.0]})
    assert "no sample lies in the grid" in kfgp(*command, "map.csv").err


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["map.jpg"], "must end in .csv, .npz, .nc, .tif, .geojson, .kml, .html, .png or .gif"),
        (["map.tif"], "a GeoTIFF needs a place on Earth"),
        (["map.gif", "--when", "flight"], "for --when, write a .png"),
        (["map.csv", "--when", "fligth"], "must be last, flight, a number or a date"),
        (["map.csv", "--when", "1e400"], "must be last, flight, a number or a date"),
        (["map.csv", "--when", "2024-06-12T09:30:00Z"], "but the log has times without"),
        (["map.csv", "--dimension", "3"], "params.yaml has 2 axes"),
        (["log.csv"], "is also an input"),
        (["nowhere/map.csv"], "there is no folder"),
        (["map.png", "--at", "dated.csv"], "with --at, --output must end in"),
        (["map.csv", "--at", "missing.csv"], "there is no file missing.csv"),
        (["map.csv", "--at", "dated.csv"], "dated.csv has dates, but the log has times without"),
        (["map.csv", "--at", "holed.csv"], "holed.csv, line 3: y is missing"),
        (["map.csv", "--value", "ozone"], "--value 'ozone' is none of"),
        (["map.csv", "--namespace", "fleet"], "--namespace is for bags"),
    ],
)
def test_a_refusal_names_its_cause_and_touches_no_file(words, reason):
    command, _ = prepared()
    Path("dated.csv").write_text("time,x,y\n2024-06-12T09:30:00Z,1,2\n")
    Path("holed.csv").write_text("x,y\n1,2\n3,\n4,5\n")
    Path("map.csv").write_text("the old map")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert reason in refusal(*command, *words)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("fault", "status"), [(OSError("disk full"), 1), (KeyboardInterrupt, 130)])
def test_a_write_that_fails_half_way_leaves_the_old_map(monkeypatch, fault, status):
    def write_half(path, *_):
        path.write_text("x,y,me")
        raise fault

    monkeypatch.setitem(map_command._WRITERS, ".csv", write_half)
    command, _ = prepared(grid=GRID)
    Path("map.csv").write_text("the old map")
    assert attempt(*command, "map.csv").status == status
    assert Path("map.csv").read_text() == "the old map"
    assert {path.name for path in Path().iterdir()} == {"log.csv", "params.yaml", "map.csv"}


def test_every_table_option_and_every_flag_in_a_message_exists():
    fields = {field.name for field in dataclasses.fields(tables.TableOptions)}
    assert set(TABLE_OPTIONS) == fields - {"datum", "dimension", "steady", "parameters"}
    code = "".join(path.read_text() for path in Path(tables.__file__).parent.glob("*.py"))
    code = re.sub(r"mavlogdump.*", "", code)  # another program's flags
    named = {name.replace("-", "_") for name in re.findall(r"(?:--|flag\(\W)([a-z][a-z_-]*)", code)}
    parser = argparse.ArgumentParser()
    add_log_arguments(parser)
    assert {"value", "track_gap"} <= named <= vars(parser.parse_args(["log.csv"])).keys()


@pytest.mark.parametrize(("name", "prior_mean", "least"), [("survey", 0, 85), ("dijon", 22.3, 95)])
def test_the_reference_logs_give_their_dense_maps(shared_data, name, prior_mean, least):
    data = shared_data / name
    kfgp("map", data / "log.csv.gz", "--params", data / "params.yaml", "--output", "map.csv")
    table, expected = read_map(), read_map(data / "expected.csv.gz")
    assert table[["x", "y"]].tolist() == expected[["x", "y"]].tolist()
    assert fit_percent(table["mean"], expected["mean"], prior_mean) >= least


@pytest.mark.parametrize(
    ("log", "value", "scales", "printed"),
    [
        ("dijon/gps_log.csv.gz", "temperature_c", [150.0, 150.0], "7,405 samples, 7 sources"),
        ("ascent/raw_uasdc.csv", "air_temp", [500.0, 500.0, 200.0], "349 samples, 1 source"),
    ],
)
def test_real_logs_need_only_their_value_named(shared_data, log, value, scales, printed):
    file = write_parameter_file(Path(), model=MODEL | {"space": {"length_scale": scales}})
    command = ("map", shared_data / log, "--params", file, "--output", "map.npz")
    assert "choose with --value" in refusal(*command)
    assert printed in kfgp(*command, "--value", value).out
    assert 46 < np.load("map.npz")["lat"].mean() < 48


_SHORT_OF_MEMORY = """
import re, resource, sys
import numpy, scipy.linalg, kfgp_ros.cli.map_command
from kfgp_ros.cli.main import main
scipy.linalg.cholesky(numpy.eye(300) @ numpy.eye(300))  # BLAS takes its buffers on first use
used = 1024 * int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_AS, (used + 80_000_000,) * 2)
sys.exit(main())
"""


def test_running_out_of_memory_is_one_line_that_names_the_cap():
    positions = np.random.default_rng(0).uniform(0, 1e4, (6000, 2))
    log = write_table(Path(), positions, np.arange(6000), np.zeros(6000), ["red"] * 6000)
    file = write_parameter_file(Path(), memory={"max_locations": 10_000})
    words = [sys.executable, "-c", _SHORT_OF_MEMORY, "map", log, "--params", file, "--output=m.csv"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(words, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 1
    assert "memory.max_locations" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
