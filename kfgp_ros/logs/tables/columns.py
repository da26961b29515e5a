"""A column's cells, the ways to name it, and which column plays which role."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from enum import Enum
from itertools import pairwise
from typing import Any

from kfgp_ros.logs.tables.dates import CLOCK, is_epoch, is_real_date, looks_like_date, tidy_date
from kfgp_ros.logs.tables.errors import TableError, flag
from kfgp_ros.logs.tables.headings import COUNTERS, Heading
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import SECONDS, looks_like_number, readings, unit_key
from kfgp_ros.logs.tables.options import NO_TIME, TableOptions
from kfgp_ros.logs.tables.text import Row

AXES = ("x", "y", "lon", "lat", "z")

_QUANTITY_LABELS = {"variable", "parameter", "quantity", "unit", "units"}
_STATES = {"status", "flag", "flags", "mode", "state"}
_FIX_FLAGS = {"fixtype", "gpsfixtype", "gpsfit", "latlonvalid", "xyvalid"}
_FEWEST_TO_BE_CONSTANT = 10
_MOST_LISTED = 300


class Purpose(Enum):
    """What a table is read for, as the roles that it may fill beside the time."""

    SAMPLES = (*AXES, "value", "variance", "source")
    READINGS = ("value", "variance", "source")
    TRACK = (*AXES, "source")
    POINTS = AXES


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
        raise TableError(f"{flag(role)} {name!r} fits columns {numbers}; give the number")
    if not matches:
        raise TableError(
            f"{flag(role)} {name!r} is none of {listed(headings)}{_perhaps(headings, wanted)}"
        )
    return matches[0]


def suits(layout: Layout, column: str | int | None) -> bool:
    """Whether another file's flag names a column here. Under a header, its number would not."""
    if column is None or (str(column).isdecimal() and layout.header_line):
        return False
    try:
        named_heading(layout.headings, "", str(column))
    except TableError:
        return False
    return True


def _perhaps(headings: Sequence[Heading], wanted: Heading) -> str:
    close = get_close_matches(wanted.key, [heading.key for heading in headings], cutoff=0.8)
    alike = [one for one in headings if one.key in close or wanted.key in one.words]
    return f"; perhaps {listed(alike)}" if alike else ""


def listed(headings: Sequence[Heading], most: int = _MOST_LISTED) -> str:
    rest = f" and {len(headings) - most:,} more" if len(headings) > most else ""
    return ", ".join(heading.label for heading in headings[:most]) + rest


def _spelled_alike(heading: Heading, wanted: Heading) -> bool:
    same_unit = wanted.unit.casefold() in ("", heading.unit.casefold())
    return bool(wanted.key) and heading.key == wanted.key and same_unit


def _cells(rows: Sequence[Row], index: int) -> list[str]:
    return [cells[index] if index < len(cells) else "" for _, cells in rows]


def choose_columns(
    layout: Layout, options: TableOptions, purpose: Purpose, dated: bool | None = None
) -> dict[str, Column]:
    """The columns by role. `dated` is the kind of time that is wanted, if a file has both."""
    given = {role: getattr(options, role) for role in ("time", "date", *purpose.value)}
    if layout.header_line is None and purpose in (Purpose.READINGS, Purpose.TRACK):
        given |= _by_place(layout, given, options.dimension)
    if is_untimed := given["time"] == NO_TIME:
        if purpose is not Purpose.SAMPLES:
            raise TableError(f"a track is joined by time, so {flag('time')} cannot be {NO_TIME}")
        given["time"] = None
    chooser = _Chooser(layout, given)
    timeless = purpose is Purpose.POINTS or (purpose is Purpose.SAMPLES and options.steady)
    advice = f". For a field that never changes, give {flag('time')} {NO_TIME}"
    advice *= purpose is Purpose.SAMPLES
    columns = {} if is_untimed else chooser.time(not timeless, dated, advice)
    if "x" in given:
        columns |= chooser.position(options)
        if purpose is not Purpose.POINTS:
            columns |= chooser.fix("lat" in columns)
    extras = {role: chooser.find(role) for role in ("source", "variance") if role in given}
    if "value" in given:
        columns["value"] = Column(chooser.value())
    return columns | {role: Column(heading) for role, heading in extras.items() if heading}


def _by_place(layout: Layout, given: dict[str, Any], dimension: int | None) -> dict[str, int]:
    """A stream without a header has its time first; a track then has x, y and z."""
    if given["time"] not in (None, 1, "1") or "1" in (str(given[role]) for role in list(given)[1:]):
        return {}
    rest = [heading for heading in layout.headings[1:] if layout.examples(heading)]
    if "x" not in given or len(rest) > 3 or any(given[axis] for axis in AXES):
        return {"time": 1}
    if len(rest) > 1 and all(_could_be_degrees(layout.examples(heading)) for heading in rest[:2]):
        raise TableError(
            "has no header, and columns 2 and 3 could be degrees; give their numbers with "
            f"{flag('lat')} and {flag('lon')}, or {flag('x')} and {flag('y')}"
        )
    numbers = [heading.index + 1 for heading in rest[:dimension]]
    return {"time": 1, **dict(zip("xyz", numbers, strict=False))}


def _could_be_degrees(cells: list[str]) -> bool:
    numbers = [number for cell in cells for number in [*readings(cell).values()][:1] if number]
    return not numbers or max(numbers) - min(numbers) < min(2, *map(abs, numbers)) / 2


class _Chooser:
    def __init__(self, layout: Layout, given: dict[str, str | int | None]) -> None:
        self._layout, self._roles = layout, set(given)
        self._given: dict[str, Heading] = {}
        self._loose: dict[str, list[Heading]] = {}
        self._free = list(layout.headings)
        for role, name in given.items():
            if name is not None:
                if layout.unmatched and not str(name).isdecimal():
                    self.require(role)
                heading = named_heading(layout.headings, role, str(name))
                # A position may be the value too, as when mapping the altitude.
                if heading not in self._free and role != "value":
                    raise TableError(f"{flag(role)} names {heading.label}, which has another role")
                self._given[role] = self._take(heading)

    def find(self, role: str) -> Heading | None:
        if role in self._given:
            return self._given[role]
        candidates = self._candidates(role)
        if len(candidates) > 1:
            raise TableError(f"the {role} could be {listed(candidates)}; choose with {flag(role)}")
        return self._take(candidates[0]) if candidates else None

    def require(self, role: str, advice: str = "") -> Heading:
        if heading := self.find(role):
            return heading
        if self._layout.header_line is None:
            is_narrow = len(self._layout.headings) == 2 and "x" in self._roles
            raise TableError(
                f"{self._layout.unmatched or 'has no header'}; "
                + "name every column, or " * bool(self._layout.unmatched)
                + f"give the column's number, from 1, with {flag(role)}"
                + ". If the positions are in another file, give it with --track" * is_narrow
            )
        raise TableError(
            f"no {role} column among {listed(self._layout.headings)}; "
            f"name it with {flag(role)}{advice}"
        )

    def time(self, required: bool, dated: bool | None, advice: str) -> dict[str, Column]:
        fractions = self._take_nanoseconds()
        if "time" not in self._given and (settled := self._best_clock(dated)):
            self._given["time"] = self._take(settled)
        time = self.find("time")
        if time in fractions:
            return {"time": Column(time, fractions[time], nanoseconds=True)}
        if time and self._lacks_hours(time):
            whole = [
                one for one in self._free if self._has_hours(one) and "time" not in self._given
            ]
            if len(whole) > 1:
                raise TableError(
                    f"{time.label} has lost its hours, so the time could be {listed(whole)}; "
                    f"choose with {flag('time')}"
                )
            if not whole:
                return {"time": Column(time)}
            time = self._take(whole[0])
        examples = self._layout.examples(time) if time else []
        clock = _mostly([bool(CLOCK.match(tidy_date(cell))) for cell in examples])
        if time is None:
            time = self.find("date") or (self.require("time", advice) if required else None)
        elif (clock or "date" in self._given) and (date := self.find("date")):
            return {"time": Column(date, time)}
        elif "time" not in self._given and self._has("date") and not any(map(_is_dated, examples)):
            rivals = [time, *self._candidates("date")]
            raise TableError(f"the time could be {listed(rivals)}; choose with {flag('time')}")
        return {"time": Column(time)} if time else {}

    def position(self, options: TableOptions) -> dict[str, Column]:
        dimension = options.dimension
        if self._is_geodetic(options):
            columns = {role: self._angle(role) for role in ("lon", "lat")}
        else:
            columns = {
                "x": Column(
                    self.require("x", f", or use {flag('lat')} and {flag('lon')}, or give --track")
                )
            }
            wanted = dimension > 1 if dimension else "z" in self._given or self._has("y")
            if wanted:
                columns["y"] = Column(self.require("y"))
        if dimension == 3 or (dimension is None and len(columns) == 2 and self._has("z")):
            self._loosen("z")
            columns["z"] = Column(self.require("z"))
        for role in AXES:
            if role in self._given and role not in columns:
                raise TableError(f"{flag(role)} has no place in a {len(columns)}-dimensional model")
        return columns

    def fix(self, is_geodetic: bool) -> dict[str, Column]:
        """The column that says whether the position is valid, if there is one."""
        for heading in self._free:
            if heading.key in _FIX_FLAGS and is_geodetic != (heading.key == "xyvalid"):
                return {"fix": Column(self._take(heading))}
        return {}

    def value(self) -> Heading:
        if "value" in self._given:
            return self._given["value"]
        for heading in self._free:
            if heading.key in _QUANTITY_LABELS and len(set(self._layout.examples(heading))) > 1:
                raise TableError(
                    f"{heading.label} changes from row to row, so the values are of several "
                    f"kinds; keep one kind, or insist with {flag('value')}"
                )
        if named := self.find("value"):
            return named
        candidates = [heading for heading in self._free if self._could_be_value(heading)]
        if len(telling := [one for one in candidates if not self._is_idle(one)]) == 1:
            return telling[0]
        if len(candidates) > 1:
            raise TableError(
                f"the value could be {listed(candidates)}; choose with {flag('value')}"
            )
        return candidates[0] if candidates else self.require("value")

    def _is_idle(self, heading: Heading) -> bool:
        """Whether it never changes. In a long file a sensor may yet, so its name must say so."""
        cells = self._layout.examples(heading)
        is_constant = len(cells) >= _FEWEST_TO_BE_CONSTANT and len(set(cells)) == 1
        return is_constant and (not self._layout.long or not _STATES.isdisjoint(heading.words))

    def _best_clock(self, dated: bool | None) -> Heading | None:
        """The format's own; or, among several, the only one with dates, or the only one without."""
        layout, candidates = self._layout, self._candidates("time")
        with_dates = [heading for heading in candidates if holds_dates(layout, heading)]
        if layout.clock is not None and layout.headings[layout.clock] in self._free:
            own = layout.headings[layout.clock]
            lacks_dates = dated and layout.time_origin is None and own not in with_dates
            return with_dates[0] if lacks_dates and with_dates else own
        fitting = [heading for heading in candidates if (heading in with_dates) != (dated is False)]
        is_only = len(candidates) > 1 and len(fitting) == 1
        # A column that never changes may be the flight's start.
        return fitting[0] if is_only and len(set(layout.examples(fitting[0]))) > 1 else None

    def _lacks_hours(self, heading: Heading) -> bool:
        """A spreadsheet shows a time with a fraction as 35:00.4, and saves what it shows."""
        cells = self._layout.examples(heading)
        return _mostly([bool(re.fullmatch(r"[0-5]\d:\d\d[.,]\d", cell)) for cell in cells])

    def _has_hours(self, heading: Heading) -> bool:
        cells = self._layout.examples(heading)
        return len(set(cells)) > 1 and _mostly([cell.count(":") > 1 for cell in cells])

    def _loosen(self, role: str) -> None:
        """Failing all known names, those that only mention the role."""
        if not self._has(role):
            self._loose[role] = [heading for heading in self._free if heading.mentions(role)]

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
        if not self._has("x"):
            self._loosen("lat")
            self._loosen("lon")
        if self._given.keys() & {"lat", "lon"}:
            return True
        angles, lengths = self._candidates("lat") + self._candidates("lon"), self._candidates("x")
        if angles and lengths and options.datum is None:
            raise TableError(
                f"the position could come from {listed(lengths)} or from {listed(angles)}; "
                f"choose with {flag('x')} or {flag('lat')}"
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
        return usual or [one for one in others if plausible(one)] or self._loose.get(role, [])

    def _could_be_source(self, heading: Heading) -> bool:
        """An `id` may count rows, and a `sensor` may hold readings."""
        cells = self._layout.examples(heading)
        if not any(map(looks_like_number, cells)):
            return bool(cells)
        return all(cell.isdigit() for cell in cells) and 2 * len(set(cells)) <= len(cells)

    def _could_be_value(self, heading: Heading) -> bool:
        counter = heading.key in COUNTERS or (not heading.text and self._layout.header_line)
        is_clock = self._layout.time_origin is not None and unit_key(heading.unit) in SECONDS
        if counter or is_clock or (heading.role and heading.key not in ("sensor", "t")):
            return False
        # A sensor that is still warming up has no examples, but is a candidate all the same.
        cells = self._layout.examples(heading)
        return _mostly([looks_like_number(cell) for cell in cells]) if cells else self._layout.long

    def _take(self, heading: Heading) -> Heading:
        self._free = [other for other in self._free if other != heading]
        return heading


def holds_dates(layout: Layout, heading: Heading) -> bool:
    """Whether a column has dates, or counts that can only be since 1970."""
    unit = unit_key(heading.unit or heading.implied_unit)
    scales = [SECONDS[unit]] if unit in SECONDS else [1, 1e-3, 1e-6, 1e-9]
    return any(
        (not cell.isdigit() and is_real_date(tidy_date(cell)))
        or any(is_epoch(count * scale) for count in readings(cell).values() for scale in scales)
        for cell in layout.examples(heading)[-20:]
    )


def _is_dated(cell: str) -> bool:
    """Whether a time holds its own date, as text or as a count since 1970."""
    return looks_like_date(cell) or any(number > 1e8 for number in readings(cell).values())


def _mostly(votes: list[bool]) -> bool:
    return 2 * sum(votes) > len(votes)
