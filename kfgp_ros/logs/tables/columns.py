"""A column's cells, and the ways to name it."""

from collections.abc import Sequence
from dataclasses import dataclass

from kfgp_ros.logs.tables.errors import TableError
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.rows import Row

AXES = ("x", "y", "lon", "lat", "z")


@dataclass(frozen=True)
class Column:
    """A column, with the one that completes it: a time of day, nanoseconds or N/S."""

    heading: Heading
    partner: Heading | None = None
    nanoseconds: bool = False

    @property
    def label(self) -> str:
        return self.heading.label + (f" with {self.partner.label}" if self.partner else "")

    def cells(self, rows: Sequence[Row]) -> list[str]:
        cells = _cells(rows, self.heading.index)
        if self.partner is None:
            return cells
        pairs = zip(cells, _cells(rows, self.partner.index), strict=True)
        if self.nanoseconds:
            return [f"{whole.strip()}.{part.strip():0>9}" for whole, part in pairs]
        # An empty half must spoil the whole: a date without its time of day is not midnight.
        return [f"{first.strip()} {second.strip() or '?'}" for first, second in pairs]


def named_heading(headings: Sequence[Heading], role: str, name: str) -> Heading:
    """The column that a flag names: by its exact text, by number, or by a close spelling."""
    wanted = Heading.parse(0, name)
    matches = (
        [heading for heading in headings if heading.text and heading.text == wanted.text]
        or (headings[int(name) - 1 : int(name)] if name.isdecimal() and int(name) else [])
        or [heading for heading in headings if _spelled_alike(heading, wanted)]
    )
    if len(matches) > 1:
        numbers = " and ".join(str(heading.index + 1) for heading in matches)
        raise TableError(f"--{role} {name!r} fits columns {numbers}; give the number")
    if not matches:
        raise TableError(f"--{role} {name!r} is none of {listed(headings)}")
    return matches[0]


def listed(headings: Sequence[Heading]) -> str:
    return ", ".join(heading.label for heading in headings[:20]) + ", …" * (len(headings) > 20)


def _spelled_alike(heading: Heading, wanted: Heading) -> bool:
    same_unit = wanted.unit.casefold() in ("", heading.unit.casefold())
    return bool(wanted.key) and heading.key == wanted.key and same_unit


def _cells(rows: Sequence[Row], index: int) -> list[str]:
    return [cells[index] if index < len(cells) else "" for _, cells in rows]
