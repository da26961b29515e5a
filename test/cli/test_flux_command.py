import json
from datetime import datetime, timedelta

import numpy as np
import pytest
from PIL import Image

from kfgp_ros.logs.examples import EXAMPLES
from support.commands import kfgp, refusal

HEADER, *ROWS = EXAMPLES["curtain"]().splitlines()
GAS, WIND = ("--gas", "CH4"), ("--wind", "4,270")


def write(folder, header=HEADER, rows=ROWS, name="log.csv"):
    (folder / name).write_text("\n".join([header, *rows, ""]), "utf-8")
    return folder / name


def flux(log, *words):
    kfgp("flux", log, *GAS, *words, "--output", log.parent / "rate.json")
    return json.loads((log.parent / "rate.json").read_text())


def mast(folder, start=datetime(2024, 6, 12, 9, 20), header="when,ws (km/h),wd"):
    """Before the flight, the wind is another."""
    winds = ["30,90"] * 10 + ["14.4,270", "-9999,-9999"] * 5
    rows = [f"{start + timedelta(minutes=minute)},{wind}" for minute, wind in enumerate(winds)]
    return write(folder, header, rows, "mast.csv")


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    return flux(write(tmp_path_factory.mktemp("flux")), *WIND)


def test_the_examples_rate_is_found(usual):
    rate = usual["rate"]
    assert rate["low"] < 2 < rate["high"]
    assert rate["median"] == pytest.approx(2, rel=0.07)
    # A plume at 5 m that is 4 m deep has 18.7 % of its flux in the lowest 2 m.
    assert usual["rate_as_flown"]["median"] == pytest.approx(2 * 0.813, rel=0.07)
    assert usual["background"] == {"value": pytest.approx(2, abs=0.01), "unit": "ppm"}
    assert (usual["pressure"], usual["temperature"], usual["warnings"]) == (101_325, 288.15, [])


def test_columns_give_the_wind_and_the_air(tmp_path, usual):
    header = f"{HEADER},Wind Speed (kn),wind_dir,Pressure（hPa）,Temperature (°F)"
    found = flux(write(tmp_path, header, [f"{row},15.551,270,900,86" for row in ROWS]))
    factor = 2 * 900 / 1013.25 * 288.15 / 303.15
    assert found["rate"]["median"] == pytest.approx(factor * usual["rate"]["median"], rel=0.01)


def test_a_masts_table_gives_the_wind_and_flags_the_rest(tmp_path, usual):
    words = "--weather", mast(tmp_path, header="when,a (km/h),b"), "--wind", "a,b"
    words += "--unit", "ppb", "--pressure", 506.625, "--temperature", 15
    found = flux(write(tmp_path, HEADER.replace("CH4 (ppm)", "reading")), *words)
    assert found["wind"] == pytest.approx({"speed": 4, "from": 270})
    assert found["rate"]["median"] == pytest.approx(usual["rate"]["median"] / 2000, rel=0.01)


def test_the_picture_shows_the_plume_and_an_open_top_is_told(tmp_path):
    log = write(tmp_path, rows=ROWS[:204])
    sensor = "--response-time", 0.5, "--delay", 0.2
    outcome = kfgp("flux", log, *GAS, *WIND, *sensor, "--output", tmp_path / "section.png")
    assert "response time 0.5 s, delay 0.2 s" in outcome.out
    assert "the plume runs off the top" in outcome.err
    image = np.asarray(Image.open(tmp_path / "section.png"), dtype=int)
    upper = image[: len(image) // 2, : int(0.88 * image.shape[1])]
    _, columns = np.nonzero(np.abs(upper - [253, 231, 37]).sum(axis=2) < 40)
    assert np.median(columns) / upper.shape[1] == pytest.approx(0.52, abs=0.08)


def test_the_real_curtain_agrees_with_a_balance_by_hand(shared_data, tmp_path):
    data = shared_data / "curtain"
    words = "--unit", "ppb", "--weather", data / "mast.csv", "--output", tmp_path / "r.json"
    kfgp("flux", data / "methane.csv", *GAS, *words)
    found = json.loads((tmp_path / "r.json").read_text())
    assert 0.15 < found["rate_as_flown"]["median"] < 0.35
    assert 0 < found["rate_as_flown"]["low"] < 0.22 < found["rate_as_flown"]["high"]
    assert found["wind"] == pytest.approx({"speed": 3.5, "from": 305}, rel=0.02)


def at_one_height(row):
    time, lat, lon, _, value = row.split(",")
    return f"{time},{lat},{lon},{4 + int(time[-2]) / 5},{value}"


@pytest.mark.parametrize(
    ("log", "words", "cause"),
    [
        ({}, GAS, "there is no wind"),
        ({}, (*GAS, "--wind", "0,270"), "the wind's speed is 0 m/s"),
        ({}, (*GAS, "--wind", "nan,270"), "the wind's speed is nan"),
        ({}, (*GAS, "--wind", "4,999"), "the wind's direction is 999"),
        ({}, (*GAS, "--wind", "4"), "give --wind SPEED,FROM"),
        ({}, (*GAS, "--wind", "4,5,270"), "must be SPEED,FROM"),
        ({}, (*GAS, "--wind", "a,b"), "'a' is none of"),
        ({}, (*GAS, "--wind", "4,185"), "the wind blows along the curtain"),
        ({}, ("--gas", "ether", *WIND), "the gas 'ether' is unknown"),
        ({}, (*GAS, *WIND, "--unit", "mg"), "the unit 'mg' is unknown"),
        ({}, (*GAS, *WIND, "--pressure", 5), "no air's pressure"),
        ({}, (*GAS, *WIND, "--temperature", 150), "no air's temperature"),
        ({}, (*GAS, *WIND, "--delay", -1), "--delay"),
        ({}, (*GAS, *WIND, "--wind-error", -1), "0 to 100 percent"),
        ({"header": HEADER.replace("ppm", "ppm m")}, (*GAS, *WIND), "the unit 'ppm m' is unknown"),
        ({"header": HEADER.replace(" (ppm)", "")}, (*GAS, *WIND), "give --unit"),
        ({"header": HEADER.replace("height (m)", "note")}, (*GAS, *WIND), "no z column"),
        ({"rows": ROWS[:50]}, (*GAS, *WIND), "one height"),
        ({"rows": [at_one_height(row) for row in ROWS]}, (*GAS, *WIND), "one height"),
        ({"rows": ROWS[::30]}, (*GAS, *WIND), "too few"),
    ],
)
def test_refusals_name_their_cause(tmp_path, log, words, cause):
    assert cause in refusal("flux", write(tmp_path, **log), *words, "--output", tmp_path / "r.json")
    assert not (tmp_path / "r.json").exists()


def test_a_mast_on_another_clock_and_a_track_with_no_surface_are_refused(tmp_path):
    words = *GAS, "--output", tmp_path / "r.json"
    late = mast(tmp_path, datetime(2024, 6, 12, 11, 20))
    assert "no row during the flight" in refusal("flux", write(tmp_path), *words, "--wind", late)
    header, *rows = EXAMPLES["cloud"]().replace("g/m3", "ppm").splitlines()
    assert "neither" in refusal("flux", write(tmp_path, header, rows), *words, *WIND)
