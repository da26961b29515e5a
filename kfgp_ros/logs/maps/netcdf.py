"""Maps as classic NetCDF, by the Climate and Forecast conventions."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.io import netcdf_file

from kfgp_ros.core.geodesy import EQUATORIAL_RADIUS, INVERSE_FLATTENING, Datum
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.logs.maps.units import cf_units

_COORDINATES = {
    "x": {"standard_name": "projection_x_coordinate", "units": "m", "axis": "X"},
    "y": {"standard_name": "projection_y_coordinate", "units": "m", "axis": "Y"},
    "z": {"long_name": "height above the origin", "units": "m", "axis": "Z", "positive": "up"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
}
_DATED = {"standard_name": "time", "units": "seconds since 1970-01-01 00:00:00 UTC"}
_UNDATED = {"long_name": "time on the log's own clock"}
_LEVEL = {"long_name": "probability that the field is below the quantile", "units": "1"}


def write_netcdf(path: Path, sheet: Sheet) -> None:
    field, log = sheet.field, sheet.log
    on_grid, geodetic = isinstance(field.where, Grid), field.geodetic(log.datum)
    dimensions = tuple(field.coordinates)[::-1] if on_grid else ("point",)
    with netcdf_file(path, "w", version=2) as file:
        _describe(file, {"Conventions": "CF-1.8", "source": "kfgp map", "history": sheet.history})
        _describe(file, {"title": f"Map of {sheet.quantity} {sheet.period}"})
        if not on_grid:
            _describe(file, {"featureType": "point"})
        for name, length in zip(dimensions, field.shape, strict=True):
            file.createDimension(name, length)
        for name, axis in field.coordinates.items():
            _add(file, name, (name,) if on_grid else dimensions, axis, _COORDINATES[name])
        for name, degrees in geodetic.items():
            _add(file, name, dimensions[-2:], degrees, _COORDINATES[name])
        _add_time(file, () if on_grid else dimensions, sheet)

        auxiliary = ["time", *geodetic, *(() if on_grid else field.coordinates)]
        shared = {"coordinates": " ".join(auxiliary)}
        if geodetic and log.datum:
            _add(file, "crs", (), 0, _projection(log.datum))
            shared["grid_mapping"] = "crs"
        labels = _layer_labels(sheet)
        for name, layer in field.layers.items():
            _add(file, name, dimensions, layer, labels[name] | shared)
        if not field.is_gaussian:
            file.createDimension("level", len(sheet.levels))
            _add(file, "level", ("level",), sheet.levels, _LEVEL)
            described = labels["quantiles"] | shared
            _add(file, "quantiles", ("level", *dimensions), sheet.quantiles, described)


def _add_time(file: netcdf_file, dimensions: tuple[str, ...], sheet: Sheet) -> None:
    clock = _DATED if sheet.log.dated else _UNDATED | {"units": sheet.log.time_unit}
    if sheet.is_whole_flight:
        file.createDimension("ends", 2)
        _add(file, "time_bounds", (*dimensions, "ends"), sheet.span, {})
        clock = clock | {"bounds": "time_bounds"}
    _add(file, "time", dimensions, sheet.field.time, clock)


def _layer_labels(sheet: Sheet) -> dict[str, dict[str, str]]:
    """A unit that CF cannot express is left out, rather than misread, and stays as text."""
    quantity, (unit, squared) = sheet.quantity, cf_units(sheet.log.unit)
    units = {"units": unit, "original_units": sheet.log.unit}
    return {
        "mean": {"long_name": quantity, **units, "ancillary_variables": "variance"},
        "variance": {"long_name": f"variance of {quantity}", "units": squared},
        "quantiles": {"long_name": f"quantiles of {quantity}", **units},
    }


def _projection(datum: Datum) -> dict[str, Any]:
    """The tangent plane of WGS 84."""
    return {
        "grid_mapping_name": "orthographic",
        "latitude_of_projection_origin": datum.latitude,
        "longitude_of_projection_origin": datum.longitude,
        "false_easting": 0.0,
        "false_northing": 0.0,
        "semi_major_axis": EQUATORIAL_RADIUS,
        "inverse_flattening": INVERSE_FLATTENING,
        "altitude_of_origin": datum.altitude,
    }


def _add(
    file: netcdf_file, name: str, dimensions: tuple[str, ...], data: ArrayLike, attributes: dict
) -> None:
    variable = file.createVariable(name, "d", dimensions)
    variable.data[...] = data
    _describe(variable, attributes)


def _describe(holder: Any, attributes: dict[str, Any]) -> None:
    """Left to itself, scipy refuses all but ASCII and rounds numbers to single precision."""
    for name, value in attributes.items():
        if not isinstance(value, str):
            setattr(holder, name, np.float64(value))
        elif value:
            setattr(holder, name, value.encode(errors="replace"))
