"""From lines to rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator

from kfgp_ros.logs.tables.errors import TableError

Row = tuple[int, list[str]]  # the number of its first line, and its cells

# Between blanks, a date keeps its time of day, and a heading its bracketed unit.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} \d\d?:\S+|\S+(?: [(\[][^()\[\]]*[)\]])?)'
)
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?]|#+$)|%|//|```)")  # not a spreadsheet's #N/A


def split_rows(lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """Split at the separator, heeding quotes. A space stands for any run of blanks."""
    if separator == " ":
        for number, line in enumerate(lines, first_line):
            yield number, [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start = first_line
    try:
        for cells in reader:
            end = first_line + reader.line_num
            if end > start + 1 and _swallowed_rows(cells, separator):
                raise TableError('a quote (") is left open and takes in the rows after it', start)
            yield start, cells
            start = end
    except csv.Error as error:
        raise TableError(f'a quote (") is left open or a cell is huge ({error})', start) from None


def is_blank(cells: list[str]) -> bool:
    return not "".join(cells).strip(" \t\n\xa0\ufeff\ufffd\x1a")


def is_comment(cells: list[str]) -> bool:
    return bool(cells and _COMMENT.match(cells[0]))


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that holds something."""
    return max((number for number, cell in enumerate(cells, 1) if cell.strip()), default=0)


def _swallowed_rows(cells: list[str], separator: str) -> bool:
    inner_lines = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line.count(separator) >= max(len(cells) - 1, 1) for line in inner_lines)
