"""A table's positions as local metres."""

import re
from collections.abc import Sequence

import numpy as np

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.tables.errors import TableError, flag
from kfgp_ros.logs.tables.fields import Numbers
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.table import EARTH_RADIUS, Table

# There the tangent plane shortens distances by 5 %; a quarter of the way round, it folds back.
MAX_RANGE_KM = 2000
_GLITCH_SHARE = 0.01
_BLOCK = 16_384


def middle_datum(tables: Sequence[Table]) -> Datum:
    """The median place, rounded so as to be easy to write down, at altitude 0."""
    latitude = np.median(np.concatenate([table.numbers["lat"] for table in tables]))
    longitudes = np.concatenate([table.numbers["lon"] for table in tables])
    # Cut the circle opposite the data, so that a log across the antimeridian stays in one piece.
    mean = np.degrees(
        np.arctan2(*(part(np.radians(longitudes)).sum() for part in (np.sin, np.cos)))
    )
    longitude = np.median(longitudes - 360 * np.round((longitudes - mean) / 360))
    longitude -= 360 * np.round(longitude / 360)
    return Datum(round(float(latitude), 4), round(float(longitude), 4))


def take_positions(table: Table, datum: Datum | None, options: TableOptions) -> Numbers:
    """(n, d) metres. The table gives up its position columns, and rows with a wild fix."""
    if "lat" not in table.numbers:
        axes = [table.numbers.pop(axis) for axis in "xyz" if axis in table.numbers]
        if table.datum and datum and table.datum != datum and len(axes) > 1:
            degrees = table.datum.to_geodetic(*axes[:2])
            heights = [z + table.datum.altitude - datum.altitude for z in axes[2:]]
            axes = [*datum.to_local(*degrees, 0.0).T[:2], *heights]
        return np.column_stack(axes)
    if datum is None:
        raise TableError("has latitude and longitude, but the map has no datum; use x and y")
    _drop_far_rows(table, datum)
    latitude, longitude = table.numbers.pop("lat"), table.numbers.pop("lon")
    positions = np.empty((len(latitude), 3 if "z" in table.numbers else 2))
    for start in range(0, len(positions), _BLOCK):
        block = slice(start, start + _BLOCK)
        positions[block, :2] = datum.to_local(latitude[block], longitude[block], 0.0)[:, :2]
    if "z" in table.numbers:
        positions[:, 2] = table.numbers.pop("z") + _lifts(table, options) - datum.altitude
    return positions


def _lifts(table: Table, options: TableOptions) -> Numbers | float:
    """Onto the ellipsoid, by the node's rule. Where the parameters are silent, the file may say."""
    if not (parameters := options.parameters) or not parameters["geoid_height"]:
        return 0.0
    track, name = table.track or table, "inputs.pose.altitude"
    title = track.columns["z"].heading.text.casefold()
    is_above_sea = track.is_above_sea or re.search("msl|(?<![a-z])m?asl|sea", title)
    if is_above_sea and name not in parameters.given and not re.search("ellips|hae", title):
        parameters = parameters.changed({name: "sea_level"})
    lifts = np.zeros(len(table.lines))
    for source, rows in table.rows_by_source().items():
        if parameters.for_robot(source, name) == "sea_level":
            lifts[rows] = parameters["geoid_height"]
    return lifts


def _drop_far_rows(table: Table, datum: Datum) -> None:
    latitude, longitude = table.numbers["lat"], table.numbers["lon"]
    origin = np.radians(datum.latitude)
    cosine = np.cos(np.radians(longitude - datum.longitude)) * np.cos(np.radians(latitude))
    cosine = cosine * np.cos(origin) + np.sin(np.radians(latitude)) * np.sin(origin)
    far = cosine < np.cos(1000 * MAX_RANGE_KM / EARTH_RADIUS)
    cause = f"the position is over {MAX_RANGE_KM:,} km from the datum"
    if far.mean() > _GLITCH_SHARE:
        row = far.argmax()
        raise TableError(
            f"{cause} ({latitude[row]}, {longitude[row]} against {datum.latitude}, "
            f"{datum.longitude}), too far for a flat map; check {flag('lat')} and {flag('lon')}, "
            "or map a smaller region",
            int(table.lines[row]),
        )
    table.drop(far, cause, ("lat", "lon"))
