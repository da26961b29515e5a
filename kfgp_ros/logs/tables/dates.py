"""Dates and times of day as text."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache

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
