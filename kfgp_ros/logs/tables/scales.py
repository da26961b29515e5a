"""The factor that takes a column from the unit that it states to metres, seconds or degrees."""

from collections.abc import Mapping

from kfgp_ros.logs.tables.columns import Column
from kfgp_ros.logs.tables.errors import TableError, quote
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import usual_suffix
from kfgp_ros.logs.tables.units import DEGREES, METRES, unit_key


def stated_unit(layout: Layout, column: Column) -> str:
    """The unit in the heading, or else the one that the cells carry, or ""."""
    return column.heading.unit or usual_suffix(layout.examples(column.heading))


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
