"""Numbers and units as people write them: either decimal mark, grouped digits, a hemisphere."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables.errors import TableError, flag, quote

_MISSING = {"", "-", "--", "—", "?", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nil"}
_NUMBER = re.compile(
    r"([-+]?)((?:[0-9]+(?:[.,' ][0-9]+)*[.,]?|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r" ?((?:[^\W\d_]|[%°])\S*)?"
)
_GROUPED = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{2,3}})*[{other}' ]\d{{3}})"
        rf"(?:[{mark}](\d*))?([eE].+)?"
    )
    for mark, other in (".,", ",.")
}
_ANGLE = re.compile(
    r"([-+NSEW]?) ?([\d.,]+) ?[°o]? ?(?:([\d.,]+) ?['′] ?(?:([\d.,]+) ?(?:\"|′′|''))?)? ?([NSEW]?)"
)
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_MAX_LENGTH = 80


def _spellings(scales: dict[str, float]) -> dict[str, float]:
    return {word: scale for words, scale in scales.items() for word in words.split()}


SECONDS = _spellings(
    {
        "ns nsec nsecs nanos nanosec nanosecond nanoseconds": 1e-9,
        "us μs usec micros microsecond microseconds": 1e-6,
        "ms msec millis millisecond milliseconds": 1e-3,
        "s sec secs second seconds": 1.0,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    }
)
# These have no fixed length in seconds, so times in them stay the numbers that they are.
CALENDAR_UNITS = ("month", "months", "year", "years")
METRES = _spellings(
    {
        "mm millimetres millimeters": 1e-3,
        "cm centimetres centimeters": 1e-2,
        "dm": 0.1,
        "m metre metres meter meters masl": 1.0,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
        "yd yard yards": 0.9144,
        "mi mile miles": 1609.344,
        "nmi": 1852.0,
    }
)
DEGREES = _spellings(
    {
        "° deg degs degree degrees dd decdeg decimaldegree decimaldegrees wgs84": 1.0,
        "n °n degn degreen degreesn degreenorth degreesnorth degnorth": 1.0,
        "e °e dege degreee degreese degreeeast degreeseast degeast": 1.0,
        "s °s degsouth degreessouth w °w degw degreeswest": -1.0,
        "rad radian radians": 180 / math.pi,
        "e7 dege7": 1e-7,
        "e6 dege6 microdegrees": 1e-6,
        "semicircles": 180 / 2**31,
    }
)
DEGREES_AND_MINUTES = "ddmm"  # NMEA's 4719.148 for 47° 19.148'


def unit_key(unit: str) -> str:
    """A unit as the tables above spell it: "Ft AGL" is "ft"."""
    # Degrees south, which would otherwise be spelled like the plural.
    unit = re.sub(r"(?:[Dd]eg|DEG)[ _.]+[Ss]$|^[Dd]egS$", "°s", unit.replace("º", "°"))
    unit = unicodedata.normalize("NFKC", unit).casefold()
    return re.sub(r"(\b|_)(in(?= )|a?msl|a\.?[gs]\.?l|utc|unix|epoch)\b|[\s_.,]", "", unit)


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def looks_like_number(cell: str) -> bool:
    parts = _split(cell)
    if parts is None:
        return "°" in cell and _ANGLE.fullmatch(_tidy(cell)) is not None
    return not re.search("[,;|]", parts[2]) and bool(readings(cell))


def readings(cell: str) -> dict[str, float]:
    """What a cell means under each decimal mark that makes sense of it. Its unit is ignored."""
    parts = _split(cell)
    if parts is None:
        return {}
    sign, digits, _ = parts
    return {
        mark: float(f"{sign}0{re.sub(r'[^0-9]', '', found[1])}.{found[2] or 0}{found[3] or ''}")
        for mark, pattern in _GROUPED.items()
        if (found := pattern.fullmatch(digits))
    }


def usual_suffix(cells: Sequence[str]) -> str:
    """The unit that most cells carry, as in "12.5 m", or ""."""
    suffixes = Counter(parts[2] for parts in map(_split, cells) if parts)
    return suffixes.most_common(1)[0][0] if suffixes else ""


class NumberReader:
    """Reads one column's cells as numbers, with NaN for those that are none.

    While the decimal mark is None, each cell must speak for itself.
    """

    def __init__(self, mark: str | None, unit: str = "", hemispheres: str = "") -> None:
        self._mark = mark
        self._unit = _tidy(unit)
        self._hemispheres = hemispheres  # "NS" or "EW" for an angle

    def __call__(self, cells: Sequence[str], lines: Sequence[int]) -> NDArray[np.float64]:
        with suppress(ValueError):
            if (plain := self._plain("\0".join(cells))) is not None:
                return np.fromiter(map(float, plain.split("\0")), float, len(cells))
        return np.fromiter(map(self._read, cells, lines), float, len(cells))

    def _plain(self, text: str) -> str | None:
        """The text in the form that `float` reads, if there is no risk of it misreading."""
        if "_" in text or (self._mark != "." and "." in text):
            return None
        return text.replace(",", ".") if self._mark == "," else text

    def _read(self, cell: str, line: int) -> float:
        try:
            return float(self._plain(cell) or "")
        except ValueError:
            parts = _split(cell)
        if parts and parts[2] in ("", self._unit):
            return self._settle(cell, line)
        return self._angle(cell) if self._hemispheres else math.nan

    def _settle(self, cell: str, line: int) -> float:
        meanings = readings(cell)
        if self._mark is not None:
            return meanings.get(self._mark, math.nan)
        if len(set(meanings.values())) > 1:
            raise TableError(
                f"{quote(cell)} is {meanings['.']:g} with {flag('decimal')} point "
                f"and {meanings[',']:g} with {flag('decimal')} comma; give one",
                line,
            )
        return next(iter(meanings.values()), math.nan)

    def _angle(self, cell: str) -> float:
        """Degrees from 47.3 N or 47°19'08"N. No angle has thousands, so any mark is decimal."""
        found = len(cell) < _MAX_LENGTH and _ANGLE.fullmatch(_tidy(cell).upper().replace("O", "o"))
        if not found:
            return math.nan
        side = found[1].strip("+") + found[5]
        try:
            degrees, minutes, seconds = (
                float((part or "0").replace(",", ".")) for part in found.group(2, 3, 4)
            )
        except ValueError:
            return math.nan
        if side not in ("", "-", *self._hemispheres) or max(minutes, seconds) >= 60:
            return math.nan
        return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)


def _tidy(cell: str) -> str:
    if not cell.isascii():
        # Normalising would turn 10³ into 103.
        cell = re.sub(r"(?<=\d)(?=[²³¹⁰-⁹¼-¾])", "^", cell)
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    return cell.strip()


def _split(cell: str) -> tuple[str, str, str] | None:
    """A number's sign, digits and unit. Accountants' (1.5) and 1.5- are negative."""
    if len(cell) > _MAX_LENGTH and len(cell.strip()) > _MAX_LENGTH:
        return None
    text = _tidy(cell)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    found = _NUMBER.fullmatch(text)
    return (found[1], found[2], found[3] or "") if found else None
