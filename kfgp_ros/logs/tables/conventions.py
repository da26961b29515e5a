"""The decimal mark and the order of dates, from the first cells that leave no doubt.

That proof may stand anywhere in the file, so these read ahead until they find it.
"""

from collections.abc import Mapping

from kfgp_ros.logs.tables.columns import Column
from kfgp_ros.logs.tables.dates import DATE_ORDERS, STAMP, day_readings, tidy_date
from kfgp_ros.logs.tables.errors import TableError, quote
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import readings

_Proofs = dict[str, tuple[int, str]]  # per decimal mark, a line and the cell there that needs it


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
                    "give --date-order",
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
            "give --decimal point or --decimal comma",
            line,
        )
    return next(iter(proof), None)
