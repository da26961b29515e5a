"""A column's cells, the ways to name it, and which column plays which role."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from kfgp_ros.logs.tables.dates import CLOCK, looks_like_date, tidy_date
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import SECONDS, looks_like_number, readings
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.text import Row, TableError

AXES = ("x", "y", "lon", "lat", "z")

_COUNTERS = {"index", "idx", "id", "obs", "seq", "row", "n", "no", "unnamed0", "sample"}
_QUANTITY_LABELS = {"variable", "parameter", "quantity", "unit", "units"}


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


def choose_columns(layout: Layout, options: TableOptions, samples: bool) -> dict[str, Column]:
    """The columns by role. `samples` need a time and a value; mere points do not."""
    roles = ("time", "date", *AXES, *(("value", "variance", "source") if samples else ()))
    chooser = _Chooser(layout, {role: getattr(options, role) for role in roles})
    columns = chooser.time(required=samples) | chooser.position(options)
    if samples:
        extras = {role: chooser.find(role) for role in ("source", "variance")}
        columns["value"] = Column(chooser.value())
        columns |= {role: Column(heading) for role, heading in extras.items() if heading}
    return columns


class _Chooser:
    def __init__(self, layout: Layout, given: dict[str, str | int | None]) -> None:
        self._layout = layout
        self._given: dict[str, Heading] = {}
        self._free = list(layout.headings)
        for role, name in given.items():
            if name is not None:
                heading = named_heading(layout.headings, role, str(name))
                # A position may be the value too, as when mapping the altitude.
                if heading not in self._free and role != "value":
                    raise TableError(f"--{role} names {heading.label}, which has another role")
                self._given[role] = self._take(heading)

    def find(self, role: str) -> Heading | None:
        if role in self._given:
            return self._given[role]
        candidates = self._candidates(role)
        if len(candidates) > 1:
            raise TableError(f"the {role} could be {listed(candidates)}; choose with --{role}")
        return self._take(candidates[0]) if candidates else None

    def require(self, role: str, advice: str = "") -> Heading:
        if heading := self.find(role):
            return heading
        if self._layout.header_line is None:
            raise TableError(f"has no header; give the column's number, from 1, with --{role}")
        raise TableError(
            f"no {role} column among {listed(self._layout.headings)}; name it with --{role}{advice}"
        )

    def time(self, required: bool) -> dict[str, Column]:
        fractions = self._take_nanoseconds()
        time = self.find("time")
        if time in fractions:
            return {"time": Column(time, fractions[time], nanoseconds=True)}
        examples = self._layout.examples(time) if time else []
        clock = _mostly([bool(CLOCK.match(tidy_date(cell))) for cell in examples])
        if time is None:
            time = self.find("date") or (self.require("time") if required else None)
        elif (clock or "date" in self._given) and (date := self.find("date")):
            return {"time": Column(date, time)}
        elif "time" not in self._given and self._has("date") and not any(map(_is_dated, examples)):
            rivals = [time, *self._candidates("date")]
            raise TableError(f"the time could be {listed(rivals)}; choose with --time")
        return {"time": Column(time)} if time else {}

    def position(self, options: TableOptions) -> dict[str, Column]:
        dimension = options.dimension
        if self._is_geodetic(options):
            columns = {role: self._angle(role) for role in ("lon", "lat")}
        else:
            columns = {"x": Column(self.require("x", ", or use --lat and --lon"))}
            wanted = dimension > 1 if dimension else "z" in self._given or self._has("y")
            if wanted:
                columns["y"] = Column(self.require("y"))
        if dimension == 3 or (dimension is None and len(columns) == 2 and self._has("z")):
            columns["z"] = Column(self.require("z"))
        for role in AXES:
            if role in self._given and role not in columns:
                raise TableError(f"--{role} has no place in a {len(columns)}-dimensional model")
        return columns

    def value(self) -> Heading:
        if "value" in self._given:
            return self._given["value"]
        for heading in self._free:
            if heading.key in _QUANTITY_LABELS and len(set(self._layout.examples(heading))) > 1:
                raise TableError(
                    f"{heading.label} changes from row to row, so the values are of several "
                    "kinds; keep one kind, or insist with --value"
                )
        if named := self.find("value"):
            return named
        candidates = [heading for heading in self._free if self._could_be_value(heading)]
        if len(candidates) > 1:
            raise TableError(f"the value could be {listed(candidates)}; choose with --value")
        return candidates[0] if candidates else self.require("value")

    def _take_nanoseconds(self) -> dict[Heading, Heading]:
        """ROS saves a stamp as two columns: whole seconds, then nanoseconds."""
        return {
            first: self._take(second)
            for first, second in pairwise(self._layout.headings)
            if [SECONDS.get(one.unit or one.key) for one in (first, second)] == [1, 1e-9]
            and all(cell.isdigit() for cell in self._layout.examples(first))
            and all(len(cell) <= 9 for cell in self._layout.examples(second))
        }

    def _is_geodetic(self, options: TableOptions) -> bool:
        if options.dimension == 1 or self._given.keys() & {"x", "y"}:
            return False
        if self._given.keys() & {"lat", "lon"}:
            return True
        angles, lengths = self._candidates("lat") + self._candidates("lon"), self._candidates("x")
        if angles and lengths and options.datum is None:
            raise TableError(
                f"the position could come from {listed(lengths)} or from {listed(angles)}; "
                "choose with --x or --lat"
            )
        return bool(angles)

    def _angle(self, role: str) -> Column:
        heading = self.require(role)
        for beside in self._layout.headings[heading.index + 1 : heading.index + 2]:
            sides = {cell.upper() for cell in self._layout.examples(beside)}
            if sides and sides <= set("NS" if role == "lat" else "EW") and "wind" not in beside.key:
                return Column(heading, self._take(beside))
        return Column(heading)

    def _has(self, role: str) -> bool:
        return role in self._given or bool(self._candidates(role))

    def _candidates(self, role: str) -> list[Heading]:
        usual = [heading for heading in self._free if heading.role == (role, 0)]
        if role == "z":  # an empty altitude column is a flat log
            usual = [heading for heading in usual if self._layout.examples(heading)]
        others = [heading for heading in self._free if heading.role == (role, 1)]
        plausible = self._could_be_source if role == "source" else self._layout.examples
        return usual or [heading for heading in others if plausible(heading)]

    def _could_be_source(self, heading: Heading) -> bool:
        """An `id` may count rows, and a `sensor` may hold readings."""
        cells = self._layout.examples(heading)
        if not any(map(looks_like_number, cells)):
            return bool(cells)
        return all(cell.isdigit() for cell in cells) and 2 * len(set(cells)) <= len(cells)

    def _could_be_value(self, heading: Heading) -> bool:
        counter = heading.key in _COUNTERS or (not heading.text and self._layout.header_line)
        if counter or (heading.role and heading.key not in ("sensor", "t")):
            return False
        # A sensor that is still warming up has no examples, but is a candidate all the same.
        cells = self._layout.examples(heading)
        return _mostly([looks_like_number(cell) for cell in cells]) if cells else self._layout.long

    def _take(self, heading: Heading) -> Heading:
        self._free = [other for other in self._free if other != heading]
        return heading


def _is_dated(cell: str) -> bool:
    """Whether a time holds its own date, as text or as a count since 1970."""
    return looks_like_date(cell) or any(number > 1e8 for number in readings(cell).values())


def _mostly(votes: list[bool]) -> bool:
    return 2 * sum(votes) > len(votes)
