"""`kfgp reproduce`, on problems that are cut down so that they run in seconds."""

import io
import re

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.io import savemat

from kfgp_ros.cli.main import main
from kfgp_ros.experiments import colorado, line
from kfgp_ros.experiments.stations import Stations
from support.dense_gp import DenseGP, fit_percent, space_kernel
from support.kernel_cases import of_lag

LOCATIONS, READINGS = "stationsLocations", "measurementsPpt"


@pytest.fixture
def reproduce(tmp_path, capsys, monkeypatch):
    """Runs the command, and gives its tables as lists of rows of cells."""
    monkeypatch.setattr("kfgp_ros.experiments.measuring._MOST_REPEATS", 2)

    def run(*words, figures):
        folder = tmp_path / "new folder"
        assert main(["reproduce", *map(str, words), "--output", str(folder)]) == 0
        assert {path.name for path in folder.iterdir()} == {f"{words[0]}-{f}.png" for f in figures}
        assert all(imread(path)[..., :3].std() > 0.05 for path in folder.iterdir())
        tables = capsys.readouterr().out.split("\n\n")[:-1]
        rows = [[re.split(r"\s{2,}", row.strip()) for row in t.splitlines()[3:]] for t in tables]
        return [[cells for cells in table if len(cells) > 1] for table in rows]

    return run


@pytest.fixture
def refusal(tmp_path, capsys):
    def run(*words):
        assert main(["reproduce", "--output", str(tmp_path / "figures"), *map(str, words)]) == 1
        printed = capsys.readouterr()
        assert (printed.out, printed.err.count("\n")) == ("", 1)
        assert not (tmp_path / "figures").exists()
        return printed.err

    return run


def made_up_record(stations=15):
    """The authors' layout, with readings in the last five years only."""
    generator = np.random.default_rng(0)
    readings = np.full((stations, 1236), np.nan)
    readings[:, -60:] = generator.integers(0, 90, (stations, 60))
    readings[generator.random(readings.shape) < 0.2] = np.nan
    places = generator.uniform((-109, 37), (-102, 41), (stations, 2))
    return {LOCATIONS: places, READINGS: readings}


def papers_dense_gp(stations, months):
    where, when = np.nonzero(np.isfinite(stations.precipitation[:, months]))
    times = np.array(months)[when]
    return DenseGP(
        {"variance": 2000, "noise_variance": 1, "relative_noise": 0.05},
        space=space_kernel("exponential", 2),
        time=of_lag(lambda lag: np.cos(2 * np.pi * lag / 12) * np.exp(-lag / 5)),
    ).fit(stations.locations[where], times, stations.precipitation[where, times])


def test_gaussian_time(reproduce, monkeypatch):
    monkeypatch.setattr(line, "SENSORS", 10)
    table, curve = reproduce("gaussian-time", "--draws", 2, figures=["fit"])
    rows = {row[0]: row[1:] for row in table}
    assert float(rows["Kalman filter, r = 4"][0]) >= 99.7
    assert float(rows["Kalman filter, r = 6"][0]) >= 99.9
    assert rows["Kalman filter, r = 6"][1::2] == ["99.4", "3", "0.025"]
    assert float(rows["Classical GP, q = ∞"][2]) == pytest.approx(8 * 500**2 / 1e6, rel=0.1)
    for kind, count in (("Kalman", 8), ("Truncated", 10)):
        fits = [float(row[1]) for row in curve if row[0].startswith(kind)]
        assert (len(fits), fits) == (count, sorted(fits))
        assert fits[0] < 95


def test_exponential_time_is_exact_follows_its_seed_and_tells_its_progress(reproduce, monkeypatch):
    monkeypatch.setattr(line, "SENSORS", 5)
    table, curve = reproduce("exponential-time", "--draws", 1, "--seed", 3, figures=["fit"])
    shares = []
    again, other = (
        line.run(line.EXPONENTIAL_TIME, seed, 1, shares.append).tables[1].rows for seed in (3, 4)
    )
    assert shares == [step / 12 for step in range(1, 13)] * 2
    assert table[0][:3] == ["Kalman filter, r = 1", "100.000", "100"]
    assert curve == again != other


def test_adaptive(reproduce):
    (table,) = reproduce("adaptive", figures=["estimates"])
    rows = {int(row[0]): [float(cell) for cell in row[1:]] for row in table}
    for time in (20, 90):
        stored, fit, gap, _ = rows[time]
        assert stored <= 10
        assert fit > 99
        assert gap < 0.05
    assert rows[90][0] == 10
    assert rows[90][3] < 99.9  # off the stored locations, the cap does cost something


def test_tables_survive_an_output_that_lacks_greek_letters(monkeypatch, tmp_path):
    output = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", output)
    assert main(["reproduce", "adaptive", "--output", str(tmp_path)]) == 0
    assert b"Largest gap in ?" in output.buffer.getvalue()


def test_colorado_scores_are_those_of_a_dense_gp(reproduce, tmp_path):
    savemat(path := tmp_path / "colorado.mat", made_up_record())
    recent, whole, scores = reproduce("colorado", "--data", path, figures=["maps", "stations"])
    stations, squares = Stations.read(path), []
    for training, held_out in colorado.fifths(stations, seed=0):
        for month in range(1212, 1236):
            places, _, values = held_out.step(month)
            if len(values):
                known = papers_dense_gp(training, range(1212, month + 1))
                mean, variance = known.predict(places, month)
                noise = 1 + (0.05 * values) ** 2
                squares.append([(values - mean) ** 2, (values - mean) ** 2 / (variance + noise)])
    error, z_score = np.hstack(squares).mean(axis=1)
    count = np.isfinite(stations.precipitation[:, -24:]).sum()
    assert scores[1][1:5] == ["each in turn", str(count), f"{error**0.5:.1f}", f"{z_score:.2f}"]

    assert recent[0][:2] == ["Kalman filter", "100.000"]
    year, everything = (
        papers_dense_gp(stations, range(first, 1236)).predict(stations.locations, 1235)[0]
        for first in (1224, 0)
    )
    assert whole[1][:2] == ["Truncated GP, 1 y", f"{fit_percent(year, everything):.3f}"]


def test_colorado_on_the_authors_file(shared_data):
    stations = Stations.read(shared_data / "colorado" / "colorado.mat")
    assert np.isfinite(stations.precipitation).sum() == 188_767
    splits = colorado.fifths(stations, seed=0)
    assert sorted(np.concatenate([part.numbers for _, part in splits])) == list(range(1, 368))
    training, held_out = splits[0]
    assert (len(training.numbers), len(held_out.numbers)) == (293, 74)
    assert 18 in training.numbers
    assert 130 in held_out.numbers

    october = colorado.monthly_estimators(colorado.MODEL, training)[9]
    expected = papers_dense_gp(training, range(1212, 1222)).predict(held_out.locations, 1221)
    np.testing.assert_allclose(october.predict(held_out.locations), expected, atol=1e-4)


@pytest.mark.parametrize("compressed", [False, True])
def test_record_saved_again_with_other_variables_reads_the_same(compressed, tmp_path):
    record = made_up_record()
    again = {"note": "mine", **record, READINGS: record[READINGS].astype(np.float32)}
    savemat(tmp_path / "copy (1).MAT", again, do_compression=compressed, appendmat=False)
    stations = Stations.read(tmp_path / "copy (1).MAT")
    np.testing.assert_array_equal(stations.locations, record[LOCATIONS])
    np.testing.assert_array_equal(stations.precipitation, record[READINGS])


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        (READINGS, lambda _: "rain", "no matrix of numbers named measurementsPpt"),
        (READINGS, np.transpose, "(15, 2) and (1236, 15), not"),
        (READINGS, lambda old: np.nan_to_num(old, nan=-999), "station 1 has -999 mm in 1895-01"),
        (READINGS, lambda old: np.nan_to_num(old, nan=9999), "a missing reading must be NaN"),
        (READINGS, lambda old: old * np.nan, "a month of 1996-97 has no precipitation"),
        (LOCATIONS, np.fliplr, "station 1 has no longitude and latitude"),
        (LOCATIONS, lambda old: old * np.nan, "station 1 has no longitude and latitude"),
    ],
)
def test_changed_record_is_refused_by_name(name, change, message, refusal, tmp_path):
    record = made_up_record()
    savemat(tmp_path / "colorado.mat", {**record, name: change(record[name])})
    assert message in refusal("colorado", "--data", tmp_path / "colorado.mat")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda _: b"", "damaged, or no MATLAB file"),
        (lambda good: good[: len(good) // 2], "damaged, or no MATLAB file"),
        (lambda good: good[:-200] + bytes(200), "damaged, or no MATLAB file"),
        (lambda good: good[:128], "no matrix of numbers named stationsLocations"),
        (lambda _: b"time,x,y,value\n" * 50, "damaged, or no MATLAB file"),
        (lambda _: b"\n\n<!DOCTYPE html><html>", "a web page; download the raw file"),
        (lambda good: b"MATLAB 7.3" + good[10:], "save it with -v7"),
        (lambda _: bytes(20_000_001), "larger than 20000000 bytes"),
    ],
)
def test_damaged_file_is_refused_with_where_to_get_it(damage, message, refusal, tmp_path):
    savemat(path := tmp_path / "colorado.mat", made_up_record(), do_compression=True)
    path.write_bytes(damage(path.read_bytes()))
    printed = refusal("colorado", "--data", path)
    assert message in printed
    assert "github.com/MarcoTodescato" in printed


@pytest.mark.parametrize("stations", [9, 501])
def test_too_few_or_too_many_stations_are_refused(stations, refusal, tmp_path):
    savemat(tmp_path / "colorado.mat", made_up_record(stations))
    assert f"{stations} stations" in refusal("colorado", "--data", tmp_path / "colorado.mat")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["colorado"], "needs --data colorado.mat. The file is data/datasets/colorado.mat in"),
        (["colorado", "--data", "no-such.mat"], "no-such.mat: No such file"),
        (["adaptive", "--data", "colorado.mat"], "--data is for colorado"),
        (["adaptive", "--seed", "-1"], "--seed is '-1'"),
        (["gaussian-time", "--draws", "0"], "--draws is '0'"),
        (["adaptive", "--output", __file__], "cannot write to the folder"),
    ],
)
def test_bad_command_line_is_refused_at_once(words, message, refusal):
    assert message in refusal(*words)
