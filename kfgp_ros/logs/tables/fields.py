"""Each role's cells as numbers in its standard unit, and the faults that rule a row out."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables.columns import AXES, Column
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import NumberReader, is_missing
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.scales import angle_scale, length_scale, stated_unit
from kfgp_ros.logs.tables.text import require_decoded
from kfgp_ros.logs.tables.units import METRES

Numbers = NDArray[np.float64]
Reader = Callable[[Sequence[str], Sequence[int]], Numbers]

_FAR_FILL_VALUES = (-9999, -9999.9, -9999.99, -99999)
_FILL_VALUES = (-999, -999.9, -999.99, *_FAR_FILL_VALUES)
_NETCDF_FILL = 9.9e36
_DEBRIS = re.compile("\\x1b\\[[0-9;]*m|\ufffd$")  # colour codes, and what NUL padding became
_SUMMARIES = {"total", "sum", "average"}
_DEVIATIONS = {"std", "stddev", "stdev", "sd", "sigma", "deviation"}


@dataclass(frozen=True)
class Field:
    """How a column of numbers is read, and the words that tell the user so."""

    numbers: NumberReader
    meaning: str = ""
    scale: float = 1.0
    squared: bool = False
    optional: bool = False

    def __call__(self, cells: Sequence[str], lines: Sequence[int]) -> Numbers:
        with np.errstate(over="ignore"):
            numbers = self.numbers(cells, lines)
            numbers = numbers * (np.abs(numbers) if self.squared else self.scale)
        if self.optional:
            unread = np.flatnonzero(np.isnan(numbers)).tolist()
            numbers[[row for row in unread if is_missing(cells[row])]] = 0
        return numbers


def number_field(
    role: str, layout: Layout, column: Column, options: TableOptions, mark: str | None
) -> Field:
    if role in ("lat", "lon"):
        scale = angle_scale(column)
        numbers = NumberReader(mark, hemispheres="NS" if role == "lat" else "EW")
        return Field(numbers, f"in {column.heading.unit or 'degrees'}", scale)
    unit = stated_unit(layout, column, METRES if role in AXES else ())
    numbers = NumberReader(mark, unit)
    if role == "value":
        return Field(numbers, f"in {unit}" if unit else "")
    if role == "variance":
        squared = not _DEVIATIONS.isdisjoint(column.heading.words)
        return Field(numbers, "squared" * squared, squared=squared, optional=True)
    meaning = f"in {known}" if (known := options.length_unit or unit) else "taken as m"
    return Field(numbers, meaning, length_scale(column, unit, options.length_unit))


class SourceReader:
    """Numbers the sources as they appear. An empty cell stands for `default`; "Total" is NaN."""

    def __init__(self, default: str) -> None:
        self.names: dict[str, int] = {}
        self._default = default

    def __call__(self, cells: Sequence[str], lines: Sequence[int]) -> Numbers:
        first_lines = dict(zip(reversed(cells), reversed(lines), strict=True))
        codes = {cell: self._code(cell, line) for cell, line in first_lines.items()}
        return np.fromiter(map(codes.__getitem__, cells), float, len(cells))

    def _code(self, cell: str, line: int) -> float:
        require_decoded(cell, line)
        name = unicodedata.normalize("NFC", _DEBRIS.sub("", cell).strip())
        if name.casefold() in _SUMMARIES:
            return np.nan
        name = re.sub(r"^(\d+)[.,]0$", r"\1", name)  # a data frame's way to save number 21
        return self.names.setdefault(name or self._default, len(self.names))


def faults(numbers: Mapping[str, Numbers]) -> Iterator[tuple[str, str, NDArray[np.bool_]]]:
    """Role, cause and the rows that it applies to, beyond cells that hold no finite number."""
    for role in ("x", "y", "z", "value"):
        if role in numbers:
            # A flight may well pass x = -999.
            markers = _FAR_FILL_VALUES if role in ("x", "y") else _FILL_VALUES
            filled = np.isin(numbers[role], markers) | (numbers[role] > _NETCDF_FILL)
            yield role, f"{role} is a no-data marker such as -9999", filled
    if "lat" in numbers:
        latitude, longitude = numbers["lat"], numbers["lon"]
        yield "lat", "lat is beyond ±90°", np.abs(latitude) > 90
        yield "lon", "lon is outside -180° to 360°", (longitude < -180) | (longitude > 360)
        yield "lat", "lat and lon are both 0 (no GPS fix)", (latitude == 0) & (longitude == 0)
    if "variance" in numbers:
        yield "variance", "variance is negative", numbers["variance"] < 0
