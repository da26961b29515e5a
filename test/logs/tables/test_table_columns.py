import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.tables import TableOptions, read_points
from support.tables import read_table

DATUM = Datum(-33.5, -70.25, 100.0)


@pytest.mark.parametrize(
    ("heading", "cell", "metres"),
    [
        ("z (km)", "2", 2000),
        ("alt_ft", "100", 30.48),
        ("altFt", "100", 30.48),
        ("Altitude [ft AGL]", "100", 30.48),
        ("gps_alt_mm", "1500", 1.5),
        ("HEIGHT CM", "150", 1.5),
        ("elevation", "100 ft", 30.48),
    ],
)
def test_lengths_become_metres(tmp_path, heading, cell, metres):
    log = read_table(tmp_path, f"t,x,y,{heading},value\n0,1,2,{cell},5\n")
    assert log.positions[0] == pytest.approx([1, 2, metres])


@pytest.mark.parametrize("heading", ["alt_ft_baro", "altitude(feet)_msl", "zft"])
def test_a_unit_within_a_name(tmp_path, heading):
    log = read_table(tmp_path, f"time,x,y,{heading},T\n0,1,2,100,5\n", z=heading)
    assert (log.positions[0, 2], log.values[0]) == (30.48, 5)


def test_a_row_of_units_and_the_length_flag_are_applied(tmp_path):
    log = read_table(tmp_path, "t,x,y,ozone\n[ms],[km],,[ppb]\n500,1,2,5\n", dimension=2)
    assert (log.times[0], *log.positions[0], log.unit) == (0.5, 1000, 2, "ppb")
    assert read_table(tmp_path, "t,x,v\n0,150,5\n", length_unit="cm").positions[0, 0] == 1.5


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Latitude;Longitude", "-33.51;-70.26"),
        ("lat;lon", "-33,51;289,74"),
        ("lat (°S);lon (°W)", "33.51;70.26"),
        ("lat_e7;lon_e7", "-335100000;-702600000"),
        ("lat [rad];lng [rad]", f"{np.radians(-33.51)};{np.radians(-70.26)}"),
        ("lat;lon", "-33.510;-70.260"),
        ("lat;lon", "33.51 S;70.26°W"),
        ("lat;lon", "33°30'36\"S;-70° 15.6'"),
        ("lat;N/S;lon;E/W", "33.51;S;70.26;W"),
    ],
)
def test_spellings_of_one_place(tmp_path, headings, cells):
    log = read_table(tmp_path, f"t;{headings};alt;value\n0;{cells};130;5\n", datum=DATUM)
    assert log.positions[0] == pytest.approx(DATUM.to_local(-33.51, -70.26, 130), abs=1e-6)


def test_the_datum_is_amid_the_log_even_across_the_antimeridian(tmp_path):
    log = read_table(tmp_path, "t,lat,lon,v\n0,-16.8,179.99,1\n1,-16.8,-179.97,1\n")
    assert log.datum == Datum(-16.8, -179.99)
    assert log.positions[:, 0] == pytest.approx([-2132, 2132], abs=1)


def test_impossible_fixes_are_skipped(tmp_path):
    rows = "0,0,0,1\n0,4719.1,5,1\n0,47,500,1\n0,-47,-175,1\n" + "1,47,5,2\n" * 100
    log = read_table(tmp_path, "t,lat,lon,v\n" + rows)
    assert log.values.tolist() == [2] * 100
    assert list(log.skipped.values()) == [1, 1, 1, 1]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("t,x,temp,rh\n0,1,2,3", {}, "'temp', 'rh'; choose with --value"),
        ("t,x,temp,rh\n" + "0,1,,3\n" * 600 + "0,1,2,3", {}, "choose with --value"),
        ("time,stamp,x,v\n0,1,2,3", {}, "choose with --time"),
        ("time,datetime,x,v" + "\n0,2024-02-02 12:00,2,3" * 2, {}, "choose with --time"),
        ("t,x,y,lat,lon,v\n0,1,2,3,4,5", {}, "choose with --x or --lat"),
        ("t,x,y,alt,height,v\n0,1,2,3,4,5", {}, "choose with --z"),
        ("t,x,variable,value\n0,1,rh,2\n0,1,temp,3", {}, "several kinds"),
        ("t,x,v,v\n0,1,2,3", {"value": "v"}, "columns 3 and 4; give the number"),
        ("t,x,v\n0,1,2", {"value": "ozone"}, "--value 'ozone' is none of 't', 'x', 'v'"),
        ("t,x,v\n0,1,2", {"value": 0}, "--value '0' is none of"),
        ("t,x,v\n0,1,2", {"x": 2, "y": 2}, "--y names 'x', which has another role"),
        ("t,x,y,v\n0,1,2,3", {"dimension": 3}, "no z column.*--z"),
        ("t,x,y,h,v\n0,1,2,3,4", {"dimension": 2, "z": "h"}, "--z has no place"),
        ("t,lat,v\n0,1,2", {}, "no lon column.*--lon"),
        ("t,x (px),v\n0,1,2", {}, "'px', an unknown unit; give --length-unit"),
        ("t,x (deg),v\n0,1,2", {}, "in degrees.*--lat"),
        ("t,lat (m),lon (m),v\n0,1,2,3", {}, "not in degrees"),
        ("t,lat,lon,v\n0,47,5,1\n0,47,5,1\n0,5,47,1", {}, "line 4: .*over 2,000 km"),
    ],
    ids=lambda given: given[:30] if isinstance(given, str) else "",
)
def test_doubt_about_columns_is_refused(tmp_path, table, options, message):
    with pytest.raises(ValueError, match=message):
        read_table(tmp_path, table, **options)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_spare_axes_are_left_out_and_are_not_values(tmp_path, dimension):
    log = read_table(tmp_path, "t,x,y,z,precip_mm\n0,1,2,3,4\n", dimension=dimension)
    assert log.positions.tolist() == [[1, 2, 3][:dimension]]
    assert (log.values[0], log.quantity, log.unit) == (4, "precip", "mm")


def test_a_profile_takes_the_altitude_as_its_axis(tmp_path):
    log = read_table(tmp_path, "t,lat,lon,alt_ft,v\n0,47,5,100,4\n", x="alt")
    assert (log.positions.tolist(), log.datum) == ([[30.48]], None)


def test_variances(tmp_path):
    table = "t,x,value,{}\n0,1,2,0.5\n1,1,2,\n2,1,2,-1\n"
    log = read_table(tmp_path, table.format("variance"))
    assert (log.variances.tolist(), log.skipped) == ([0.5, 0], {"variance is negative": 1})
    deviations = read_table(tmp_path, table.format("temp_std"), variance="temp_std")
    assert deviations.variances.tolist() == [0.25, 0]


def test_an_id_is_a_source_only_if_it_repeats(tmp_path):
    table = "id,t,x,v\n{},0,1,2\n{},0,1,2\n{},0,1,2\n{},0,1,2\n"
    assert read_table(tmp_path, table.format(1, 2, 3, 4)).source_names == ("log",)
    assert read_table(tmp_path, table.format(1, 2, 1, 2)).source_names == ("1", "2")


def test_points_keep_their_order_and_may_have_times(tmp_path):
    path = tmp_path / "points.csv"
    path.write_text("name,lat,lon,time\nmast,-33.6,-70.2,9\n\nroof,-33.5,-70.25,3\n")
    points = read_points(path, TableOptions(datum=DATUM, dimension=2, value="ozone"))
    np.testing.assert_allclose(points.positions, [DATUM.to_local(-33.6, -70.2, 0)[:2], [0, 0]])
    assert points.times.tolist() == [9, 3]
    with pytest.raises(ValueError, match=r"points\.csv: .*no datum"):
        read_points(path)
    path.write_text("x\n5\n1.5\n")
    points = read_points(path)
    assert (points.positions.tolist(), points.times) == ([[5], [1.5]], None)


@pytest.mark.parametrize("rows", ["1,2\n3,\n", "1,2\n3\n4,5\n", "1,2\nfar,away\n", "\n?,?\n1,2\n"])
def test_a_bad_point_is_an_error(tmp_path, rows):
    path = tmp_path / "points.csv"
    path.write_text("x,y\n" + rows)
    with pytest.raises(ValueError, match=r"points\.csv, line 3: "):
        read_points(path)
