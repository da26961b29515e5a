"""What `--when` says: the last sample's time, the whole flight, or a moment."""

import math
from datetime import datetime, timedelta

from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables.dates import ClockReader, DateReader
from kfgp_ros.parameters.limits import MAX_TIME

LAST, FLIGHT = "last", "flight"
HELP = (
    f"{LAST}: the last sample's time (default); {FLIGHT}: each place over the whole flight; or a "
    "moment, mapped from all samples: 1200 on the log's clock, +60 after its start, or a date such "
    "as 2024-06-12T09:30:00Z"
)


def check(text: str) -> None:
    """Refuses a slip before the log is read."""
    if text not in (LAST, FLIGHT) and not any(letter.isdigit() for letter in text):
        raise _refusal(text)


def moment_of(text: str, log: Log, zone: str | None = None, order: str | None = None) -> float:
    """On the log's clock. Dates are read as in a table, with its `zone` and `order`."""
    try:
        time = float(text) + (log.times[0] if text.startswith("+") else 0)
    except ValueError:
        time = _from_calendar(text, log, zone, order)
    if not abs(time) <= MAX_TIME:
        raise _refusal(text)
    return float(time)


def describe_time(time: float, log: Log) -> str:
    return time_in_words(time, log.dated, log.time_unit)


def time_in_words(time: float, is_dated: bool, unit: str = "s") -> str:
    if is_dated and 0 <= time < 2e11:
        return f"{datetime(1970, 1, 1) + timedelta(seconds=round(float(time)))} UTC"
    return f"t = {time:.7g} {unit}"


def describe_span(log: Log) -> str:
    first, last = (describe_time(time, log) for time in log.times[[0, -1]])
    if not log.dated:
        return f"{first.removesuffix(f' {log.time_unit}')} to {last.removeprefix('t = ')}"
    return f"{first.removesuffix(' UTC')} to {last.removeprefix(first[:11])}"


def _from_calendar(text: str, log: Log, zone: str | None, order: str | None) -> float:
    time_of_day = ClockReader("h")([text], [0])[0]
    if not log.dated and not math.isnan(time_of_day):
        return time_of_day
    if not math.isnan(time_of_day):
        raise ValueError(f"--when {text} needs its date too; the log is of {describe_span(log)}")
    time = DateReader(order, zone)([text], [0])[0]
    if not (log.dated or math.isnan(time)):
        raise ValueError(f"--when is a date, but the log has times without: {describe_span(log)}")
    return time


def _refusal(text: str) -> ValueError:
    return ValueError(f"--when {text!r} must be {LAST}, {FLIGHT}, a number or a date")
