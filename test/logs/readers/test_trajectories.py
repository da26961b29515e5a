"""NetCDF along a track, in each of the shapes that the CF conventions have."""

import importlib.util

import netCDF4
import numpy as np
import pytest

from kfgp_ros.logs.tables import TableOptions, read_tables
from support.tables import START, as_csv, assert_same_flight, gps_rows, read_table

TIME, LAT, LON, ALT, TEMP = np.array(gps_rows()).T
NAMES = np.array([list("red\0"), list("blue")], "S1")


def written(folder, variables, form="NETCDF4"):
    """Each variable is (axes, values, attributes)."""
    with netCDF4.Dataset(folder / "log.nc", "w", format=form) as file:
        for name, (axes, values, attributes) in variables.items():
            for axis, size in zip(axes.split(), np.shape(values), strict=True):
                if axis not in file.dimensions:
                    file.createDimension(axis, size)
            kind = "i2" if "scale_factor" in attributes else np.asarray(values).dtype
            variable = file.createVariable(name, kind, axes.split())
            variable.setncatts(attributes)
            variable[...] = values
    return folder / "log.nc"


def track(axes="obs", shaped=lambda column: column):
    return {
        "t": (axes, shaped(TIME - START), {"units": "seconds since 2024-07-03 11:46:40 +02:00"}),
        "north": (axes, shaped(LAT), {"units": "degrees_north"}),
        "where": (axes, shaped(LON), {"standard_name": "longitude"}),
        "z": (axes, shaped(ALT / 1000), {"units": "km"}),
        "temp": (axes, shaped(TEMP), {"units": "degC"}),
    }


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"t": ("obs", TIME / 86_400, {"units": "days since 1970-01-01T00:00:00Z"})},
        {"temp": ("obs", TEMP, {"units": "degC", "scale_factor": 0.25, "add_offset": 20.0})},
        {"z": ("obs", -ALT, {"standard_name": "depth", "units": "m"})},
        {"drone": ("letter", NAMES[0], {"cf_role": "trajectory_id"}), "crs": ("", 1.0, {})},
        {"spectrum": ("obs bin", np.ones((40, 3)), {})},
    ],
)
def test_a_trajectory_gives_what_its_table_does(tmp_path, form, changes):
    log = read_tables(written(tmp_path, track() | changes, form))
    assert_same_flight(log, as_csv(tmp_path))
    assert (log.quantity, log.unit, log.warnings) == ("temp", "degC", ())


@pytest.mark.parametrize(
    "variables",
    [
        track("drone obs", lambda column: column.reshape(2, 20)),
        track("obs drone", lambda column: column.reshape(2, 20).T),
        track("drone obs", lambda c: np.ma.masked_invalid(np.c_[c.reshape(2, 20), [np.nan] * 2])),
        track() | {"size": ("drone", [20, 20], {"sample_dimension": "obs"})},
        track() | {"whose": ("obs", np.arange(40) // 20, {"instance_dimension": "drone"})},
    ],
)
def test_several_trajectories_are_several_sources(tmp_path, variables):
    names = {"name": ("drone letter", NAMES, {"cf_role": "trajectory_id"})}
    log = read_tables(written(tmp_path, names | variables))
    assert_same_flight(log, as_csv(tmp_path))
    assert log.named(slice(None)).labels == ["red"] * 20 + ["blue"] * 20
    assert not log.skipped


def test_missing_values_are_skipped_and_the_value_is_chosen_by_name(tmp_path):
    humidity = ("obs", np.where(np.arange(40) < 3, -1.0, 50.0), {"missing_value": -1.0})
    path = written(tmp_path, track() | {"rh": humidity, "ozone": ("obs", TEMP, {})})
    with pytest.raises(ValueError, match="the value could be 'temp', 'rh', 'ozone'"):
        read_tables(path)
    log = read_tables(path, TableOptions(value="rh"))
    assert (log.values.tolist(), log.skipped) == ([50] * 37, {"value is missing": 3})


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, form):
    with pytest.raises(ValueError, match="cut short"):
        read_table(tmp_path, written(tmp_path, track(), form).read_bytes()[:-100])


def test_a_grid_is_refused(tmp_path):
    axes = {name: (name, np.arange(3.0), {}) for name in ("time", "lat", "lon")}
    with pytest.raises(ValueError, match="on a grid, not along a track"):
        read_tables(written(tmp_path, axes | {"temp": ("time lat lon", np.ones((3, 3, 3)), {})}))


@pytest.mark.parametrize(
    ("content", "extra"),
    [(b"CDF\1", "netcdf"), (b"\xa3\x95\x80", "mavlink"), (bytes(8) + b"\xfd", "mavlink")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, content, extra):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match=rf"pip install .*\[{extra}\]"):
        read_table(tmp_path, content)
