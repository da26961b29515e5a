"""Each role's cells as numbers in its standard unit, and the faults that rule a row out."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.screening.codes import are_fills
from kfgp_ros.logs.tables.columns import AXES, Column
from kfgp_ros.logs.tables.dates import DATE_ORDERS, STAMP, day_readings, tidy_date
from kfgp_ros.logs.tables.errors import TableError, flag, quote
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import (
    DEGREES,
    DEGREES_AND_MINUTES,
    METRES,
    NumberReader,
    is_missing,
    readings,
    unit_key,
    usual_suffix,
)
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.text import require_decoded

_Proofs = dict[str, tuple[int, str]]  # per decimal mark, a line and the cell there that needs it

_GLUED_NAME = re.compile(r"^(timestamp|time|altitude|alt|height|[xyz](?=.m$|ft$))")
_PLAIN_WORDS = {"in", "d", "h", "s"}

Numbers = NDArray[np.float64]
Reader = Callable[[Sequence[str], Sequence[int]], Numbers]

BAD_LATITUDE = "lat is beyond ±90°"
_DEBRIS = re.compile("\\x1b\\[[0-9;]*m|\ufffd$")  # colour codes, and what NUL padding became
_SUMMARIES = {"total", "sum", "average"}
_DEVIATIONS = {"std", "stddev", "stdev", "sd", "sigma", "deviation"}


def find_decimal_marks(layout: Layout, columns: Mapping[str, Column]) -> dict[str, str | None]:
    """Per role, the mark that its own cells prove, or else the one that the others agree on."""
    proofs: dict[str, _Proofs] = {role: {} for role in columns}
    for chunk in layout.chunks():
        fitting = [row for row in chunk if layout.fits(row[1])]
        for role, column in columns.items():
            for (line, _), cell in zip(fitting, column.cells(fitting), strict=True):
                if mark := _proven_mark(cell, layout.separator, role in ("lat", "lon")):
                    proofs[role].setdefault(mark, (line, cell))
        if any(proofs.values()):
            break
    marks = {mark for proof in proofs.values() for mark in proof}
    shared = marks.pop() if len(marks) == 1 else None
    return {role: _only_mark(proof) or shared for role, proof in proofs.items()}


def find_date_order(layout: Layout, column: Column) -> str | None:
    """The one order that makes sense of every date; None if several do or none is needed."""
    possible, dotted = set(DATE_ORDERS), False
    for chunk in layout.chunks():
        for (line, _), cell in zip(chunk, column.cells(chunk), strict=True):
            found = STAMP.fullmatch(tidy_date(cell))
            if not found or found["day"][:4].isdigit() or not day_readings(found["day"]):
                continue
            possible.intersection_update(day_readings(found["day"]))
            dotted = "." in found["day"]
            if not possible:
                raise TableError(
                    f"{quote(cell)} has day and month in another order than the dates above it; "
                    f"give {flag('date_order')}",
                    line,
                )
        if len(possible) == 1:
            return possible.pop()
        if len(possible) == len(DATE_ORDERS):
            break
    # Nobody who writes 01.02.2024 puts the month first.
    return "dmy" if dotted and possible == {"dmy", "mdy"} else None


def _proven_mark(cell: str, separator: str, is_angle: bool) -> str | None:
    if "." not in cell and "," not in cell:
        return None
    if separator == "," and "," not in cell:  # where commas part cells, points do not part digits
        return "." if "." in readings(cell) else None
    marks = list(readings(cell))
    if is_angle and len(marks) > 1:  # degrees never run into thousands
        return "." if "." in cell else ","
    return marks[0] if len(marks) == 1 else None


def _only_mark(proof: _Proofs) -> str | None:
    if len(proof) > 1:
        (first_line, first), (line, cell) = sorted(proof.values())
        raise TableError(
            f"{quote(cell)} has another decimal mark than {quote(first)} on line {first_line}; "
            f"give {flag('decimal')} point or {flag('decimal')} comma",
            line,
        )
    return next(iter(proof), None)


def stated_unit(layout: Layout, column: Column, known: Collection[str] = ()) -> str:
    """The heading's unit, or the cells', or a `known` one within the name, as in alt_ft_baro."""
    words = takewhile("of".__ne__, column.heading.words)  # "time of day" is not in days
    candidates = (_GLUED_NAME.sub("", word) for word in words)
    return (
        column.heading.unit
        or usual_suffix(layout.examples(column.heading))
        or next((word for word in candidates if word in known and word not in _PLAIN_WORDS), "")
    )


def stated_scale(
    column: Column, unit: str, scales: Mapping[str, float], given: str | None, option: str
) -> float:
    """The scale of the column's unit. `given` fills in for a missing or unknown one."""
    key = unit_key(unit)
    if given and key in scales and scales[key] != scales[given]:
        raise TableError(f"{column.label} is in {unit}, which contradicts {flag(option)} {given}")
    if key and key not in scales and not given:
        raise TableError(
            f"{column.label} is in {quote(unit)}, an unknown unit; give {flag(option)}"
        )
    return scales[given or key] if given or key else 1.0


def length_scale(column: Column, unit: str, given: str | None) -> float:
    if unit_key(unit).startswith(("deg", "°")):
        raise TableError(
            f"{column.label} is in degrees; name it with {flag('lat')} or {flag('lon')}"
        )
    return stated_scale(column, unit, METRES, given, "length_unit")


def angle_unit(column: Column, given: str | None) -> str:
    unit, key = column.heading.unit, unit_key(column.heading.unit)
    if given and key in DEGREES and abs(DEGREES[key]) not in (1, DEGREES.get(unit_key(given))):
        raise TableError(
            f"{column.label} is in {unit}, which contradicts {flag('angle_unit')} {given}"
        )
    if key and key not in (*DEGREES, DEGREES_AND_MINUTES) and not given:
        raise TableError(
            f"{column.label} is in {quote(unit)}, not in degrees or radians; give "
            f"{flag('angle_unit')}, or if it is a length, name it with {flag('x')} or {flag('y')}"
        )
    return given or unit or column.heading.implied_unit or "degrees"


@dataclass(frozen=True)
class Field:
    """How a column of numbers is read, and the words that tell the user so."""

    numbers: NumberReader
    meaning: str = ""
    scale: float = 1.0
    squared: bool = False
    optional: bool = False
    in_minutes: bool = False

    def __call__(self, cells: Sequence[str], lines: Sequence[int]) -> Numbers:
        """The numbers as they are written, which is how codes are known."""
        numbers = self.numbers(cells, lines)
        if self.optional:
            unread = np.flatnonzero(np.isnan(numbers)).tolist()
            numbers[[row for row in unread if is_missing(cells[row])]] = 0
            numbers[are_fills(numbers)] = 0
        return numbers

    def converted(self, written: Numbers) -> Numbers:
        with np.errstate(over="ignore", invalid="ignore"):
            numbers = written * self.scale
            if self.in_minutes:
                degrees = np.trunc(numbers / 100)
                minutes = numbers - 100 * degrees
                return np.where(np.abs(minutes) < 60, degrees + minutes / 60, np.nan)
            return numbers * np.abs(numbers) if self.squared else numbers


def number_field(
    role: str, layout: Layout, column: Column, options: TableOptions, mark: str | None
) -> Field:
    field = _unscaled_field(role, layout, column, options, mark)
    if (factor := column.heading.factor) == 1:
        return field
    meaning = ", ".join(filter(None, [f"times {factor:g}", field.meaning]))
    return replace(field, scale=field.scale * factor, meaning=meaning)


def _unscaled_field(
    role: str, layout: Layout, column: Column, options: TableOptions, mark: str | None
) -> Field:
    if role in ("lat", "lon"):
        unit = angle_unit(column, options.angle_unit)
        numbers = NumberReader(mark, hemispheres="NS" if role == "lat" else "EW")
        scale = DEGREES.get(unit_key(unit), 1.0)
        scale = math.copysign(scale, DEGREES.get(unit_key(column.heading.unit), scale))
        return Field(numbers, f"in {unit}", scale, in_minutes=unit_key(unit) == DEGREES_AND_MINUTES)
    unit = stated_unit(layout, column, METRES if role in AXES else ())
    numbers = NumberReader(mark, unit)
    if role == "value":
        unit = unit or column.heading.implied_unit
        return Field(numbers, f"in {unit}" if unit else "")
    if role == "variance":
        squared = not _DEVIATIONS.isdisjoint(column.heading.words)
        return Field(numbers, "squared" * squared, squared=squared, optional=True)
    unit = unit or ("" if options.length_unit else column.heading.implied_unit)
    meaning = f"in {known}" if (known := options.length_unit or unit) else "taken as m"
    return Field(numbers, meaning, length_scale(column, unit, options.length_unit))


def fix_reader(least: int) -> Reader:
    """1 where a column of fix types or flags says that there is none, else 0."""
    unfixed = re.compile(rf"\s*([0-{least - 1}]([.,]0*(e[-+]?\d+)?)?|false|none)\s*", re.IGNORECASE)
    return lambda cells, _: np.array([bool(unfixed.fullmatch(cell)) for cell in cells], float)


class SourceReader:
    """Numbers the sources as they appear. An empty cell stands for `default`; "Total" is NaN."""

    def __init__(self, default: str) -> None:
        self.names: dict[str, int] = {}
        self.prefix = ""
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
        return self.names.setdefault(self.prefix + name or self._default, len(self.names))


def faults(
    columns: Mapping[str, Column], written: Mapping[str, Numbers], numbers: Mapping[str, Numbers]
) -> Iterator[tuple[str, str, NDArray[np.bool_]]]:
    """Role, cause and the rows that it applies to, beyond cells that hold no finite number."""
    for role, column in columns.items():
        for meaning, codes in groupby(column.heading.codes, key=lambda code: code[1]):
            if role in (*AXES, "value"):
                yield role, f"{role} is {meaning}", np.isin(written[role], [c for c, _ in codes])
    for role in ("x", "y", "z", "value"):
        if role in numbers:
            filled = are_fills(written[role], are_places=role in ("x", "y"))
            yield role, f"{role} is a no-data marker such as -9999", filled
    if "lat" in numbers:
        latitude, longitude = numbers["lat"], numbers["lon"]
        yield "lat", BAD_LATITUDE, np.abs(latitude) > 90
        yield "lon", "lon is outside -180° to 360°", (longitude < -180) | (longitude > 360)
        yield "lat", "lat and lon are both 0 (no GPS fix)", (latitude == 0) & (longitude == 0)
    if "variance" in numbers:
        yield "variance", "variance is negative", numbers["variance"] < 0
