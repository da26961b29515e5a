import pytest

from support.tables import read_table

NOON = 1706875200  # 2024-02-02 12:00:00 UTC
DAY = 86400


def read_times(folder, *cells, heading="time", **options):
    rows = "".join(f"{cell};0.5;{row}\n" for row, cell in enumerate(cells))
    return read_table(folder, f"{heading};x;value\n{rows}", **options)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-02-02T12:00:00Z",
        "2024-02-02 12:00:00.000000000",
        "2024-02-02T17:30:00+05:30",
        "2024-02-02 04:00:00 -0800",
        "2024/2/2 12:00",
        "2/2/2024 12:00:00\u202fPM",
        "02.02.2024 12:00:00,0",
        "2-Feb-2024 12:00",
        "Feb 2, 2024 12:00 pm",
        "Fri, 02 Feb 2024 12:00:00 GMT",
        "20240202T120000Z",
        "20240202120000",
        "2024020212",
        "45324 12:00:00",
        *(f"{NOON}{'000' * power}" for power in range(4)),
    ],
)
def test_spellings_of_one_instant(tmp_path, cell):
    log = read_times(tmp_path, cell)
    assert log.times[0] == pytest.approx(NOON, abs=1e-6)
    assert log.dated


@pytest.mark.parametrize(
    ("heading", "cell", "seconds"),
    [
        ("time [ms]", "1500", 1.5),
        ("TimeUS", "1500000", 1.5),
        ("t/min", "2", 120),
        ("Time in hours", "2", 7200),
        ("millis", "1500", 1.5),
        ("time", "1500 ms", 1.5),
        ("time (ms)", "20240202", 20240.202),
        ("month", "14", 14),
        ("header.stamp.sec;header.stamp.nanosec", "12;5000000", 12.005),
        ("time", "13:00:01.5", 46801.5),
        ("time", "12:30 AM", 1800),
        ("time", "02:30.5", 150.5),
    ],
)
def test_times_without_a_date(tmp_path, heading, cell, seconds):
    log = read_times(tmp_path, cell, heading=heading)
    assert log.times.tolist() == [seconds]
    assert not log.dated


@pytest.mark.parametrize(
    ("cells", "options", "first"),
    [
        (["01/02/2024"], {"date_order": "dmy"}, NOON - 1.5 * DAY),
        (["01/02/2024"], {"date_order": "mdy"}, NOON - 31.5 * DAY),
        (["24/02/02"], {"date_order": "ymd"}, NOON - DAY / 2),
        (["13/02/2024", "02/14/2024"], {"date_order": "dmy"}, NOON + 10.5 * DAY),
        (["45324.5"], {"time_unit": "spreadsheet"}, NOON),
        (["45324.5"], {"time_unit": "s"}, 45324.5),
        (["50000000000"], {"time_unit": "us"}, 50000),
        (["02:30"], {"time_unit": "min"}, 150),
        (["02:30"], {"time_unit": "h"}, 9000),
        (["23:59:59", "00:00:01"], {"time_unit": "h"}, 1),
        (["2024-02-02 13:00", "2024-02-02 15:00Z"], {"time_zone": "+01:00"}, NOON),
    ],
)
def test_an_ambiguous_time_is_refused_until_its_flag_is_given(tmp_path, cells, options, first):
    flag = "--" + next(iter(options)).replace("_", "-")
    with pytest.raises(ValueError, match=rf"log\.csv, line \d: .*{flag}"):
        read_times(tmp_path, *cells)
    assert read_times(tmp_path, *cells, **options).times[0] == first


def test_a_date_far_below_settles_the_order(tmp_path):
    log = read_times(tmp_path, *["01/02/2024"] * 6000, "2024-02-05", "13/02/2024")
    assert log.times[[0, -2, -1]].tolist() == [NOON + days * DAY for days in (-1.5, 2.5, 10.5)]


def test_dotted_dates_have_the_day_first(tmp_path):
    assert read_times(tmp_path, "01.02.2024").times[0] == NOON - 1.5 * DAY


def test_a_date_and_a_time_of_day_are_joined(tmp_path):
    rows = ["2024-02-02;23:59:59", "2024-02-03;00:00:01", "2024-02-03;", "2024-02-30;01:00:00"]
    log = read_times(tmp_path, *rows, heading="Date;Time")
    assert log.times.tolist() == [NOON + DAY / 2 - 1, NOON + DAY / 2 + 1]
    assert log.skipped == {"time is not a number or a date": 2}


def test_a_date_beside_bare_numbers_is_not_ignored(tmp_path):
    with pytest.raises(ValueError, match=r"'time', 'date'.*--time"):
        read_times(tmp_path, "2024-02-02;1300", heading="date;time")


def test_a_date_keeps_its_time_between_blanks(tmp_path):
    log = read_table(tmp_path, "time  x (km)  value\n2024-02-02 12:00:00  2  3\n")
    assert (log.times[0], log.positions[0, 0]) == (NOON, 2000)


def test_zones(tmp_path):
    paris = {"time_zone": "Europe/Paris"}
    log = read_times(tmp_path, "2024-03-31 01:59:59", "2024-03-31 03:00:00", **paris)
    assert log.times[1] - log.times[0] == 1
    with pytest.raises(ValueError, match="line 2: 2024-10-27 02:30 falls in a change"):
        read_times(tmp_path, "2024-10-27 02:30", **paris)
    assert read_times(tmp_path, "45324.5", time_unit="spreadsheet", **paris).times[0] == NOON - 3600
    assert read_times(tmp_path, "2024-02-02 14:00", heading="time (UTC+2)").times[0] == NOON
    assert "taken as UTC" in read_times(tmp_path, "2024-02-02 12:00").notes[1]


def test_an_unset_clock_and_a_change_of_unit_are_skipped(tmp_path):
    log = read_times(tmp_path, 0, NOON, NOON + 1, NOON + 2, NOON * 1000)
    assert log.values.tolist() == [1, 2, 3]
    assert log.skipped == {"time is unset or in another unit": 2}


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [("time_ms_since_boot", 1.5), ("timems", 1.5), ("time_of_day", 1500), ("hour of day", 5.4e6)],
)
def test_a_unit_within_a_name(tmp_path, heading, seconds):
    assert read_times(tmp_path, 1500, heading=heading, time=1).times[0] == seconds


def test_a_unit_is_known_or_refused(tmp_path):
    with pytest.raises(ValueError, match=r"'ticks', an unknown unit.*--time-unit"):
        read_times(tmp_path, 5, heading="time (ticks)")
    assert read_times(tmp_path, 5, heading="time (ticks)", time_unit="ms").times[0] == 0.005
    with pytest.raises(ValueError, match="contradicts --time-unit s"):
        read_times(tmp_path, 5, heading="time_ms", time_unit="s")


def test_equal_times_keep_the_order_of_the_file(tmp_path):
    log = read_times(tmp_path, *[2, 1] * 50)
    assert log.values.tolist() == [*range(1, 100, 2), *range(0, 100, 2)]
