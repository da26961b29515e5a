"""What a user can say about a table that the table does not say itself."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.tables.dates import DATE_ORDERS, parse_zone
from kfgp_ros.logs.tables.errors import flag
from kfgp_ros.logs.tables.numbers import DEGREES, DEGREES_AND_MINUTES, METRES, SECONDS, unit_key
from kfgp_ros.parameters import Parameters

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
SPREADSHEET_DAYS = "spreadsheet"
NO_TIME = "none"


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """How to read a table. Whatever is None is recognised, or asked for if it is ambiguous.

    Messages call an option by its command-line flag: `date_order` is `--date-order`.

    Attributes:
        time, x, y, z, lat, lon, value, source, variance: A column's name, or its number from 1.
            A time of "none" takes all samples as of one moment.
        date: The column of dates, where `time` holds only the time of day.
        sheet: A workbook's sheet, by name or by number from 1.
        encoding: A codec's name, such as cp1252. A byte-order mark takes precedence.
        separator: One character, or tab, semicolon, pipe, comma or space.
        decimal: "." or ",", or point or comma.
        date_order: dmy, mdy or ymd.
        time_unit: ns, us, ms, s, min, h, d, or spreadsheet for days since 1899-12-30.
        time_zone: For dates that state none: UTC, an offset or a name such as Europe/Paris.
        length_unit: For x, y and z: m, km, cm, mm, ft and so on.
        angle_unit: For latitude and longitude: deg, rad, degE7, degE6, semicircles or ddmm.
        datum: The origin for latitude and longitude. The default is the middle of the log.
        dimension: How many of x, y and z to read. The default is all that the table has.
        steady: Whether the field never changes, so that a table needs no times.
        parameters: The node's, whose `geoid_height` and `inputs.pose.altitude` then hold.
    """

    time: str | int | None = None
    date: str | int | None = None
    x: str | int | None = None
    y: str | int | None = None
    z: str | int | None = None
    lat: str | int | None = None
    lon: str | int | None = None
    value: str | int | None = None
    source: str | int | None = None
    variance: str | int | None = None
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    length_unit: str | None = None
    angle_unit: str | None = None
    datum: Datum | None = None
    dimension: int | None = None
    steady: bool = False
    parameters: Parameters | None = None

    def __post_init__(self) -> None:
        self._check("decimal", [*DECIMAL_MARKS, *DECIMAL_MARKS.values()], "point or comma")
        self._check("date_order", DATE_ORDERS, "dmy, mdy or ymd")
        self._check(
            "time_unit", [*SECONDS, SPREADSHEET_DAYS], "ns, us, ms, s, min, h, d or spreadsheet"
        )
        self._check("length_unit", METRES, "m, km, cm, mm, in, ft, yd, mi or nmi")
        if unit_key(self.angle_unit or "deg") not in (*DEGREES, DEGREES_AND_MINUTES):
            self._check("angle_unit", (), "deg, rad, degE7, degE6, semicircles or ddmm")
        self._check("dimension", (1, 2, 3), "1, 2 or 3")
        if self.separator is not None and not re.fullmatch(r'[^\w"\r\n]|\\t', self.separator):
            self._check("separator", SEPARATORS, "a punctuation mark, tab or space")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise ValueError(
                    f"{flag('encoding')} {self.encoding!r} is not a text encoding"
                ) from None
        if self.time_zone is not None:
            parse_zone(self.time_zone)
        if (self.x, self.y) != (None, None) and (self.lat, self.lon) != (None, None):
            raise ValueError(
                f"give {flag('x')} and {flag('y')}, or {flag('lat')} and {flag('lon')}, "
                "but not both"
            )

    @property
    def _for_another_file(self) -> "TableOptions":
        return replace(self, sheet=None, encoding=None, separator=None, decimal=None)

    def _check(self, option: str, allowed: Collection[object], expected: str) -> None:
        given = getattr(self, option)
        if given is not None and given not in allowed:
            raise ValueError(f"{flag(option)} must be {expected}, not {given!r}")


def table_options(
    flags: Mapping[str, Any], parameters: Parameters, dimension: int | None
) -> TableOptions:
    """From the flags or the player's parameters, where None and "" stand for unset."""
    datum = Datum(*parameters["datum"]) if parameters["datum"] else None
    given = {name: value for name, value in flags.items() if value}
    steady = parameters["model.time.kernel"] == "constant"
    return TableOptions(
        **given, datum=datum, dimension=dimension, steady=steady, parameters=parameters
    )
