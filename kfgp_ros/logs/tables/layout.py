"""Where the table is in its file: the separator, the header, a row of units, the first data."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from pathlib import Path

from kfgp_ros.logs.tables.dates import looks_like_date
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.numbers import (
    DEGREES,
    METRES,
    SECONDS,
    is_missing,
    looks_like_number,
    unit_key,
)
from kfgp_ros.logs.tables.options import SEPARATORS, TableOptions
from kfgp_ros.logs.tables.text import (
    Progress,
    Row,
    TableError,
    filled_width,
    is_blank,
    is_comment,
    read_lines,
    restore_unit_signs,
    split_rows,
)

_SAMPLE_LINES = 500
_SAMPLE_CHARACTERS = 1_000_000
_CELLS_PER_CHUNK = 4096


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


@dataclass(frozen=True)
class Layout:
    """The shape of one file, as its first lines show it."""

    path: Path
    encoding: str | None
    separator: str
    headings: list[Heading]
    header_line: int | None
    first_line: int
    least_width: int
    sample: list[Row]
    long: bool  # whether the file goes on beyond the sample

    def chunks(self, progress: Progress | None = None) -> Iterator[list[Row]]:
        """All rows below the header, a few at a time."""
        with closing(read_lines(self.path, self.encoding, progress)) as lines:
            body = islice(lines, self.first_line - 1, None)
            rows = split_rows(body, self.separator, self.first_line)
            while chunk := list(islice(rows, 1 + _CELLS_PER_CHUNK // len(self.headings))):
                yield chunk

    def fits(self, cells: list[str]) -> bool:
        """Whether a row's cells can be matched to the columns."""
        width = len(self.headings)
        return len(cells) >= self.least_width and (len(cells) <= width or is_blank(cells[width:]))

    def examples(self, heading: Heading) -> list[str]:
        """A column's first cells, leaving out those that say "no data"."""
        cells = (cell for _, row in self.sample for cell in row[heading.index : heading.index + 1])
        return [cell.strip() for cell in cells if not is_missing(cell)]


def find_layout(path: Path, options: TableOptions) -> Layout:
    lines = _first_lines(path, options.encoding)
    separator = _separator(lines, options.separator)
    rows = _sample_rows(lines, separator)
    header = find_header(rows)
    body = [row for row in rows if header is None or row[0] > header[0]]
    data = [row for row in body if data_cells(row[1]) and not is_comment(row[1])]
    data = [row for row in data if data_cells(row[1]) > 1] or data
    if not data:
        raise TableError(
            f"no rows of numbers in the first {_SAMPLE_LINES} lines; "
            "if there are some, give --separator or --encoding"
        )
    usual_width = Counter(len(cells) for _, cells in data).most_common(1)[0][0]
    if header is None:
        headings = [Heading(index) for index in range(usual_width)]
        first_line = next(line for line, cells in rows if len(cells) == usual_width)
    else:
        headings, first_line = read_headings(header, body, separator)
        _check_widths(headings, data, separator)
    return Layout(
        path=path,
        encoding=options.encoding,
        separator=separator,
        headings=headings,
        header_line=header[0] if header else None,
        first_line=first_line,
        least_width=min(usual_width, len(headings)),
        sample=data,
        long=len(lines) == _SAMPLE_LINES,
    )


def _first_lines(path: Path, encoding: str | None) -> list[str]:
    sample, size = [], 0
    with closing(read_lines(path, encoding)) as lines:
        for line in islice(lines, _SAMPLE_LINES):
            sample.append(line)
            if (size := size + len(line)) > _SAMPLE_CHARACTERS:
                break
    if is_blank(sample):
        raise TableError("is empty")
    return sample


def _sample_rows(lines: list[str], separator: str) -> list[Row]:
    return [row for row in split_rows(lines, separator) if not is_blank(row[1])]


def _separator(lines: list[str], given: str | None) -> str:
    """The first separator that gives rows of numbers; commas and blanks occur within cells too."""
    if given is not None:
        return SEPARATORS.get(given, given.replace("\\t", "\t"))
    if declared := re.fullmatch(r'"?sep=([^\w"\n])"?\s*', lines[0], re.IGNORECASE):
        return declared[1]
    counts = dict.fromkeys(SEPARATORS.values(), 0)
    for separator in counts:
        with suppress(TableError):  # an open quote is reported once the separator is known
            for _, cells in split_rows(lines, separator):
                counts[separator] += data_cells(cells[:50]) > 1
    best = max(counts.values())
    return next((mark for mark, count in counts.items() if 2 * count > best), ",")


def _check_widths(headings: list[Heading], data: list[Row], separator: str) -> None:
    width = len(headings)
    misfits = [
        (line, cells)
        for line, cells in data
        if filled_width(cells) > width or (separator == " " and len(cells) < width)
    ]
    if 2 * len(misfits) > len(data):
        line, cells = misfits[0]
        raise TableError(
            f"{filled_width(cells)} cells stand under a header of {width}; name every column, "
            f"quote cells that hold {separator!r}, or give --separator",
            line,
        )
