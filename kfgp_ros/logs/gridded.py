"""Fields on a grid, for the simulator to replay. docs/mission.md describes the files."""

import math
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import netcdf_file

from kfgp_ros.core.linalg import Array
from kfgp_ros.logs.tables import read_tables
from kfgp_ros.logs.tables.errors import TableError
from kfgp_ros.logs.tables.numbers import METRES, SECONDS, unit_key
from kfgp_ros.logs.tables.table import missing
from kfgp_ros.parameters import Parameters

MAX_BYTES = 2_000_000_000

_AXES = ("time", "z", "y", "x")
_VALUE_NAMES = ("value", "values", "mean")


class Variable(NamedTuple):
    data: Array
    dimensions: tuple[str, ...] = ()  # where the format names them
    unit: str = ""


def read_variables(path: Path) -> dict[str, Variable]:
    """The format is told by the content."""
    with path.open("rb") as file:
        magic = file.read(4)
    _check_size(path.stat().st_size)
    if magic in (b"\x89HDF", b"CDF\x05"):
        raise ValueError("it is not classic NetCDF; convert it with `nccopy -k 64-bit-offset`")
    if magic == b"\x93NUM":
        raise ValueError("it is one bare array; save it with its axes, using numpy.savez")
    if magic != b"PK\x03\x04" and magic not in (b"CDF\x01", b"CDF\x02"):
        return _read_table(path)
    try:
        return _read_npz(path) if magic.startswith(b"PK") else _read_netcdf(path)
    except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, MemoryError) as error:
        raise ValueError(f"it is damaged or cut short ({error})") from error


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"it holds {size} bytes; the limit is {MAX_BYTES}")


def _read_npz(path: Path) -> dict[str, Variable]:
    with path.open("rb") as file, np.load(file) as archive:
        _check_size(sum(member.file_size for member in archive.zip.infolist()))
        arrays = {name: np.asarray(archive[name]) for name in archive.files}
    for name, array in arrays.items():
        if array.dtype.kind in "mM":
            arrays[name] = (array - array.min()) / np.timedelta64(1, "s")
    return {name: Variable(array) for name, array in arrays.items() if array.dtype.kind in "biuf"}


def _read_netcdf(path: Path) -> dict[str, Variable]:
    with path.open("rb") as file:
        try:
            dataset = netcdf_file(file, mmap=False, maskandscale=True)
        except ValueError as error:
            raise EOFError(error) from error
        return {
            name: Variable(
                np.ma.filled(variable[:].astype(float), np.nan),
                variable.dimensions,
                bytes(getattr(variable, "units", b"")).decode(errors="replace"),
            )
            for name, variable in dataset.variables.items()
            if variable.shape and variable.typecode() != "c"
        }


def _read_table(path: Path) -> dict[str, Variable]:
    """One row for each cell and time. A cell with no row, or no value, is a gap."""
    try:
        log = read_tables(path)
    except TableError as error:
        where = f"line {error.line}: " if error.line else ""
        advice = "In place of any flag, save it with the columns time, x, y, z and value"
        raise ValueError(f"as a table: {where}{error.cause}. {advice}") from error
    for cause, count in log.skipped.items():
        if cause != missing("value"):
            example = log.first_skipped[cause]
            raise ValueError(f"{count} of its rows cannot be read: {cause}, {example}")
    columns = {"time": log.times, **dict(reversed([*zip("xyz", log.positions.T, strict=False)]))}
    axes, cells = zip(*(np.unique(c, return_inverse=True) for c in columns.values()), strict=True)
    shape = tuple(map(len, axes))
    if math.prod(shape) > 10 * len(log):
        raise ValueError(f"its {len(log)} rows fill under a tenth of a grid of {shape} cells")
    if len(np.unique(np.ravel_multi_index(cells, shape))) < len(log):
        raise ValueError("it has two rows for the same cell and time")
    values = np.full(shape, np.nan)
    values[cells] = log.values
    units = dict.fromkeys(columns, "") | {"time": log.time_unit}
    variables = {name: Variable(a, unit=units[name]) for name, a in zip(columns, axes, strict=True)}
    return variables | {"value": Variable(values)}


def read_replay(parameters: Parameters) -> tuple[dict[str, Array], Array] | None:
    """The field in `sim.file`, if that is set.

    Its axes rise, in seconds and metres, and the values lie over them as (time, z, y, x).
    """
    if not (path := parameters["sim.file"]):
        return None
    try:
        found = read_variables(Path(path).expanduser())
        variables = {_plain(name): variable for name, variable in found.items()}
        if len(variables) < len(found):
            raise ValueError(f"some of its names mean the same: {', '.join(found)}")
        axes = _axes(variables, parameters.dimension)
        values = _values(variables, axes)
    except OSError as error:
        raise ValueError(f"sim.file {path}: {error.strerror or error}") from error
    except ValueError as error:
        raise ValueError(f"sim.file {path}: {error}") from error
    falling = tuple(index for index, axis in enumerate(axes.values()) if axis[0] > axis[-1])
    return {name: np.sort(axis) for name, axis in axes.items()}, np.flip(values, falling)


def _plain(name: str) -> str:
    return "time" if name.lower() == "t" else name.lower()


def _axes(variables: dict[str, Variable], dimension: int) -> dict[str, Array]:
    if "x" not in variables:
        raise ValueError(f"it has no axis x, only {', '.join(variables) or 'no numbers'}")
    axes = {name: _axis(name, variables[name]) for name in _AXES if name in variables}
    varying = [name for name, axis in axes.items() if len(axis) > 1]
    if not varying:
        raise ValueError("it holds a single value")
    for name in "xy"[dimension:]:
        if name in varying:
            raise ValueError(f"it varies along {name}, but the model has {dimension} axes")
    return axes


def _axis(name: str, variable: Variable) -> Array:
    axis = np.atleast_1d(variable.data).astype(float)
    steps = np.diff(axis)
    in_order = (steps > 0).all() or (steps < 0).all()
    if axis.ndim != 1 or not (axis.size and np.isfinite(axis).all() and in_order):
        raise ValueError(f"{name} must be one row of finite numbers that only rise or only fall")
    scales, base = (SECONDS, "s") if name == "time" else (METRES, "m")
    unit = unit_key(variable.unit.partition(" since ")[0]) or base
    if unit not in scales:
        raise ValueError(f"{name} is in {variable.unit!r}; convert it to {base}")
    return axis * scales[unit]


def _values(variables: dict[str, Variable], axes: dict[str, Array]) -> Array:
    """The field's array, with one axis for each of `axes`, in that order."""
    others = [name for name in variables if name not in _AXES]
    shape = tuple(map(len, axes.values()))
    as_large = [name for name in others if variables[name].data.size == np.prod(shape)]
    names = [name for name in _VALUE_NAMES if name in variables][:1] or as_large or others
    if len(names) != 1:
        raise ValueError(f"name the field's array `value`; beside the axes it has {others}")
    values, dimensions, _ = variables[names[0]]
    # An axis may lie along a dimension of another name, as `time` along `record`.
    order = [dimension for name in axes for dimension in variables[name].dimensions]
    if dimensions and set(dimensions) <= set(order):
        values = values.transpose([dimensions.index(name) for name in order if name in dimensions])
    if values.squeeze().shape != tuple(count for count in shape if count > 1):
        raise ValueError(
            f"{names[0]} has the shape {values.shape}; for ({', '.join(axes)}) it must be {shape}"
        )
    if not np.isfinite(values).any():
        raise ValueError(f"{names[0]} holds no finite number")
    return values.reshape(shape)
