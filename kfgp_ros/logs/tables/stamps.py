"""Readers for columns of dates and of times of day."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables import dates
from kfgp_ros.logs.tables.errors import TableError, quote
from kfgp_ros.logs.tables.units import SECONDS
from kfgp_ros.logs.tables.zones import parse_zone, to_utc

DAY = 86400


class TimeReader:
    """Reads cells chunk by chunk, then `finish` settles what only the whole column shows."""

    meaning = ""
    dated = False
    zone_assumed = False
    calendar_unit = ""  # months or years, which stay as they are

    def __call__(self, cells: Sequence[str], lines: Sequence[int]) -> NDArray[np.float64]:
        return np.fromiter(map(self._read, cells, lines), float, len(cells))

    def finish(self, times: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        """Convert the column to seconds in place, or refuse it."""

    def strays(self, times: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which of the finished times cannot be on the same clock as the rest."""
        return np.zeros(len(times), bool)

    def _read(self, cell: str, line: int) -> float:
        raise NotImplementedError


class DateReader(TimeReader):
    dated = True

    def __init__(self, order: str | None, zone: str | None) -> None:
        self._order = order
        self._zone = parse_zone(zone) if zone else None
        self._zoned: bool | None = None

    def finish(self, times: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        self.zone_assumed = self._zoned is False
        self.meaning = "dates" + (f", {self._order}" if self._order else "")
        if self._zone or self.zone_assumed:
            self.meaning += f", taken as {self._zone or 'UTC'} unless they state a zone"

    def _read(self, cell: str, line: int) -> float:
        found = dates.STAMP.fullmatch(cell) or dates.STAMP.fullmatch(dates.tidy_date(cell))
        if not found:
            return math.nan
        day, hour, minute, second, half, zone = found.groups()
        seconds = DAY * self._day(day, line) + _time_of_day(hour, minute, second, half)
        if math.isnan(seconds):
            return seconds
        if self._zone is None and self._zoned is not bool(zone):
            if self._zoned is not None:
                raise TableError(
                    f"of {quote(cell)} and the times above it, only some state their zone; "
                    "give that of the others with --time-zone",
                    line,
                )
            self._zoned = bool(zone)
        if zone or self._zone is None:
            return seconds - dates.offset_seconds(zone or "Z")
        return to_utc(seconds, self._zone, line)

    def _day(self, text: str, line: int) -> float:
        days = dates.day_readings(text)
        if self._order in days:
            return days[self._order]
        if self._order and list(days) != ["ymd"]:
            return math.nan
        if len(set(days.values())) > 1:
            choices = " or ".join(f"--date-order {order}" for order in days)
            raise TableError(f"{quote(text)} can be read as several dates; give {choices}", line)
        return next(iter(days.values()), math.nan)


class ClockReader(TimeReader):
    meaning = "times of day, as seconds since midnight"

    def __init__(self, first_field: str | None) -> None:
        self._first_field = SECONDS.get(first_field or "")

    def finish(self, times: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        order = np.argsort(times)
        gaps = np.flatnonzero(np.diff(times[order]) > DAY / 2)
        if gaps.size and self._first_field is None:
            raise TableError(
                "the times of day seem to pass midnight; name a column of dates with --date, "
                "or give --time-unit h to read them as one day",
                int(lines[order[0]]),
            )

    def _read(self, cell: str, line: int) -> float:
        found = dates.CLOCK.fullmatch(dates.tidy_date(cell))
        if not found:
            return math.nan
        first, second, third, decimals, half = found.groups()
        fraction = float("0." + decimals[1:]) if decimals else 0.0
        if third or half or (self._first_field == 3600 and not decimals):
            return dates.clock_seconds(int(first), int(second), int(third or 0) + fraction, half)
        if decimals or self._first_field == 60:
            return dates.clock_seconds(0, int(first), int(second) + fraction, None)
        raise TableError(
            f"{quote(cell)} starts with hours (--time-unit h) or minutes (--time-unit min); "
            "give one",
            line,
        )


def is_real_date(cell: str) -> bool:
    found = dates.STAMP.fullmatch(cell)
    if not found or not dates.day_readings(found["day"]) or re.match(r"(?!19|20)\d{8}", cell):
        return False
    return not math.isnan(_time_of_day(*found.group("hour", "minute", "second", "half")))


def _time_of_day(hour: str | None, minute: str, second: str | None, half: str | None) -> float:
    if hour is None:
        return 0.0
    hours, minutes, seconds = int(hour), int(minute), float((second or "0").replace(",", "."))
    total = dates.clock_seconds(hours, minutes, seconds, half)
    return total if minutes < 60 and seconds < 61 and total <= DAY else math.nan
