"""A column of times in seconds, whether it holds counts, dates or times of day."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables import dates
from kfgp_ros.logs.tables.columns import Column
from kfgp_ros.logs.tables.dates import (
    DAY,
    EPOCH_SECONDS,
    ClockReader,
    DateReader,
    TimeReader,
    is_epoch,
    is_real_date,
    parse_zone,
    to_utc,
)
from kfgp_ros.logs.tables.errors import TableError, flag
from kfgp_ros.logs.tables.fields import find_date_order, stated_scale, stated_unit
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import CALENDAR_UNITS, SECONDS, NumberReader, is_missing, unit_key
from kfgp_ros.logs.tables.options import SPREADSHEET_DAYS, TableOptions

_SAMPLE = 1000
_LONG_STEP = 50
_UNSET_SECONDS = 1e7
_SPREADSHEET_DAYS = (36526, 54789)  # 2000 to 2050


def time_reader(
    layout: Layout, column: Column, options: TableOptions, mark: str | None
) -> TimeReader:
    cells = [cell for cell in column.cells(layout.sample) if not is_missing(cell)]
    tidy = [dates.tidy_date(cell) for cell in cells]
    unit = stated_unit(layout, column, (*SECONDS, *CALENDAR_UNITS))
    unit = unit or ("" if options.time_unit else column.heading.implied_unit)
    zone = _zone_in_heading(column) or options.time_zone
    stamps = sum(map(is_real_date, tidy))
    if all(cell.strip().isdigit() for cell in cells):  # 20240131 is a date unless said otherwise
        counts = stamps < len(cells) or options.time_unit or unit_key(unit) in SECONDS
        stamps = 0 if counts else stamps
    if 2 * stamps > len(cells) or (column.partner and not column.nanoseconds):
        return DateReader(options.date_order or find_date_order(layout, column), zone)
    if 2 * sum(bool(dates.CLOCK.fullmatch(cell)) for cell in tidy) > len(cells):
        return ClockReader(options.time_unit)
    return _Counts(column, unit, options.time_unit, zone, mark, layout.time_origin)


class _Counts(TimeReader):
    def __init__(
        self,
        column: Column,
        unit: str,
        given: str | None,
        zone: str | None,
        mark: str | None,
        origin: float | None,
    ) -> None:
        self._zone, self._origin, self._heading = zone, origin, column.heading
        self._numbers = NumberReader(mark, unit)
        self._unit = given or unit_key(unit)
        if self._unit not in (*CALENDAR_UNITS, SPREADSHEET_DAYS):
            stated_scale(column, unit, SECONDS, given, "time_unit")

    def __call__(self, cells: Sequence[str], lines: Sequence[int]) -> NDArray[np.float64]:
        counts = self._numbers(cells, lines)
        counts[np.isin(counts, [code for code, _ in self._heading.codes])] = np.nan
        return counts * self._heading.factor

    def finish(self, times: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        if self._unit in CALENDAR_UNITS:
            self.calendar_unit = self._unit.rstrip("s") + "s"
            self.meaning = f"plain numbers, so time scales are in {self.calendar_unit} too"
            return
        if self._unit == SPREADSHEET_DAYS:
            times -= (date(1970, 1, 1) - dates.SPREADSHEET_EPOCH).days
            times *= DAY
            if self._zone:
                zones = repeat(parse_zone(self._zone))
                times[:] = np.fromiter(map(to_utc, times, zones, lines), float, len(times))
            self.meaning = f"spreadsheet dates, taken as {self._zone or 'UTC'}"
            self.dated, self.zone_assumed = True, not self._zone
            return
        unit = self._unit or _unit_by_size(times, int(lines[0]))
        # Dividing by 1000 is exact where multiplying by 0.001 is not.
        times /= round(1 / SECONDS[unit]) if SECONDS[unit] < 1 else 1
        times *= max(SECONDS[unit], 1)
        self.dated = is_epoch(float(np.median(times)))
        self.meaning = f"{'in' if self._unit else 'taken as'} {unit}" + " since 1970" * self.dated
        if self._origin is not None and not self.dated:
            times += self._origin
            start = datetime(1970, 1, 1) + timedelta(seconds=round(self._origin))
            self.dated, self.meaning = True, f"{self.meaning} since {start} UTC"
        elif not (self._unit or self.dated):
            self.warning = _doubt(times)

    def strays(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """A clock counts from 0 until it is set, and a joined file may change to milliseconds."""
        if (
            not self.dated
            or self._origin is not None
            or np.any((times > _UNSET_SECONDS) & (times < EPOCH_SECONDS[0]))
        ):
            return super().strays(times)
        return (times <= _UNSET_SECONDS) | (times > 100 * EPOCH_SECONDS[0])


def _unit_by_size(times: NDArray[np.float64], line: int) -> str:
    middle = float(np.median(times))
    for unit in ("s", "ms", "us", "ns"):
        if is_epoch(middle * SECONDS[unit]):
            return unit
    if abs(middle) > EPOCH_SECONDS[1]:
        raise TableError(
            f"the time {times[0]:.15g} is too large for seconds; give {flag('time_unit')}", line
        )
    if _SPREADSHEET_DAYS[0] <= times.min() and times.max() <= _SPREADSHEET_DAYS[1]:
        raise TableError(
            f"the time {times[0]:.15g} could be in seconds or a spreadsheet's date; "
            f"give {flag('time_unit')} s or {flag('time_unit')} spreadsheet",
            line,
        )
    return "s"


def _doubt(times: NDArray[np.float64]) -> str:
    """Seconds are unlikely for whole numbers that are far apart, but not by whole minutes."""
    first = np.unique(times[:_SAMPLE])
    step = float(np.median(np.diff(first))) if len(first) > 2 else 0.0
    if step < _LONG_STEP or not step % 60 or np.any(first % 1):
        return ""
    return (
        f"its times have no unit and are taken as seconds, so rows are {step:,.0f} s apart; "
        f"if they count ms or µs, give {flag('time_unit')}"
    )


def _zone_in_heading(column: Column) -> str | None:
    heading = column.partner or column.heading
    if re.fullmatch(dates.OFFSET, heading.unit, re.IGNORECASE):
        return heading.unit
    return "UTC" if heading.words[-1:] == ["utc"] else None
