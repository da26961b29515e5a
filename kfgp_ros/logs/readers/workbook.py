"""One sheet of an Excel workbook, as the lines of a text table. Needs openpyxl."""

import csv
import io
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from kfgp_ros.logs.extras import require
from kfgp_ros.logs.tables.autopilots import with_implied_units
from kfgp_ros.logs.tables.errors import TableError, flag, quote
from kfgp_ros.logs.tables.layout import SAMPLE_LINES, Layout, find_layout
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.text import Progress, open_bytes
from kfgp_ros.logs.unpacking import require_within_limit

_MOST_COLUMNS = 2000


def workbook_layout(path: Path, options: TableOptions) -> Layout:
    with open_bytes(path) as stream:
        content = stream.read()
    is_stale = _awaits_calculation(content)
    require("openpyxl", "reading a workbook")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
        results, formulas = _opened(content, True), _opened(content, False)
    name = _chosen(results.worksheets, options)
    _require_results(results[name], formulas[name], is_stale)
    layout = _layout(results[name], options)
    place = layout.form.partition(", ")[2]
    return with_implied_units(replace(layout, form=f"sheet {name!r}, {place}"), path)


def _awaits_calculation(content: bytes) -> bool:
    """Whether a program wrote it, and left its formulas for a spreadsheet to work out."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_within_limit(sum(part.file_size for part in archive.infolist()), len(content))
            return b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    except KeyError:
        raise TableError("is a zip archive, but no .xlsx; save the table as CSV or .xlsx") from None
    except zipfile.BadZipFile:
        raise TableError("is an .xlsx or zip that is cut short; save the table as CSV") from None


def _opened(content: bytes, with_results: bool) -> Any:
    import openpyxl

    try:
        return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=with_results)
    except Exception as error:  # damage comes up as the errors of several decoders
        raise _damaged(error) from None


def _damaged(error: Exception) -> TableError:
    return TableError(f"is a damaged workbook ({quote(str(error))}); save the table as CSV")


def _chosen(sheets: Sequence[Any], options: TableOptions) -> str:
    """The sheet that is named, or else the only one that looks like a log."""
    names = [sheet.title for sheet in sheets]
    if (given := options.sheet) is not None:
        for number, name in enumerate(names, 1):
            if given.casefold() == name.casefold() or (given == str(number) and given not in names):
                return name
        raise TableError(f"{flag('sheet')} {given!r} is none of {', '.join(map(quote, names))}")
    shown, kinds = [sheet for sheet in sheets if sheet.sheet_state == "visible"], {}
    for sheet in shown if len(shown) > 1 else ():
        with suppress(TableError):
            roles = {each.role[0] for each in _layout(sheet, options).headings if each.role}
            kinds[sheet.title] = len(roles) > 1
    tables = [name for name in kinds if kinds[name] == max(kinds.values())]
    if len(tables := tables or [sheet.title for sheet in shown or sheets]) != 1:
        choices = ", ".join(map(quote, tables))
        raise TableError(f"the table could be on the sheets {choices}; choose with {flag('sheet')}")
    return tables[0]


def _require_results(results: Any, formulas: Any, is_stale: bool) -> None:
    """Programs store nothing for a formula's result, or 0."""
    unknown: defaultdict[int, list[Any]] = defaultdict(list)
    for row, written in islice(zip(_rows(results), _rows(formulas), strict=False), SAMPLE_LINES):
        for result, cell in zip(row, written, strict=False):
            is_empty = result.value is None and result.data_type == "n"
            if cell.data_type == "f" and (is_empty or (is_stale and result.value == 0)):
                unknown[cell.column].append(cell)
    # A lone one is a sum or a remark.
    if cells := next((cells for cells in unknown.values() if len(cells) > 1), None):
        raise TableError(
            f"{cells[0].coordinate} and the cells below hold formulas whose results were not "
            "saved; open it in a spreadsheet, recalculate, and save it again"
        )


def _layout(sheet: Any, options: TableOptions) -> Layout:
    with closing(_rows(sheet)) as rows:
        first = [*islice(rows, SAMPLE_LINES)]
    # A CSV file that was opened with the wrong separator has its lines in the first column.
    is_split = any(cell.value is not None for row in first for cell in row[1:])
    return find_layout(partial(_lines, sheet, is_split), "," if is_split else options.separator)


def _rows(sheet: Any) -> Generator[Sequence[Any], None, None]:
    sheet.reset_dimensions()  # many programs state them wrongly
    rows: Iterator[Sequence[Any]] = sheet.iter_rows()
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                row = next(rows, None)
        except Exception as error:
            raise _damaged(error) from None
        if row is None:
            return
        yield row[:_MOST_COLUMNS]


def _lines(sheet: Any, is_split: bool, _: Progress | None) -> Generator[str, None, None]:
    """As a spreadsheet saves them: an empty cell at the end of a row is still a cell."""
    width = 0
    for row in _rows(sheet):
        cells = [_text(cell) for cell in row]
        width = max(width, len(cells))
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(cells + [""] * (width - len(cells)))
        yield line.getvalue() if is_split else "".join(cells[:1]) + "\n"


def _text(cell: Any) -> str:
    """With all its digits, whatever the cell shows."""
    value = cell.value
    if isinstance(value, datetime):
        is_day = value.time() == time() and "h" not in cell.number_format.lower()
        return (value.date() if is_day else value).isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, int | float) and cell.number_format.endswith(("0%", "#%", "0 %")):
        return f"{100 * value:.15g}%"
    return "" if value is None else str(value).replace("\r", "").replace("\n", " ")
