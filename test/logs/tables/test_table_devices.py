"""Tables as autopilots, receivers, analysers and data frames write them."""

import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.tables import TableOptions, read_tables
from kfgp_ros.logs.tables.errors import spelling_flags
from support.tables import read_table

DATUM = Datum(-33.5, 151.25)


def rows(header, row, count=12):
    return "\n".join([header, *(row(index) for index in range(count))]) + "\n"


@pytest.mark.parametrize("start", [5_000_000, 2_000_000_000, 9_000_000_000])
@pytest.mark.parametrize(("value", "step"), [("eph", 100_000), ("dist_bottom", 4000)])
def test_px4_counts_microseconds_however_long_it_has_run(tmp_path, start, value, step):
    text = rows(f"timestamp,x,y,{value}", lambda i: f"{start + step * i + i % 2},{i},0,1.5")
    log = read_table(tmp_path, text)
    assert (log.times[0], log.dated) == (start / 1e6, False)
    assert read_table(tmp_path, text, time_unit="ms").times[0] == start / 1e3


def test_px4s_units_survive_a_spreadsheet_and_a_bad_cell(tmp_path):
    text = rows(
        "timestamp;lat;lon;alt;eph",
        lambda i: f"2{i % 10}.000.000;470.000.000;8,0E+07;450.010;1,5",
        9,
    )
    log = read_table(tmp_path, text + "#REF!;#REF!;1;1;1\n")
    assert (log.times[0], log.datum, log.positions[0, 2]) == (20, Datum(47, 8), 450.01)


@pytest.mark.parametrize(
    ("start", "step", "is_doubted"),
    [(6e8, 86400, False), (1.7e9, 21600, False), (0, 1, False), (81234, 250, True)],
)
def test_other_timestamps_stay_seconds(tmp_path, start, step, is_doubted):
    log = read_table(tmp_path, rows("timestamp,x,v", lambda i: f"{int(start + step * i)},{i},1"))
    assert log.times[0] == start
    assert ["--time-unit" in text for text in log.warnings] == [True] * is_doubted


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("time_boot_ms,lat,lon,alt", "-335100000,1512600000,9500", {}),
        ("time,GPS.Lat,GPS.Lng,alt_m", "-335100000,1512600000,9.5", {}),
        ("time,position_lat,position_long,altitude", "-399789873,1804602092,9.5", {}),
        ("time,OSD.latitude,OSD.longitude,alt,HOME.latitude", "-33.51,151.26,9.5,-33", {}),
        ("time,GGLAT,GGLON,GGALT", "-33.51,151.26,9.5", {"dimension": 3}),
        ("time,lat (deg S),lon (degs),alt (m_MSL)", "33.51,151.26,9.5", {}),
        ("time,lat,lon,alt", "-33510000,151260000,9.5", {"angle_unit": "degE6"}),
        ("time,lat,N/S,lon,E/W,alt", "3330.6,S,15115.6,E,9.5", {"angle_unit": "ddmm"}),
    ],
)
def test_receivers_spellings_of_one_place(tmp_path, header, cells, options):
    text = f"{header},value\n7,{cells},5\n"
    log = read_table(tmp_path, text, datum=DATUM, **options)
    assert log.positions[0] == pytest.approx(DATUM.to_local(-33.51, 151.26, 9.5), abs=0.02)
    if "angle_unit" in options and "N/S" not in header:
        with pytest.raises(ValueError, match=r"beyond ±90°.*--angle-unit"):
            read_table(tmp_path, text)


def test_a_gas_analysers_wide_table_needs_only_its_value(tmp_path):
    names = " ".join(f"spare_{number}" for number in range(30))
    text = rows(
        f"DATE TIME EPOCH_TIME {names} CH4_dry GPS_ABS_LAT GPS_ABS_LONG GPS_FIT WS_WIND_LAT",
        lambda i: (
            f"2024-02-02  07:00:{i:02} {1706875200 + i} {f'{i} ' * 30} 2.5 40.1 -99.9 {i % 3} 1"
        ),
    )
    log = read_table(tmp_path, text, value="CH4_dry")
    assert (log.times[0], log.datum) == (1706875201, Datum(40.1, -99.9))
    assert log.skipped == {"'GPS_FIT' says that there is no fix": 4}
    with pytest.raises(ValueError, match=r"'WS_WIND_LAT'; perhaps 'CH4_dry'$"):
        read_table(tmp_path, text, value="ch4")


def test_a_date_and_a_time_between_single_blanks_may_have_two_names(tmp_path):
    log = read_table(tmp_path, "x DATE TIME CH4\n3 2024-02-02 12:00:01 2.5\n")
    assert (log.times[0], log.positions[0, 0], log.values[0]) == (1706875201, 3, 2.5)


def test_a_constant_column_is_no_rival_unless_it_may_change_later(tmp_path):
    assert read_table(tmp_path, rows("t,x,lwc,rh", lambda i: f"{i},1,0,{i}")).quantity == "rh"
    long = rows("t,x,lwc,rh", lambda i: f"{i},1,{i // 550},{i}", 600)
    with pytest.raises(ValueError, match="could be 'lwc', 'rh'"):
        read_table(tmp_path, long)
    assert read_table(tmp_path, long.replace("lwc", "pump_status")).quantity == "rh"


def test_positions_that_are_never_valid_are_used_with_a_warning(tmp_path):
    log = read_table(tmp_path, rows("t,x,y,xy_valid,gyro[0]", lambda i: f"{i},{i},0,0,3"))
    assert (len(log), log.quantity, log.unit) == (12, "gyro[0]", "")
    assert "no position is valid" in log.warnings[0]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,x,y,value", lambda i: f"{i},{50 + i},7,-{i},2.5"),
        ('"time" "x" "y" "value"', lambda i: f'"{i + 1}" {50 + i} 7 -{i} 2.5'),
        ("time,x,y,value,comment", lambda i: f"{i},{50 + i},7,-{i},2.5,"),
        ("time,x,y,value,note,", lambda i: f"{i if i < 9 else '?'}.0,{50 + i},7,-{i},2.5,,"),
        ("x,time,y,value,battery", lambda i: f"{i},7,{50 + i},-{i},2.5,"),
    ],
)
def test_row_numbers_without_a_name_do_not_shift_the_columns(tmp_path, header, row):
    log = read_table(tmp_path, rows(header, row))
    assert (log.times[3], *log.positions[3], log.values[3]) == (53, 7, -3, 2.5)
    assert "row numbers" in log.warnings[0]


@pytest.mark.parametrize(("x", "is_doubted"), [(lambda i: i % 3, False), (lambda i: 2 * i, True)])
def test_a_comma_at_each_rows_end_shifts_nothing(tmp_path, x, is_doubted):
    log = read_table(tmp_path, rows("time,x,y,value", lambda i: f"{i},{x(i)},7,2.5,"))
    assert (log.times[4], *log.positions[4], log.values[4]) == (4, x(4), 7, 2.5)
    assert len(log.warnings) == is_doubted


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Nr,Heure,Est,Nord,Température", lambda i: f"{i},12:00:{i:02},{i},4,18,{i}"),
        ("time,x,y,value", lambda i: f"{i},{i},4,18,{i}"),
        ("time,x,y,value", lambda i: f"{i},{i},4,18" + ",5" * (i % 3 == 0)),
        ("Zeit,Breite,Länge,Wert", lambda i: f"{i},47,31,5,03,18,{i}"),
    ],
)
def test_decimal_commas_between_commas_are_refused_whatever_the_flags(tmp_path, header, row):
    for options in ({}, {"time": 1, "x": 2, "y": 3, "value": 4}):
        with pytest.raises(ValueError, match=r"line 2: \d cells .* of \d names.*decimal commas"):
            read_table(tmp_path, rows(header, row), **options)


def test_only_a_steady_field_needs_no_times(tmp_path):
    text = rows("x,y,radon", lambda i: f"{i},{i % 3},{i}")
    with pytest.raises(ValueError, match=r"never changes, give --time none"):
        read_table(tmp_path, text)
    log = read_table(tmp_path, text, steady=True)
    assert (log.values.tolist(), np.ptp(log.times)) == ([*range(12)], 0)
    assert read_table(tmp_path, text, time="none").values.tolist() == [*range(12)]
    timed = rows("time,x,y,radon", lambda i: f"{i},{i},{i % 3},{i}")
    assert not read_table(tmp_path, timed, time="none").times.any()


@pytest.mark.parametrize(
    ("names", "is_doubted"),
    [
        (("Kite", "kite"), True),
        (("uav_01", "UAV 1"), True),
        (("kite.", "\uff4bite"), True),
        (("uav_1", "uav_10"), False),
    ],
)
def test_sources_that_differ_only_in_spelling_are_named(tmp_path, names, is_doubted):
    log = read_table(tmp_path, rows("t,drone,x,v", lambda i: f"{i},{names[i % 2]},1,2"))
    assert [all(name in text for name in names) for text in log.warnings] == [True] * is_doubted


def test_ardupilots_text_log_is_named_with_the_way_out(tmp_path):
    content = b"FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\nGPS, 1, 2, 3\n"
    with pytest.raises(ValueError, match=r"ArduPilot.*\.bin.*mavlogdump\.py --format csv"):
        read_table(tmp_path, content)


def test_flags_are_spelled_for_their_user_and_the_files_text_is_not(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("t,x,a --value,b\n0,1,2,3")
    with spelling_flags("table.{}".format), pytest.raises(ValueError, match="choose") as refusal:
        read_tables(path, TableOptions())
    assert refusal.value.cause == "the value could be 'a --value', 'b'; choose with table.value"
