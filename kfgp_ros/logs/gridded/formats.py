"""The named arrays in a numpy archive, a classic NetCDF file or a table."""

import math
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import netcdf_file

from kfgp_ros.core.linalg import Array
from kfgp_ros.logs.tables import read_tables

MAX_BYTES = 2_000_000_000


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
    except ValueError as error:
        cause = str(error).removeprefix(str(path)).lstrip(":, ")
        advice = "In place of any flag, save it with the columns time, x, y, z and value"
        raise ValueError(f"as a table: {cause}. {advice}") from error
    for cause, count in log.skipped.items():
        if cause != "value is missing":
            (example,) = [note.strip() for note in log.notes if note.strip().startswith(cause)]
            raise ValueError(f"{count} of its rows cannot be read: {example}")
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
