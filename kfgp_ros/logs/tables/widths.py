"""Rows with more cells than the header has names: row numbers, decimal commas, or a fault."""

import re
from collections.abc import Sequence
from itertools import pairwise

from kfgp_ros.logs.tables.dates import looks_like_date
from kfgp_ros.logs.tables.errors import TableError, flag
from kfgp_ros.logs.tables.headings import COUNTERS, Heading
from kfgp_ros.logs.tables.numbers import looks_like_number, readings
from kfgp_ros.logs.tables.text import Row, filled_width

_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "label", "description"}
_FEWEST_ROWS = 3


def split_by_commas(data: Sequence[Row], width: int, separator: str) -> list[Row]:
    """The rows that are too wide as decimal commas would make them, if no number has a point."""
    cells = (cell.strip() for _, row in data for cell in row)
    if separator != "," or any(re.fullmatch(r"[-+]?\d*\.\d+(e.*)?", cell) for cell in cells):
        return []
    return [row for row in data if 0 < filled_width(row[1]) - width <= _whole_pairs(row[1])]


def _whole_pairs(cells: list[str]) -> int:
    return len(re.findall(r"(?<![^,])[-+]?\d+,\d+(?![^,])", ",".join(cells).strip()))


def starts_with_row_numbers(data: Sequence[Row], width: int) -> bool:
    """Whether each row has one cell too many, and the first ones count, as a data frame's do."""
    firsts = [
        int(found[1])
        for _, cells in data
        if filled_width(cells) <= width + 1 <= len(cells)
        if (found := re.fullmatch(r"\s*(\d{1,9})([.,]0)?\s*", cells[0]))
    ]
    steps = [second - first for first, second in pairwise(firsts)]
    # Rows may have been left out, and the count starts again where frames were joined.
    return len(firsts) >= _FEWEST_ROWS and 2 * steps.count(1) > len(data) - 1


def match_widths(
    headings: list[Heading], data: Sequence[Row], separator: str, header_cells: int
) -> tuple[list[Heading], tuple[str, ...]]:
    """The headings over the cells that they name, and a warning where that is in doubt."""
    headings = _joining_date_and_time(headings, data) if separator == " " else headings
    width = len(headings)
    split = split_by_commas(data, width, separator)
    if len(split) > max(1, len(data) / 10) or len(split) == len(data):
        line, cells = split[0]
        raise TableError(
            f"{filled_width(cells)} cells stand under a header of {width} names, which looks like "
            "decimal commas between commas; save it with semicolons, or with decimal points",
            line,
        )
    if starts_with_row_numbers(data, width) and headings[0].key not in COUNTERS:
        shifted = [Heading(0), *(heading.moved(1) for heading in headings)]
        whole = [cells for _, cells in data if len(cells) > width]
        # One such row may be damaged; more show that the last cell belongs to a column.
        is_filled = sum(bool(cells[width].strip()) for cells in whole) > max(1, len(whole) / 20)
        is_longer = is_filled or all(len(cells) > header_cells for cells in whole)
        if is_longer and _suit(shifted, whole):
            if is_filled or not _suit(headings, whole):
                return shifted, ("its first column has no name, and is taken as row numbers",)
            return headings, (
                "each row ends in an empty cell that has no name. If the first column holds row "
                "numbers instead, all names are off by one; then give that column a name",
            )
    _refuse_misfits(width, data, separator)
    return headings, ()


def _joining_date_and_time(headings: list[Heading], data: Sequence[Row]) -> list[Heading]:
    """Between blanks, a date and its time of day are one cell, though they may have two names."""
    cells = data[0][1]
    for date, time in pairwise(headings) if len(cells) == len(headings) - 1 else ():
        if date.role == ("date", 0) and time.role == ("time", 0) and " " in cells[date.index]:
            return [*headings[: date.index], *(one.moved(-1) for one in headings[time.index :])]
    return headings


def _suit(headings: Sequence[Heading], rows: Sequence[list[str]]) -> bool:
    """Whether times run forward, dates stand under no place, and remarks are no numbers."""
    for heading in headings:
        cells = [row[heading.index].strip() for row in rows]
        role = heading.role[0] if heading.role else ""
        if heading.key in _REMARKS and 2 * sum(map(looks_like_number, cells)) > len(cells):
            return False
        if role in ("x", "y", "z", "lat", "lon") and 2 * sum(map(_is_instant, cells)) > len(cells):
            return False
        if role == "time" and not any(map(looks_like_date, cells)):
            times = [number for cell in cells for number in [*readings(cell).values()][:1]]
            backward = sum(second < first for first, second in pairwise(times))
            if len(set(times)) < 2 or backward > len(times) / 20:
                return False
    return True


def _is_instant(cell: str) -> bool:
    return (looks_like_date(cell) and ":" in cell) or bool(re.fullmatch(r"1\d{9}\.\d+", cell))


def _refuse_misfits(width: int, data: Sequence[Row], separator: str) -> None:
    misfits = [
        (line, cells)
        for line, cells in data
        if filled_width(cells) > width or (separator == " " and len(cells) < width)
    ]
    if 2 * len(misfits) > len(data):
        line, cells = misfits[0]
        raise TableError(
            f"{filled_width(cells)} cells stand under a header of {width}; name every column, "
            f"quote cells that hold {separator!r}, or give {flag('separator')}",
            line,
        )
