"""Finding the header among title rows and metadata, and the row of units below it."""

from collections import Counter
from dataclasses import replace
from itertools import takewhile

from kfgp_ros.logs.tables.dates import looks_like_date
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.numbers import is_missing, looks_like_number
from kfgp_ros.logs.tables.rows import Row, filled_width, is_comment
from kfgp_ros.logs.tables.text import restore_unit_signs
from kfgp_ros.logs.tables.units import DEGREES, METRES, SECONDS, unit_key


def find_header(rows: list[Row]) -> Row | None:
    """The row that names the columns, or None if the table starts with its numbers."""
    if not rows:
        return None
    width = Counter(filled_width(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    return _row_of_known_names(rows, width) or _row_of_words(rows, width)


def _row_of_known_names(rows: list[Row], width: int) -> Row | None:
    named = [row for row in rows if header_score(row[1]) > 1]
    if not named:
        return None
    first = rows.index(next((row for row in named if filled_width(row[1]) >= width), named[0]))
    # Metadata may hold numbers, but a row that is as full of them as the body is data.
    fullest = max(data_cells(cells) for _, cells in rows)
    if first and 0 < fullest <= data_cells(rows[first - 1][1]):
        return None
    block = takewhile(lambda row: data_cells(row[1]) < 2, rows[first + 1 :])
    return max([rows[first], *block], key=lambda row: header_score(row[1]))


def _row_of_words(rows: list[Row], width: int) -> Row | None:
    above = takewhile(lambda row: data_cells(row[1]) < min(2, len(row[1])), rows)
    full = [row for row in above if not data_cells(row[1]) and filled_width(row[1]) >= width]
    return max(full, key=lambda row: header_score(row[1]), default=None)


def read_headings(header: Row, body: list[Row], separator: str) -> tuple[list[Heading], int]:
    """The columns' headings, and the first line below them and their units."""
    line, cells = header
    headings = parse_header(cells, separator)
    below_line, below = body[0]
    if below == cells or not _holds_units(below, len(headings)):
        return headings, line + 1 + "".join(cells).count("\n")
    for unit_cell in parse_header(below, separator)[: len(headings)]:
        unit, heading = unit_cell.text.strip("()[]{} "), headings[unit_cell.index]
        if not is_missing(unit.strip("-=")) and not heading.unit:
            headings[heading.index] = replace(heading, unit=unit)
    return headings, below_line + 1 + "".join(below).count("\n")


def parse_header(cells: list[str], separator: str) -> list[Heading]:
    first = cells[0].lstrip("#%/\ufeff ")
    names = [first, *cells[1:]] if first or separator != " " else cells[1:]
    return [
        Heading.parse(index, restore_unit_signs(name))
        for index, name in enumerate(names[: filled_width(names)])
    ]


def header_score(cells: list[str]) -> int:
    """How many different roles a row's cells name; 0 for a row of data."""
    if 2 * data_cells(cells) >= filled_width(cells):
        return 0
    return len({heading.role[0] for heading in parse_header(cells, ",") if heading.role})


def data_cells(cells: list[str]) -> int:
    return sum(looks_like_number(cell) or looks_like_date(cell) for cell in cells)


def _holds_units(cells: list[str], width: int) -> bool:
    keys = [unit_key(cell.strip("#()[]{} ")) for cell in cells if not is_missing(cell)]
    if data_cells(cells):  # a pure number's unit is written 1
        known = sum(key in SECONDS or key in METRES or key in DEGREES for key in keys)
        return known > max(data_cells(cells), len(keys) / 2)
    if not keys:  # dashes say "no unit", but other ways to say "nothing" make a row of data
        return {cell.strip() for cell in cells} <= {"", "-"}
    return len(cells) >= width or (len(cells) > 1 and not is_comment(cells))
