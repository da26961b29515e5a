"""The factor that takes a column from the unit that it states to metres, seconds or degrees."""

import re
from collections.abc import Collection, Mapping
from itertools import takewhile

from kfgp_ros.logs.tables.columns import Column
from kfgp_ros.logs.tables.errors import TableError, quote
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import usual_suffix
from kfgp_ros.logs.tables.units import DEGREES, METRES, unit_key

_GLUED_NAME = re.compile(r"^(timestamp|time|altitude|alt|height|[xyz](?=.m$|ft$))")
_PLAIN_WORDS = {"in", "d", "h", "s"}


def stated_unit(layout: Layout, column: Column, known: Collection[str] = ()) -> str:
    """The heading's unit, or the cells', or a `known` one within the name, as in alt_ft_baro."""
    words = takewhile("of".__ne__, column.heading.words)  # "time of day" is not in days
    candidates = (_GLUED_NAME.sub("", word) for word in words)
    return (
        column.heading.unit
        or usual_suffix(layout.examples(column.heading))
        or next((word for word in candidates if word in known and word not in _PLAIN_WORDS), "")
    )


def stated_scale(
    column: Column, unit: str, scales: Mapping[str, float], given: str | None, flag: str
) -> float:
    """The scale of the column's unit. `given` fills in for a missing or unknown one."""
    key = unit_key(unit)
    if given and key in scales and scales[key] != scales[given]:
        raise TableError(f"{column.label} is in {unit}, which contradicts {flag} {given}")
    if key and key not in scales and not given:
        raise TableError(f"{column.label} is in {quote(unit)}, an unknown unit; give {flag}")
    return scales[given or key] if given or key else 1.0


def length_scale(column: Column, unit: str, given: str | None) -> float:
    if unit_key(unit).startswith(("deg", "°")):
        raise TableError(f"{column.label} is in degrees; name it with --lat or --lon")
    return stated_scale(column, unit, METRES, given, "--length-unit")


def angle_scale(column: Column) -> float:
    unit = column.heading.unit
    if unit and unit_key(unit) not in DEGREES:
        raise TableError(
            f"{column.label} is in {quote(unit)}, not in degrees or radians; "
            "if it is a length, name it with --x or --y"
        )
    return DEGREES.get(unit_key(unit), 1.0)
