"""Where the table is in its file: the separator, the header, a row of units, the first data."""

import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import islice, takewhile

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.tables.dates import looks_like_date
from kfgp_ros.logs.tables.errors import TableError, flag
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.numbers import (
    DEGREES,
    METRES,
    SECONDS,
    is_missing,
    looks_like_number,
    unit_key,
)
from kfgp_ros.logs.tables.options import SEPARATORS
from kfgp_ros.logs.tables.text import (
    Progress,
    Row,
    filled_width,
    is_blank,
    is_comment,
    restore_unit_signs,
    split_rows,
)
from kfgp_ros.logs.tables.widths import match_widths, split_by_commas, starts_with_row_numbers

SAMPLE_LINES = 500
_SAMPLE_CHARACTERS = 1_000_000
_CELLS_PER_CHUNK = 4096

Lines = Callable[[Progress | None], Generator[str, None, None]]
Rows = Callable[[Progress | None], Generator[Row, None, None]]


def find_header(rows: list[Row], separator: str) -> Row | None:
    """The row that names the columns, or None if the table starts with its numbers."""
    if not rows:
        return None
    width = Counter(filled_width(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    header = _row_of_known_names(rows, width) or _row_of_words(rows, width)
    return header or _row_of_too_few_words(rows, width, separator)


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


def _row_of_too_few_words(rows: list[Row], width: int, separator: str) -> Row | None:
    """A title is short too, so the surplus cells below it must have an explanation."""
    above = [*takewhile(lambda row: not data_cells(row[1]), rows)]
    data = [row for row in rows[len(above) :] if data_cells(row[1]) > 1]
    if not above or not data or 2 * (names := filled_width(above[-1][1])) < max(width, 5):
        return None
    split = split_by_commas(data, names, separator)
    return above[-1] if 2 * len(split) > len(data) or starts_with_row_numbers(data, names) else None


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
    """The shape of one file, as its first lines show it, and what its format settles."""

    rows: Rows
    form: str  # in words, for the user
    separator: str
    headings: list[Heading]
    header_line: int | None
    least_width: int
    sample: list[Row]
    long: bool  # whether the file goes on beyond the sample
    decimal: str | None = None
    clock: int | None = None  # the column of times
    time_origin: float | None = None  # when those times are 0, in seconds since 1970
    datum: Datum | None = None  # where x and y count from
    quantity: str = ""
    least_fix_type: int = 1
    is_above_sea: bool = False  # whether its heights are known to be
    unmatched: str = ""  # why the words above a table without a header are none
    warnings: tuple[str, ...] = ()

    def chunks(self, progress: Progress | None = None) -> Iterator[list[Row]]:
        """All rows below the header, a few at a time."""
        with closing(self.rows(progress)) as rows:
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


def text_rows(text: Lines, separator: str, first_line: int) -> Rows:
    def rows(progress: Progress | None) -> Generator[Row, None, None]:
        with closing(text(progress)) as lines:
            yield from split_rows(islice(lines, first_line - 1, None), separator, first_line)

    return rows


def find_layout(text: Lines, separator: str | None) -> Layout:
    """Of a plain text table."""
    lines = _first_lines(text)
    separator = _separator(lines, separator)
    rows = _sample_rows(lines, separator)
    header = find_header(rows, separator)
    body = [row for row in rows if header is None or row[0] > header[0]]
    data = [row for row in body if data_cells(row[1]) and not is_comment(row[1])]
    data = [row for row in data if data_cells(row[1]) > 1] or data
    if not data:
        raise TableError(
            f"no rows of numbers in the first {SAMPLE_LINES} lines; "
            f"if there are some, give {flag('separator')} or {flag('encoding')}"
        )
    usual_width = Counter(len(cells) for _, cells in data).most_common(1)[0][0]
    warnings: tuple[str, ...] = ()
    unmatched = ""
    if header is None:
        headings = [Heading(index) for index in range(usual_width)]
        first_line = next(line for line, cells in rows if len(cells) == usual_width)
        for line, cells in (row for row in rows if row[0] < first_line and not data_cells(row[1])):
            if 1 < (count := filled_width(cells)) < usual_width:
                unmatched = f"{usual_width} cells stand under the {count} names on line {line}"
    else:
        headings, first_line = read_headings(header, body, separator)
        headings, warnings = match_widths(headings, data, separator, len(header[1]))
    names = {mark: name for name, mark in SEPARATORS.items()}
    place = f"header on line {header[0]}" if header else "no header"
    return Layout(
        rows=text_rows(text, separator, first_line),
        form=f"separator {names.get(separator, separator)}, {place}",
        separator=separator,
        headings=headings,
        header_line=header[0] if header else None,
        least_width=min(usual_width, len(headings)),
        sample=data,
        long=len(lines) == SAMPLE_LINES or sum(map(len, lines)) > _SAMPLE_CHARACTERS,
        unmatched=unmatched,
        warnings=warnings,
    )


def _first_lines(text: Lines) -> list[str]:
    sample, size = [], 0
    with closing(text(None)) as lines:
        for line in islice(lines, SAMPLE_LINES):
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
