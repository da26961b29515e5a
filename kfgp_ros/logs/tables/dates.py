"""Dates and times of day: their text, their zone, and the readers of whole columns."""

import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables.errors import TableError, flag, quote
from kfgp_ros.logs.tables.numbers import SECONDS

DATE_ORDERS = ("dmy", "mdy", "ymd")
SPREADSHEET_EPOCH = date(1899, 12, 30)
OFFSET = r"Z|UTC|GMT|(?:UTC|GMT)?[-+](?:[01]?\d|2[0-3])(?::?[0-5]\d)?"

_MONTHS = "january february march april may june july august september october november december"
_DAY = (
    r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{8}"
    r"|\d{1,4}[-/. ]*[a-z]{3,9}[-/., ]+\d{1,4}|[a-z]{3,9}[-/. ]+\d\d?[-/, ]+\d{2,4}"
)
_CLOCK = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))? ?(?P<half>[AP]M)?"
STAMP = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?P<day>{_DAY})"
    rf"(?:(?:T|_|,? +){_CLOCK} ?(?P<zone>{OFFSET})?)?",
    re.IGNORECASE,
)
CLOCK = re.compile(
    r"(\d+):([0-5]\d)(?::([0-5]\d))?([.,]\d+)? ?([AP]M)?(?:Z|UTC|GMT)?", re.IGNORECASE
)
COMPACT = re.compile(r"((?:19|20)\d{6})(?:[T_ ]?(\d\d)(\d\d)?(\d\d(?:\.\d+)?)?(Z?))?")

DAY = 86400
EPOCH_SECONDS = (9.4e8, 4.1e9)  # 2000 to 2100


def is_epoch(seconds: float) -> bool:
    return EPOCH_SECONDS[0] <= seconds <= EPOCH_SECONDS[1]


def looks_like_date(cell: str) -> bool:
    cell = tidy_date(cell)
    return bool(STAMP.fullmatch(cell) or CLOCK.fullmatch(cell))


def tidy_date(cell: str) -> str:
    """Without odd blanks, and with 20240131T1200 and 45322 12:00 in a form that `STAMP` reads."""
    cell = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip()[:80]
    if ":" not in cell and (found := COMPACT.fullmatch(cell)) and found[2]:
        return f"{found[1]}T{found[2]}:{found[3] or '00'}:{found[4] or '00'}{found[5]}"
    if found := re.fullmatch(r"(\d{5})( \d\d?:.*)", cell):
        return f"{SPREADSHEET_EPOCH + timedelta(int(found[1]))}{found[2]}"
    return cell


@lru_cache(maxsize=1024)
def day_readings(text: str) -> dict[str, int]:
    """Days since 1970 under each order of day, month and year that makes a real date of it."""
    fields = re.findall(r"\d+|[a-z]+", text.lower())
    if len(fields) == 1:
        fields = [text[:4], text[4:6], text[6:]]
    days = {}
    for order in DATE_ORDERS:
        named = dict(zip(order, fields, strict=False))
        if len(named["y"]) in (2, 4) and len(named["d"]) <= 2:
            with suppress(ValueError):
                day = date(_year(named["y"]), _month(named["m"]), int(named["d"]))
                days[order] = (day - date(1970, 1, 1)).days
    return days


def clock_seconds(hour: int, minute: int, second: float, half: str | None) -> float:
    """Seconds since midnight; `half` is AM, PM or None."""
    if half:
        hour = hour % 12 + (12 if half.upper() == "PM" else 0)
    return 3600 * hour + 60 * minute + second


@lru_cache(maxsize=64)
def offset_seconds(zone: str) -> int:
    """How far ahead of UTC a zone written as `OFFSET` is."""
    found = re.search(r"([-+])(\d\d??):?(\d\d)?$", zone)
    if not found:
        return 0
    return (3600 * int(found[2]) + 60 * int(found[3] or 0)) * (-1 if found[1] == "-" else 1)


def _year(text: str) -> int:
    year = int(text)
    return year if len(text) == 4 else year + (2000 if year < 69 else 1900)


def _month(text: str) -> int:
    names = enumerate(_MONTHS.split(), 1)
    return next((number for number, name in names if name.startswith(text)), None) or int(text)


def parse_zone(name: str) -> tzinfo:
    if re.fullmatch(OFFSET, name, re.IGNORECASE):
        return timezone(timedelta(seconds=offset_seconds(name)), name)
    try:
        return ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        raise ValueError(
            f"{flag('time_zone')} must be UTC, an offset such as +02:00 or a name such as "
            f"Europe/Paris, not {name!r}"
        ) from None


def to_utc(seconds: float, zone: tzinfo, line: int) -> float:
    """Both count from 1970. A time that the zone skips or has twice is refused."""
    local, offset = _offset(seconds // 60, zone)
    if offset is None:
        raise TableError(
            f"{local:%Y-%m-%d %H:%M} falls in a change of the clocks in {zone}; "
            f"give {flag('time_zone')} as an offset",
            line,
        )
    return seconds - offset


@lru_cache(maxsize=1024)
def _offset(minute: float, zone: tzinfo) -> tuple[datetime, float | None]:
    try:
        local = datetime(1970, 1, 1, tzinfo=zone) + timedelta(minutes=minute)
    except OverflowError:
        raise TableError(
            f"a time lies outside the years 1 to 9999; check {flag('time_unit')}"
        ) from None
    offset = local.utcoffset() or timedelta()
    return local, offset.total_seconds() if offset == local.replace(fold=1).utcoffset() else None


class TimeReader:
    """Reads cells chunk by chunk, then `finish` settles what only the whole column shows."""

    meaning = ""
    dated = False
    zone_assumed = False
    warning = ""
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
        found = STAMP.fullmatch(cell) or STAMP.fullmatch(tidy_date(cell))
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
                    f"give that of the others with {flag('time_zone')}",
                    line,
                )
            self._zoned = bool(zone)
        if zone or self._zone is None:
            return seconds - offset_seconds(zone or "Z")
        return to_utc(seconds, self._zone, line)

    def _day(self, text: str, line: int) -> float:
        days = day_readings(text)
        if self._order in days:
            return days[self._order]
        if self._order and list(days) != ["ymd"]:
            return math.nan
        if len(set(days.values())) > 1:
            choices = " or ".join(f"{flag('date_order')} {order}" for order in days)
            raise TableError(f"{quote(text)} can be read as several dates; give {choices}", line)
        return next(iter(days.values()), math.nan)


class ClockReader(TimeReader):
    meaning = "times of day, as seconds since midnight"
    _lacks_hours = False

    def __init__(self, first_field: str | None) -> None:
        self._first_field = SECONDS.get(first_field or "")

    def finish(self, times: NDArray[np.float64], lines: NDArray[np.int64]) -> None:
        if self._lacks_hours and (wraps := np.diff(times) < -3000).any() and times.max() < 3600:
            raise TableError(
                "the times have lost their hours, as when a spreadsheet saves them, and start "
                "again here; in the original, format them as hh:mm:ss.0 and save it anew",
                int(lines[wraps.argmax() + 1]),
            )
        order = np.argsort(times)
        gaps = np.flatnonzero(np.diff(times[order]) > DAY / 2)
        if gaps.size and self._first_field is None:
            raise TableError(
                f"the times of day seem to pass midnight; name a column of dates with "
                f"{flag('date')}, or give {flag('time_unit')} h to read them as one day",
                int(lines[order[0]]),
            )

    def _read(self, cell: str, line: int) -> float:
        found = CLOCK.fullmatch(tidy_date(cell))
        if not found:
            return math.nan
        first, second, third, decimals, half = found.groups()
        fraction = float("0." + decimals[1:]) if decimals else 0.0
        if third or half or (self._first_field == 3600 and not decimals):
            return clock_seconds(int(first), int(second), int(third or 0) + fraction, half)
        if decimals or self._first_field == 60:
            self._lacks_hours = self._first_field is None
            return clock_seconds(0, int(first), int(second) + fraction, None)
        raise TableError(
            f"{quote(cell)} starts with hours ({flag('time_unit')} h) "
            f"or minutes ({flag('time_unit')} min); give one",
            line,
        )


def is_real_date(cell: str) -> bool:
    found = STAMP.fullmatch(cell)
    if not found or not day_readings(found["day"]) or re.match(r"(?!19|20)\d{8}", cell):
        return False
    return not math.isnan(_time_of_day(*found.group("hour", "minute", "second", "half")))


def _time_of_day(hour: str | None, minute: str, second: str | None, half: str | None) -> float:
    if hour is None:
        return 0.0
    hours, minutes, seconds = int(hour), int(minute), float((second or "0").replace(",", "."))
    total = clock_seconds(hours, minutes, seconds, half)
    return total if minutes < 60 and seconds < 61 and total <= DAY else math.nan
