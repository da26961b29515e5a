"""Units of time, length and angle, as headers spell them."""

import math
import re
import unicodedata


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
        "° deg degree degrees dd decimaldegrees wgs84": 1.0,
        "n °n degn degreen degreesn degreenorth degreesnorth": 1.0,
        "e °e dege degreee degreese degreeeast degreeseast": 1.0,
        "s °s degs degreessouth w °w degw degreeswest": -1.0,
        "rad radian radians": 180 / math.pi,
        "e7 dege7": 1e-7,
    }
)


def unit_key(unit: str) -> str:
    """A unit as the tables above spell it: "Ft AGL" is "ft"."""
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold()
    return re.sub(r"\b(in(?= )|a?msl|a\.?[gs]\.?l|utc|unix|epoch)\b|[\s_.,]", "", unit)
