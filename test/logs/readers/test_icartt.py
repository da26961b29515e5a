import gzip
import re

import pytest

from kfgp_ros.logs.tables import TableOptions, Track, read_tables
from support.formats import icartt
from support.tables import assert_same_samples, read_table

MIDNIGHT = 1690675200  # 2023-07-30
PLACE = [("G_LAT", "deg N", 1, -9999), ("G_LONG", "degs", 1, -9999), ("GPS_Alt", "ft", 10, -9999)]
VARIABLES = [*PLACE, ("O3", "ppbv", 0.01, 99999), ("NO2", "pptv", 1, -999999)]
ROWS = [
    (86398, 34.5, 242.25, 100, 4150, 7),
    (86399, 34.501, 242.25, 110, 99999, 8),
    (86400, 34.502, 242.25, -9999, 4200, 9),
    (86401, 34.503, 242.25, 130, -55, -888888),
    (86402, 34.504, 242.25, 140, -7777, 11),
    (86403, 34.505, 242.25, 150, 4325, -55),
]
CLEAN = icartt(VARIABLES, ROWS, ["LLOD_FLAG: N/A", "ULOD_FLAG: -7777", "REVISION: R1"])
OPTIONS = {"value": "O3", "dimension": 3}


def test_the_header_gives_date_units_factors_and_codes(tmp_path):
    log = read_table(tmp_path, CLEAN, **OPTIONS)
    assert (log.times - MIDNIGHT).tolist() == [86398, 86401, 86403]
    assert log.values == pytest.approx([41.5, -0.55, 43.25])
    assert log.positions[:, 2] == pytest.approx([304.8, 396.24, 457.2])
    assert (log.datum.latitude, log.datum.longitude) == (34.503, -117.75)
    assert (log.quantity, log.unit, log.dated) == ("O3", "ppbv", True)
    assert log.skipped == {
        "value is marked as missing": 1,
        "z is marked as missing": 1,
        "value is above the limit of detection": 1,
    }


def test_limit_codes_may_be_stated_for_each_variable_or_be_longer(tmp_path):
    text = icartt(VARIABLES, ROWS, ["LLOD_FLAG: -8888, -8888, -8888, -8888, -55"])
    log = read_table(tmp_path, text, value="NO2")
    assert log.values.tolist() == [7, 8, 11]
    assert log.skipped["value is below the limit of detection"] == 2
    assert -0.55 in read_table(tmp_path, text, value="O3").values


FORMS = {
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "no version": CLEAN.replace(", V02_2016", ""),
    "no spaces": CLEAN.replace(", ", ","),
    "padded by a spreadsheet": CLEAN.replace("\n", ",,,\n"),
    "tabs": CLEAN.replace(", ", "\t"),
    "a title": "sep=,\nFlight 3\n" + CLEAN,
    "semicolons": CLEAN.replace(", ", ";").replace(".", ","),
    "blanks, as before 2009": re.sub(
        r"(?m)^(\d.*|-.*|Time_Start, G.*)$", lambda line: line[0].replace(",", ""), CLEAN
    ),
    "a comment added by hand": CLEAN.replace("REVISION", "R1: recalibrated\nREVISION"),
    "a comment removed by hand": CLEAN.replace("REVISION: R1\n", ""),
    "a name in a code page": CLEAN.replace("Sam", "Zoé").encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_samples(tmp_path, form):
    log = read_table(tmp_path, FORMS[form], **OPTIONS)
    assert_same_samples(log, read_table(tmp_path, CLEAN, **OPTIONS))


def test_an_instruments_file_is_placed_by_the_aircrafts_at_the_middle_of_each_sample(tmp_path):
    navigation, canisters = tmp_path / "nav.ict", tmp_path / "was.ict"
    navigation.write_text(icartt(PLACE, [(t, 34 + t / 1e4, -117, t) for t in range(100, 200)]))
    times = [(name, "s", 1, -9999) for name in ("Time_Stop", "Time_Mid")]
    canisters.write_text(icartt([*times, VARIABLES[-1]], [(110, 140, 125, 3), (150, 180, 165, 4)]))
    log = read_tables(canisters, tracks=[Track(navigation)])
    assert (log.times - MIDNIGHT).tolist() == [125, 165]
    assert log.positions[:, 2] == pytest.approx([125 * 3.048, 165 * 3.048])
    with pytest.raises(ValueError, match=r"no x column.*--track"):
        read_tables(canisters)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1001", "2110"), "ICARTT 2110; only 1001"),
        (CLEAN.replace("10, 0.01, 1", "10, 0.01"), "line 11: ICARTT has 5 scale factors"),
        (CLEAN.replace("07, 30", "30, 07"), "line 7: ICARTT has a date"),
        (CLEAN.replace("O3, NO2", "NO2, O3"), "another order"),
        (CLEAN[: CLEAN.index("86398")], "no row of 6 numbers"),
        (CLEAN[: CLEAN.index("Time_Start")], "ends within"),
    ],
    ids=range(6),
)
def test_a_broken_header_is_refused_by_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read_table(tmp_path, text, **OPTIONS)


def test_a_file_cut_anywhere_gives_samples_or_a_refusal(tmp_path):
    refused = 0
    for end in range(1, len(CLEAN), 7):
        try:
            assert read_table(tmp_path, CLEAN[:end], **OPTIONS).values[0] == pytest.approx(41.5)
        except ValueError as error:
            refused += str(error).startswith(str(tmp_path))
    assert refused >= CLEAN.index("86398") // 7


def test_a_header_that_has_lost_its_start_is_doubted(tmp_path):
    log = read_table(tmp_path, CLEAN[CLEAN.index("LLOD") :], value="O3", time=1)
    assert "scale factors and date are not used" in log.warnings[0]


def test_a_table_that_only_begins_alike_is_a_table(tmp_path):
    assert len(read_table(tmp_path, "23,1001\n24,1002\n", time=1, x=2, value=2)) == 2


def test_a_made_up_campaign_file(shared_data):
    log = read_tables(shared_data / "cases" / "flight.ict", TableOptions(value="CH4"))
    assert (len(log), round(log.values.mean(), 4)) == (35, 1.9027)
