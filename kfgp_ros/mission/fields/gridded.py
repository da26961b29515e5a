"""A user's own field, such as a large-eddy simulation, replayed from a file."""

import zipfile
import zlib
from pathlib import Path

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.io import netcdf_file

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.fields.field import Field

MAX_BYTES = 2_000_000_000

_AXES = ("time", "z", "y", "x")
_VALUE_NAMES = ("value", "values", "mean")

# Each array, with the names of its axes where the format has them.
_Arrays = dict[str, tuple[Array, tuple[str, ...] | None]]


class GriddedField(Field):
    """Linear interpolation in `values`, whose axes are those of `axes` in that order.

    The first time is the mission's start, and the last frame stays. A table with one frame drifts
    with the wind. An axis with one entry holds everywhere. Beyond the table, and in its gaps,
    the field is `outside`.
    """

    def __init__(self, axes: dict[str, Array], values: Array, wind: Array, outside: float) -> None:
        values = np.where(np.isfinite(values), values, outside)
        for index, axis in enumerate(axes.values()):
            values = np.flip(values, index) if axis[0] > axis[-1] else values
        self._axes = {name: np.sort(axis) for name, axis in axes.items() if len(axis) > 1}
        if not self._axes:
            raise ValueError("it holds a single value")
        self._wind = 0 * wind if "time" in self._axes else wind
        self._interpolate = RegularGridInterpolator(
            list(self._axes.values()), values.squeeze(), bounds_error=False, fill_value=outside
        )

    def at(self, points: Array, time: float) -> Array:
        columns = dict(zip("xyz", (points - self._wind * time).T, strict=False))
        if (times := self._axes.get("time")) is not None:
            columns["time"] = np.full(len(points), np.clip(times[0] + time, times[0], times[-1]))
        return self._interpolate(np.column_stack([columns[name] for name in self._axes]))


def read_field(path: str, wind: Array, outside: float) -> GriddedField:
    """From `.npz` or `.nc`: the axes x, y, z and time, as many as apply, and one array over them."""
    try:
        arrays = _read_arrays(Path(path).expanduser())
        axes = {name: _checked_axis(name, arrays[name][0]) for name in _AXES if name in arrays}
        for name in "xyz"[len(wind) :]:
            if len(axes.get(name, ())) > 1:
                raise ValueError(f"it varies along {name}, but the model has {len(wind)} axes")
        return GriddedField(axes, _values(arrays, axes), wind, outside)
    except OSError as error:
        raise ValueError(f"sim.file {path}: {error.strerror or error}") from error
    except ValueError as error:
        raise ValueError(f"sim.file {path}: {error}") from error


def _read_arrays(path: Path) -> _Arrays:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\x89HDF":
        raise ValueError("it is NetCDF-4; convert it with `nccopy -k 64-bit-offset`")
    if not magic.startswith((b"PK", b"CDF")):
        raise ValueError("it is neither a numpy .npz nor a classic NetCDF file")
    _check_size(path.stat().st_size)
    try:
        return _read_npz(path) if magic.startswith(b"PK") else _read_netcdf(path)
    except (zipfile.BadZipFile, zlib.error, EOFError, IndexError, KeyError, TypeError) as error:
        raise ValueError(f"it is damaged or cut short ({error})") from error


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"it holds {size} bytes; the limit is {MAX_BYTES}")


def _read_npz(path: Path) -> _Arrays:
    with path.open("rb") as file, np.load(file) as archive:
        _check_size(sum(member.file_size for member in archive.zip.infolist()))
        arrays = {name: np.asarray(archive[name]) for name in archive.files}
    return {name: (array, None) for name, array in arrays.items() if array.dtype.kind in "biuf"}


def _read_netcdf(path: Path) -> _Arrays:
    with path.open("rb") as file, netcdf_file(file, mmap=False, maskandscale=True) as dataset:
        return {
            name: (np.ma.filled(variable[:].astype(float), np.nan), variable.dimensions)
            for name, variable in dataset.variables.items()
            if variable.shape and variable.typecode() != "c"
        }


def _checked_axis(name: str, entries: Array) -> Array:
    axis = np.atleast_1d(entries).astype(float)
    steps = np.diff(axis)
    in_order = (steps > 0).all() or (steps < 0).all()
    if axis.ndim != 1 or not (axis.size and np.isfinite(axis).all() and in_order):
        raise ValueError(f"{name} must be one row of finite numbers that only rise or only fall")
    return axis


def _values(arrays: _Arrays, axes: dict[str, Array]) -> Array:
    """The field's array, with one axis for each of `axes`, in that order."""
    if "x" not in axes:
        raise ValueError(f"it has no axis x, only {', '.join(arrays) or 'no numbers'}")
    others = [name for name in arrays if name not in _AXES]
    names = [name for name in _VALUE_NAMES if name in arrays][:1] or others
    if len(names) != 1:
        raise ValueError(f"name the field's array `value`; beside the axes it has {others}")
    values, dimensions = arrays[names[0]]
    if dimensions and set(dimensions) <= set(axes):
        values = values.transpose([dimensions.index(name) for name in axes if name in dimensions])
    shape = tuple(map(len, axes.values()))
    if values.squeeze().shape != tuple(count for count in shape if count > 1):
        raise ValueError(
            f"{names[0]} has the shape {values.shape}; for ({', '.join(axes)}) it must be {shape}"
        )
    return values.reshape(shape)
