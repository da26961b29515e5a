"""`kfgp map --when`."""

from pathlib import Path

import numpy as np
import pytest

from support.commands import kfgp, refusal
from support.dense_gp import DenseGP
from support.flights import MODEL, flown, write_parameter_file, write_table

GRID = {"origin": [0.0, 0.0], "size": [100.0, 60.0], "resolution": 20.0}
WINDY = MODEL | {"wind": [2.0, -1.0], "time": {"kernel": "matern32", "length_scale": 20.0}}
START = 1718184600.0  # 2024-06-12 09:30:00 UTC


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(samples, model=WINDY, **parameters):
    file = write_parameter_file(Path(), model=model, memory={"novelty": 0.0}, **parameters)
    return "map", write_table(Path(), *samples), "--params", file, "--output", "map.csv"


def read_map():
    table = np.loadtxt("map.csv", delimiter=",", skiprows=1, ndmin=2)
    return table[:, :2], table[:, 2:4].T


def assert_dense(samples, time, model=WINDY):
    (points, layers), (positions, times, values, _) = read_map(), samples
    dense = DenseGP(model).fit(positions, times - times[0], values)
    np.testing.assert_allclose(layers, dense.predict(points, time - times[0]), rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "words",
    [
        ["1718184610.5"],
        ["+10.5"],
        ["2024-06-12T09:30:10.5Z"],
        ["2024-06-12 11:30:10.5+02:00"],
        ["12.06.2024 11:30:10,5", "--time-zone", "+02:00", "--date-order", "dmy"],
    ],
)
def test_a_moment_is_the_dense_map_from_all_samples_however_it_is_written(words):
    samples = flown(model=WINDY, start=START)
    assert "warning" not in kfgp(*command(samples, grid=GRID), "--when", *words).err
    assert_dense(samples, START + 10.5)


def test_a_time_of_day_serves_a_log_without_dates_and_no_other():
    samples = flown(model=WINDY, start=9 * 3600.0)
    kfgp(*command(samples, grid=GRID), "--when", "09:00:10")
    assert_dense(samples, 9 * 3600 + 10)
    assert "needs its date too" in refusal(*command(flown(start=START)), "--when", "09:30:10")


def test_a_grid_that_follows_the_wind_stands_where_it_stood_at_the_moment():
    samples = flown(model=WINDY)
    kfgp(*command(samples, grid=GRID | {"follow": "wind", "horizon": 50.0}), "--when", 1020)
    assert read_map()[0][0].tolist() == [50, -10]
    assert_dense(samples, 1020)


def test_a_moment_outside_the_log_is_warned_of():
    outcome = kfgp(*command(flown(start=START), grid=GRID), "--when", 10)
    assert "outside the log's 2024-06-12 09:30:00 to 09:30:30 UTC" in outcome.err


def test_a_moment_takes_the_place_of_the_points_own_times():
    samples = flown(model=WINDY)
    Path("at.csv").write_text("time,x,y\n1001,5,5\n1025,50,30\n")
    assert "takes the place" in kfgp(*command(samples), "--at", "at.csv", "--when", 1010).err
    assert read_map()[0].tolist() == [[5, 5], [50, 30]]
    assert_dense(samples, 1010)


def test_a_plume_that_the_last_map_has_lost_is_named_and_is_on_the_flights_map():
    times = np.arange(120.0)
    values = 20 + 8 * np.exp(-(((times - 20) / 5) ** 2))
    words = command((np.outer(times, [10, 0]), times, values, ["red"] * 120), datum=[47.3, 5.0])
    Path("at.csv").write_text("x,y\n200,0\n")
    assert "`--when flight` maps all of it" in kfgp(*words, "--at", "at.csv").out
    assert read_map()[1][0] == pytest.approx(20, abs=0.1)
    assert "--when" not in kfgp(*words, "--at", "at.csv", "--when", "flight").out
    assert read_map()[1][0] == pytest.approx(28, abs=1.5)


def test_a_lasting_field_has_one_map_and_needs_no_hint():
    words = command(flown(), MODEL | {"time": {"kernel": "constant"}}, grid=GRID)
    assert "--when" not in kfgp(*words).out
    _, last = read_map()
    kfgp(*words, "--when", "flight")
    np.testing.assert_allclose(read_map()[1], last, atol=1e-3)
