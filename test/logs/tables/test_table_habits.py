"""What spreadsheets, receivers and autopilots do to a table, and leave unsaid."""

import bz2
import gzip

import numpy as np
import pytest

from kfgp_ros.logs.maps.units import cf_units
from kfgp_ros.logs.tables import TableOptions, Track, read_tables
from kfgp_ros.logs.tables.options import table_options
from kfgp_ros.parameters import Parameters
from support import formats
from support.tables import START, gps_rows, read_table


def lines(header, row, count=30):
    return "\n".join([header, *map(row, range(count))]) + "\n"


@pytest.mark.parametrize(
    ("heading", "quantity", "unit"),
    [
        ("dose_nSv/h", "dose", "nSv/h"),
        ("dose / uSv/h", "dose", "uSv/h"),
        ("dose_uSv_per_h", "dose", "uSv/h"),
        ("PM2.5 µg/m³", "PM2.5", "µg/m³"),
        ("wind speed km/h", "wind speed", "km/h"),
        ("counts/s", "counts/s", "counts/s"),
        ("dose_nSv_h", "dose_nSv_h", ""),
        ("wave_h/m", "wave_h", "m"),
        ("pressure / hPa", "pressure", "hPa"),
    ],
)
def test_a_unit_with_a_stroke_is_whole(tmp_path, heading, quantity, unit):
    log = read_table(tmp_path, f"t,x,{heading}\n1,2,3\n")
    assert (log.quantity, log.unit) == (quantity, unit)


@pytest.mark.parametrize(
    ("unit", "spelled"),
    [
        *(("ms-1", "m s-1"), ("ms^-1", "m s-1"), ("ms⁻¹", "m s-1"), ("ms-2", "m s-2")),
        *(("µgm-3", "ug m-3"), ("Wm-2", "W m-2"), ("kmh-1", "km h-1"), ("gkg-1", "g kg-1")),
        *(("ms", "ms"), ("cm-3", "cm-3"), ("min-1", "min-1"), ("mS m-1", "mS m-1")),
    ],
)
def test_symbols_without_a_blank_are_parted(unit, spelled):
    assert cf_units(unit)[0] == spelled


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
@pytest.mark.parametrize("options", [{}, {"value": "rssi"}])
def test_a_header_with_too_few_names_is_named(tmp_path, separator, options):
    text = lines("t_sec a b rssi flag", lambda i: f"{START + i} 0.5 {i}.5 -40 0.0 0.0 0")
    text = text.replace(" ", separator)
    with pytest.raises(ValueError, match="7 cells stand under the 5 names on line 1"):
        read_table(tmp_path, text, **options)
    assert len(read_table(tmp_path, text, time=1, x=2, y=3, value=4)) == 30


def test_times_that_lost_their_hours_give_way_to_whole_ones(tmp_path):
    def cut(second):
        return f"{(3590 + second) // 60 % 60:02}:{(50 + second) % 60:02}.4"

    text = lines(
        "x,Time,Date,Sonde,value", lambda i: f"1,{cut(i)},3/25/24,{9 + (i > 9)}:{cut(i)},5"
    )
    assert read_table(tmp_path, text).times - 1711360790.4 == pytest.approx(range(30), abs=1e-6)
    alone = lines("x,Time,Date,value", lambda i: f"1,{cut(i)},3/25/24,5")
    with pytest.raises(ValueError, match=r"line 12: .*lost their hours.*format them as hh:mm:ss"):
        read_table(tmp_path, alone)
    assert read_table(tmp_path, "\n".join(alone.split()[:11])).duration == pytest.approx(9)


@pytest.mark.parametrize(
    ("header", "cells", "place"),
    [
        ("Latitude\tLongitude", "4710.1000N\t00812.2000E", (47.1683, 8.2033)),
        ("lat\tlon", "4710,1 S\t12,2 W", (-47.1683, -0.2033)),
        ("lat\tlon", "N0010.1000\tE10812.2000", (0.1683, 108.2033)),
        ("lat\tNS\tlon\tEW", "4710.1\tN\t812.2\tW", (47.1683, -8.2033)),
        ("lat\tlon", "47.1010N\t108.1220E", (47.101, 108.122)),
        ("LATC\tLONC", "47.1\t8.2", (47.1, 8.2)),
    ],
)
def test_a_receivers_angles_need_no_flag(tmp_path, header, cells, place):
    datum = read_table(tmp_path, lines(f"t\t{header}\tv", lambda i: f"{i}\t{cells}\t5")).datum
    assert (datum.latitude, datum.longitude) == place


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("TimeUS,I,Status,NSats,Lat,Lng,Alt", "{us},0,{fix},9,47.{i:05},8.0,500.0"),
        (
            ",".join(f"GPS_RAW_INT.{f}" for f in ("time_usec", "fix_type", "lat", "lon", "alt")),
            "{us},{fix},47{i:05}00,80000000,500000",
        ),
    ],
)
def test_pymavlinks_tables_have_their_sensors_and_their_fixes(tmp_path, header, row):
    def fix(i):
        return f"{START + i}.0," + row.format(us=10**6 * (50 + i), fix=1 if 9 < i < 20 else 3, i=i)

    def reading(i):
        return f"{START + i // 2}.0,{10**6 * (50 + i // 2)},{i % 2},{32 + 9 * (i % 2)}"

    (tmp_path / "gps.csv").write_text(lines(f"timestamp,{header}", fix))
    (tmp_path / "baro.csv").write_text(lines("timestamp,TimeUS,I,Temp", reading, 60))
    tracks = [Track(tmp_path / "gps.csv")]
    log = read_tables(tmp_path / "baro.csv", TableOptions(value="Temp"), tracks=tracks)
    assert log.source_names == ("baro/0", "baro/1")
    assert log.values.tolist() == (32 + 9 * log.sources).tolist()
    assert np.unique(log.times - START).tolist() == [*range(10), *range(20, 30)]
    assert log.extents.tolist() == pytest.approx([0, 32.2, 0], abs=0.1)


def test_gpx_points_without_a_fix_are_skipped(tmp_path):
    text = formats.gpx(row[:4] for row in gps_rows())
    text = text.replace("</ele>", "</ele><fix>none</fix>", 5).replace(
        "</ele><t", "</ele><fix>3d</fix><t"
    )
    log = read_table(tmp_path, text, value="ele")
    assert (len(log), log.times[0], sum(log.skipped.values())) == (35, START + 5, 5)


@pytest.mark.parametrize(
    ("heading", "changes", "heights"),
    [
        ("alt", {"inputs.pose.altitude": "sea_level"}, [12, 12]),
        ("alt", {"per_robot.b.pose.altitude": "sea_level"}, [-35, 12]),
        ("alt", {}, [-35, -35]),
        ("alt_msl", {}, [12, 12]),
        ("alt_msl", {"inputs.pose.altitude": "ellipsoid"}, [-35, -35]),
    ],
)
def test_heights_above_the_sea_are_lifted_as_in_the_node(tmp_path, heading, changes, heights):
    (tmp_path / "log.csv").write_text(
        f"t,drone,lat,lon,{heading},v\n1,a,47,8,500,5\n2,b,47,8,500,5"
    )
    parameters = Parameters({"datum": [47.0, 8.0, 535.0], "geoid_height": 47.0} | changes)
    log = read_tables(tmp_path / "log.csv", table_options({}, parameters, 3))
    assert log.positions[:, 2].tolist() == heights


def test_a_file_that_unpacks_beyond_the_limit_is_refused_before_it_is_parsed(tmp_path):
    for compress in (gzip.compress, bz2.compress):
        content = compress(b"t,x,v\n") + compress(b"1" * 1_000_000) * 70
        with pytest.raises(ValueError, match=r"log\.csv: unpacks to over 64 MB.*give it unpacked"):
            read_table(tmp_path, content)


@pytest.mark.parametrize(("start", "is_named"), [(0, True), (40, False)])
def test_a_clock_and_an_origin_that_start_again_together_are_named(tmp_path, start, is_named):
    text = lines("t,x,y,v", lambda i: f"{i % 30},{start * (i >= 30) + 5 * (i % 30)},0,5", 60)
    named = [
        "on line 32 its time and its position start again" in each
        for each in read_table(tmp_path, text).warnings
    ]
    assert named == [True] * is_named
