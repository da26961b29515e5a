"""ICARTT 1001, the format of airborne campaigns: a table under a header that describes it.

The header, by NASA's standard ESDS-RFC-029, has: its own length and the format's index; five lines
of credits; the date; the interval; the independent variable, which is the time; the number of
other variables; their scale factors; their missing-data codes; a line for each, with its name and
unit; and comments, of which the last names the columns.
"""

import math
import re
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path

from kfgp_ros.logs.tables.dates import DAY
from kfgp_ros.logs.tables.errors import TableError, quote
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.layout import SAMPLE_LINES, Layout, text_rows
from kfgp_ros.logs.tables.numbers import SECONDS, unit_key
from kfgp_ros.logs.tables.text import (
    filled_width,
    is_blank,
    read_lines,
    restore_unit_signs,
    split_rows,
)

_MOST_HEADER_LINES = 20_000
_MOST_TITLE_LINES = 10
_FILLING = ' \t\n,;"'
_FIRST_LINE = re.compile(r'[\s"]*(\d+)[\s",;]+([1-4][0-3][0-2][01])([\s",;]+V[\w.]*)?[\s",;]*')
_DATES = re.compile(r'[\s"]*\d{4}([-\s",;]+\d+){5}[\s",;]*')
_NO_UNIT = {"none", "na", "n/a", "unitless", "dimensionless", "-", "#", "1"}
# The keyword that states each code, and the digit that the standard repeats in it.
_LIMITS = {"LLOD_FLAG": ("8", "below"), "ULOD_FLAG": ("7", "above")}

Line = tuple[int, str]


def is_icartt(head: Sequence[str]) -> bool:
    lines = [line for line in head if line.strip(_FILLING)]
    return any(
        _FIRST_LINE.fullmatch(line) and any(map(_DATES.fullmatch, lines[index + 1 : index + 7]))
        for index, line in enumerate(lines[:_MOST_TITLE_LINES])
    )


def has_icartt_remains(head: str) -> bool:
    return bool(re.search(r"(?m)^\W*([LU]LOD_FLAG|PI_CONTACT_INFO)", head))


def icartt_layout(path: Path, encoding: str | None) -> Layout:
    """For a file that `is_icartt`."""
    lines, stated_length = _head(path, encoding)
    at = next(index for index, (_, text) in enumerate(lines) if _DATES.fullmatch(text))
    separator = next((mark for mark in ";,\t" if mark in lines[at][1]), " ")
    if len(lines) < at + 7:
        raise TableError("ends within its ICARTT header")
    dates, _, independent, counted, scaled, coded = lines[at : at + 6]
    count = int(_numbers(counted, separator, 1, "the number of variables")[0])
    factors = _numbers(scaled, separator, count, f"{count} scale factors")
    missing = _numbers(coded, separator, count, f"{count} missing-data codes")
    variables, rest = lines[at + 6 : at + 6 + count], lines[at + 6 + count :]

    start, separator_below = _first_data(rest, count + 1, stated_length)
    comments = rest[:start]
    described = [_described(line, separator) for line in (independent, *variables)]
    names = _column_names(comments, separator_below, [name for name, _ in described])
    limits = _limit_codes(comments, count)
    headings = [replace(Heading.parse(0, names[0]), unit=_time_unit(independent[1]))]
    for index in range(count):
        heading = _heading(index + 1, names[index + 1], described[index + 1][1])
        codes = (*limits[index], (missing[index], "marked as missing"))
        headings.append(replace(heading, factor=factors[index], codes=codes))
    clock = _clock(headings)
    day = _day(dates)
    first_line = rest[start][0]
    rows = text_rows(partial(read_lines, path, encoding), separator_below, first_line)
    with closing(rows(None)) as body:
        sample = [row for row in islice(body, SAMPLE_LINES) if not is_blank(row[1])]
    return Layout(
        rows=rows,
        form=f"ICARTT 1001 of {day}",
        separator=separator_below,
        headings=headings,
        header_line=comments[-1][0] if comments else variables[-1][0],
        least_width=count + 1,
        sample=sample,
        long=len(sample) == SAMPLE_LINES,
        decimal=None if separator_below in ";\t" else ".",
        clock=clock,
        time_origin=DAY * (day - date(1970, 1, 1)).days,
    )


def _head(path: Path, encoding: str | None) -> tuple[list[Line], int]:
    """The header's lines and some after it, without blank ones, and the length that it states."""
    with closing(read_lines(path, encoding)) as text:
        lines = (line for line in enumerate(text, 1) if line[1].strip(_FILLING))
        number, found = next(
            (n, found) for n, line in lines if (found := _FIRST_LINE.fullmatch(line))
        )
        length, index = int(found[1]), found[2]
        if index != "1001":
            raise TableError(f"is ICARTT {index}; only 1001, with one row for each time, is read")
        if length > _MOST_HEADER_LINES:
            raise TableError(f"states a header of over {_MOST_HEADER_LINES:,} lines", number)
        return [*islice(lines, length + SAMPLE_LINES)], number - 1 + length


def _cells(text: str, separator: str) -> list[str]:
    cells = next(split_rows([text.strip()], separator))[1]
    return [cell.strip() for cell in cells[: filled_width(cells)]]


def _floats(text: str, separator: str) -> list[float]:
    """All of a line's numbers, or none if it holds anything else."""
    try:
        return [float(cell.replace(",", ".") or "nan") for cell in _cells(text, separator)]
    except ValueError:
        return []


def _numbers(line: Line, separator: str, count: int, expected: str) -> list[float]:
    numbers = _floats(line[1], separator) or _floats(line[1].replace(",", " "), " ")
    if len(numbers) != count or not numbers or any(map(math.isinf, numbers)):
        raise TableError(f"ICARTT has {expected} here, not {quote(line[1])}", line[0])
    return numbers


def _first_data(lines: Sequence[Line], width: int, stated_length: int) -> tuple[int, str]:
    """Its index and separator. Editing a comment by hand often leaves the stated length wrong."""
    marks = [
        next((mark for mark in ";,\t " if len(_floats(text, mark)) == width), "")
        for _, text in lines
    ]
    index = next((i for i, (number, _) in enumerate(lines) if number > stated_length), len(lines))
    if index == len(lines):
        index = len(lines) - 1
    while 0 <= index < len(lines) and not marks[index]:
        # A damaged first row is for the table to count.
        if lines[index][0] == stated_length + 1 and re.match(
            r"\s*\d[\d.]*\s*[,;]", lines[index][1]
        ):
            return index, "," if "," in lines[index][1] else ";"
        index += 1
    if not 0 <= index < len(lines):
        raise TableError(f"has no row of {width} numbers below its ICARTT header")
    while index and marks[index - 1]:
        index -= 1
    return index, marks[index]


def _described(line: Line, separator: str) -> tuple[str, str]:
    """A variable's name and unit."""
    name, unit, *_ = (*_cells(line[1], "," if separator == " " else separator), "", "")
    return name, unit


def _column_names(comments: Sequence[Line], separator: str, described: list[str]) -> list[str]:
    names = _cells(comments[-1][1], separator) if comments else []
    if names != described and sorted(names) == sorted(described):
        raise TableError("names the columns in another order than the header", comments[-1][0])
    is_shared = bool({*map(str.casefold, names)} & {*map(str.casefold, described)})
    return names if len(names) == len(described) and (is_shared or len(names) > 2) else described


def _heading(index: int, name: str, unit: str) -> Heading:
    heading = Heading.parse(index, restore_unit_signs(name))
    unit = restore_unit_signs(unit).strip("()[] ")
    return replace(heading, unit=unit) if unit and unit.casefold() not in _NO_UNIT else heading


def _limit_codes(comments: Sequence[Line], count: int) -> list[list[tuple[float, str]]]:
    """For each variable. Files often state four digits and use more, so all lengths count."""
    codes: list[list[tuple[float, str]]] = [[] for _ in range(count)]
    for keyword, (digit, side) in _LIMITS.items():
        text = next((text for _, text in comments if keyword in text[:12].upper()), "")
        stated = [float(word) for word in re.findall(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", text)]
        usual = [-float(digit * length) for length in range(4, 11)]
        for index, own in enumerate(codes):
            mine = stated[index : index + 1] if len(stated) == count else stated[:1]
            own += [(code, f"{side} the limit of detection") for code in (*mine, *usual)]
    return codes


def _time_unit(description: str) -> str:
    """The standard asks for seconds. Its forerunner, NASA Ames, also has hours and days."""
    words = re.findall(r"[a-z]+", description.casefold())
    units = [word for word in words if word in SECONDS and (len(word) > 3 or word in ("s", "sec"))]
    seconds = any(SECONDS[unit] == 1 for unit in units)
    return "s" if seconds or not units or units[0] == "day" else units[0]


def _clock(headings: list[Heading]) -> int:
    """The middle of each sampling interval, where it is given. Times get the first one's unit."""
    middle = 0
    for heading in headings[1:]:
        if found := re.fullmatch(
            r"(?:time|utc)*(mid|stop|end)(?:point)?(?:time|utc)*", heading.key
        ):
            if not re.search("time|utc", heading.key):
                continue
            unit = unit_key(heading.unit)
            headings[heading.index] = replace(
                heading, unit=unit if unit in SECONDS else headings[0].unit
            )
            middle = heading.index if found[1] == "mid" else middle
    return middle


def _day(line: Line) -> date:
    try:
        return date(*map(int, re.findall(r"\d+", line[1])[:3]))
    except ValueError:
        raise TableError(f"ICARTT has a date here, not {quote(line[1])}", line[0]) from None
