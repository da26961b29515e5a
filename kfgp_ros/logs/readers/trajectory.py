"""NetCDF trajectories as a table, by the CF conventions where it keeps them. Needs netCDF4."""

import io
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.io import netcdf_file

from kfgp_ros.logs.extras import require
from kfgp_ros.logs.readers.arrays import arrays_layout
from kfgp_ros.logs.tables.errors import TableError, flag, quote
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.text import open_bytes
from kfgp_ros.logs.unpacking import TooLargeError, require_within_limit

# By their standard names.
_ROLES = {"time": "time", "latitude": "lat", "longitude": "lon"}
_ROLES |= {"projection_x_coordinate": "x", "projection_y_coordinate": "y"}
_ROLES |= dict.fromkeys(("altitude", "height", "height_above_mean_sea_level", "depth"), "alt")
_PLACES = ("lat", "lon", "x", "y", "z")


def trajectory_layout(path: Path, options: TableOptions) -> Layout:
    require("netCDF4", "reading NetCDF")
    import netCDF4

    with open_bytes(path) as stream:
        content = stream.read()
    try:
        # netCDF4 takes what a classic file has lost for zeros.
        if content.startswith((b"CDF\1", b"CDF\2")):
            netcdf_file(io.BytesIO(content)).close()
        with netCDF4.Dataset("log", memory=content) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of attributes that do not fit their variable's type
            return _layout(file.variables, options, len(content))
    except (TableError, TooLargeError):
        raise
    except (OSError, RuntimeError, ValueError, TypeError, LookupError) as error:
        cause = f"is NetCDF or HDF5 that is cut short or cannot be read ({str(error)[:150]})"
        raise TableError(f"{cause}; copy it again, or save the table as CSV") from None


def _layout(variables: Mapping[str, Any], options: TableOptions, size: int) -> Layout:
    headings = {name: _heading(name, variable) for name, variable in variables.items()}
    roles = {name: heading.role[0] for name, heading in headings.items() if heading.role}
    named = (options.lat, options.lon, options.x, options.y)
    places = [variables[n] for n in variables if roles.get(n) in _PLACES or n in named]
    shapes = [each.dimensions for each in places]
    clocks = [name for name in variables if roles.get(name) == "time" and variables[name].ndim]
    clocks = [str(options.time)] if options.time in variables else clocks
    if not clocks:
        choices = ", ".join(map(quote, list(variables)[:50]))
        raise TableError(f"is NetCDF with no time among {choices}; name it with {flag('time')}")
    axes = max([variables[clocks[0]].dimensions, *shapes], key=len)
    if sum(each.dimensions == (each.name,) for each in places) > 1:
        raise TableError("is NetCDF on a grid, not along a track; give the samples as a table")
    sizes = {
        axis: n for v in variables.values() for axis, n in zip(v.dimensions, v.shape, strict=True)
    }
    shape = [sizes[axis] for axis in axes]
    owners = _ragged_owners(variables, axes)
    columns: dict[Heading, NDArray] = {}
    for name in dict.fromkeys([clocks[0], *variables]):
        variable, heading = variables[name], replace(headings[name], index=len(columns))
        own = variable.dimensions[: variable.ndim - (variable.dtype == "S1")]
        is_label = heading.role == ("source", 0)
        is_index = hasattr(variable, "instance_dimension")
        is_along = axes[-1] in own and set(own) <= set(axes) and not is_index
        is_shared = (is_label or roles.get(name) in ("time", *_PLACES)) and len(own) == 1
        if is_along or (is_shared and (own[0] in axes or own[0] in owners)):
            require_within_limit(4 * int(np.prod(shape, dtype=float)), size)
            cells = _cells(variable)
            if own[0] in owners:
                cells = cells[owners[own[0]]]
            else:
                cells = cells.transpose([own.index(axis) for axis in axes if axis in own])
                cells = cells.reshape([sizes[axis] if axis in own else 1 for axis in axes])
            if not (is_label and len(np.unique(cells)) == 1):
                columns[heading] = np.broadcast_to(cells, shape).ravel()
    return _timed(_with_sources(columns, shape, owners), variables[clocks[0]])


def _heading(name: str, variable: Any) -> Heading:
    unit, standard = (str(getattr(variable, key, "")) for key in ("units", "standard_name"))
    role = _ROLES.get(standard, "time" if " since " in unit else "")
    if re.fullmatch(r"degrees?_?(n|north|e|east)", unit, re.IGNORECASE):
        role = "lat" if unit.lower().endswith(("n", "north")) else "lon"
    if getattr(variable, "cf_role", "").endswith("_id"):
        role = "source"
    is_down = role == "alt" and (standard == "depth" or getattr(variable, "positive", "") == "down")
    unit = "" if unit == "1" else unit.partition(" since ")[0]
    return Heading(0, name, role or name, unit, factor=-1.0 if is_down else 1.0)


def _cells(variable: Any) -> NDArray:
    """Scaled, and with NaN for what the file marks as missing."""
    import netCDF4

    variable.set_auto_chartostring(False)
    data = variable[...]
    if variable.dtype == "S1":
        return np.asarray(netCDF4.chartostring(np.ma.filled(data, b"")))
    if not np.ma.is_masked(data):
        return np.asarray(data)
    return np.ma.filled(data if data.dtype.kind == "f" else data.astype(float), np.nan)


def _ragged_owners(variables: Mapping[str, Any], axes: tuple[str, ...]) -> dict[str, NDArray]:
    """Where several tracks share one axis: the tracks' own axis, and each sample's place on it."""
    for variable in variables.values():
        if (getattr(variable, "sample_dimension", None),) == axes:
            return {variable.dimensions[0]: np.repeat(np.arange(variable.size), variable[:])}
        if hasattr(variable, "instance_dimension") and variable.dimensions == axes:
            return {variable.instance_dimension: np.asarray(variable[:])}
    return {}


def _with_sources(
    columns: dict[Heading, NDArray], shape: list[int], owners: Mapping[str, NDArray]
) -> dict[Heading, NDArray]:
    """Tracks without names are numbered, and the padding of the shorter ones goes."""
    numbers = next(iter(owners.values()), None)
    if len(shape) > 1:
        numbers = np.indices(shape)[np.argmin(shape)].ravel()
    if numbers is not None and not any(heading.role == ("source", 0) for heading in columns):
        columns[Heading(len(columns), "source", "source")] = numbers
    times = next(iter(columns.values()))
    is_used = ~np.isnan(times) if len(shape) > 1 and times.dtype.kind == "f" else slice(None)
    return {heading: cells[is_used] for heading, cells in columns.items()}


def _timed(columns: dict[Heading, NDArray], clock: Any) -> Layout:
    """Counts since a date become seconds since 1970."""
    import netCDF4

    form, unit = "NetCDF, a line being one of its samples", str(getattr(clock, "units", ""))
    if " since " not in unit:
        return arrays_layout(form, columns)
    ends: Any = netCDF4.num2date([0, 1], unit, only_use_cftime_datetimes=False)
    zero, one = ends
    start = netCDF4.date2num(zero, "seconds since 1970-01-01", "standard")
    (heading, counts), *others = columns.items()
    seconds = float(start) + (one - zero) / timedelta(seconds=1) * counts.astype(float)
    timed = {replace(heading, unit="s"): seconds, **dict(others)}
    return replace(arrays_layout(form, timed), time_origin=0.0)
