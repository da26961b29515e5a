"""From wall-clock time to UTC."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from kfgp_ros.logs.tables.dates import OFFSET, offset_seconds
from kfgp_ros.logs.tables.errors import TableError


def parse_zone(name: str) -> tzinfo:
    if re.fullmatch(OFFSET, name, re.IGNORECASE):
        return timezone(timedelta(seconds=offset_seconds(name)), name)
    try:
        return ZoneInfo(name)
    except (KeyError, OSError, ValueError):
        raise ValueError(
            "--time-zone must be UTC, an offset such as +02:00 or a name such as Europe/Paris, "
            f"not {name!r}"
        ) from None


def to_utc(seconds: float, zone: tzinfo, line: int) -> float:
    """Both count from 1970. A time that the zone skips or has twice is refused."""
    local, offset = _offset(seconds // 60, zone)
    if offset is None:
        raise TableError(
            f"{local:%Y-%m-%d %H:%M} falls in a change of the clocks in {zone}; "
            "give --time-zone as an offset",
            line,
        )
    return seconds - offset


@lru_cache(maxsize=1024)
def _offset(minute: float, zone: tzinfo) -> tuple[datetime, float | None]:
    try:
        local = datetime(1970, 1, 1, tzinfo=zone) + timedelta(minutes=minute)
    except OverflowError:
        raise TableError("a time lies outside the years 1 to 9999; check --time-unit") from None
    offset = local.utcoffset() or timedelta()
    return local, offset.total_seconds() if offset == local.replace(fold=1).utcoffset() else None
