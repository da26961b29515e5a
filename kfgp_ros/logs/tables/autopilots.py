"""The units that autopilots and GPS receivers leave unsaid in their tables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from kfgp_ros.logs.tables.dates import is_epoch
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.layout import Layout
from kfgp_ros.logs.tables.numbers import DEGREES_AND_MINUTES, readings

_PX4_FIELDS = {
    *("timestamp_sample", "timestamp_time_relative", "time_utc_usec", "ref_timestamp"),
    *("dist_bottom", "xy_valid", "noise_per_ms", "jamming_indicator", "lat_lon_reset_counter"),
    *("baro_alt_meter", "baro_temp_celcius", "voltage_filtered_v"),
}
_ULOG2CSV_NAME = re.compile(
    r"(vehicle_\w+_position|vehicle_air_data|battery_status|distance_sensor|airspeed\w*|debug_\w+"
    r"|sensor_(baro|combined|gps|hygrometer|mag)|wind(_estimate)?|adc_report)_\d\.csv"
)
INSTANCES = ("I", "Instance", "Inst")  # ArduPilot's names for a sensor's number
_MAVLINK_TIMES = {"time_boot_ms", "time_usec"}
_HEIGHTS = {"alt", "alt_ellipsoid", "relative_alt", "height", "hmsl"}
_NMEA = re.compile(r"[NSEW] ?\d{2,3}[0-5]\d[.,]\d+|\d{2,3}[0-5]\d[.,]\d+ *[NSEW]\b")
_PX4_STEPS = (1e4, 2e6)  # as seconds, rows would be from 3 hours to 3 weeks apart
_HIGHEST_IN_METRES = 10_000


def with_implied_units(layout: Layout, path: Path) -> Layout:
    """Adds what PX4, MAVLink and Garmin's FIT mean by their bare numbers."""
    if {*_MAVLINK_TIMES, "timeus"} & set(map(_field, layout.headings)):
        layout = _as_ardupilot_means(layout)
    named = {_field(heading): heading for heading in layout.headings}
    clock = named.get("timestamp")
    is_named = bool(_PX4_FIELDS & named.keys() or _ULOG2CSV_NAME.search(path.name))
    stamps = _whole_numbers(layout, clock) if clock else []
    is_px4 = bool(stamps) and _could_be_px4(stamps) and (is_named or _paced_like_px4(stamps))
    units = _position_units(layout, named, is_px4 or bool(_MAVLINK_TIMES & named.keys()))
    units |= dict.fromkeys(_nmea_angles(layout), DEGREES_AND_MINUTES)
    if clock and is_px4:
        units[clock] = "us"
        layout = replace(layout, clock=clock.index, form=f"{layout.form}, in PX4's units")
        layout = replace(layout, least_fix_type=2)
        if is_named and {"x", "y", "z"} <= named.keys():
            layout = replace(layout, form=f"{layout.form} (x is north, y east and z down)")
    headings = [replace(each, implied_unit=units.get(each, "")) for each in layout.headings]
    return replace(layout, headings=headings)


def _as_ardupilot_means(layout: Layout) -> Layout:
    """Its messages and MAVLink's, as pymavlink heads them. Fix types below 2 are no fix."""
    fields = set(map(_field, layout.headings))
    is_track, is_fix = "lat" in fields, {"status", "nsats"} <= fields

    def meant(heading: Heading) -> Heading:
        own = Heading.parse(heading.index, re.sub(r"^[A-Z][A-Z\d_]+\.", "", heading.text))
        is_number = own.text in INSTANCES and all(map(str.isdigit, layout.examples(heading)))
        if is_number and not is_track and "timeus" in fields:
            return replace(own, name="source")
        name = "fix_type" if is_fix and own.text == "Status" else own.name
        return replace(heading, name=name, unit=heading.unit or own.unit)

    headings = [meant(heading) for heading in layout.headings]
    return replace(layout, headings=headings, least_fix_type=2, is_above_sea=True)


def _nmea_angles(layout: Layout) -> list[Heading]:
    """Both, if either is written as 4710.1000N or 00812.2000E, which no angle in degrees is."""
    angles = [each for each in layout.headings if each.mentions("lat") or each.mentions("lon")]
    for angle in angles:
        cells = [" ".join(row[angle.index : angle.index + 2]).strip() for _, row in layout.sample]
        if 2 * sum(bool(_NMEA.match(cell)) for cell in cells) > len(layout.examples(angle)):
            return angles
    return []


def _field(heading: Heading) -> str:
    """Without the message's name, as in GPS_RAW_INT.lat."""
    return heading.text.rpartition(".")[2].casefold()


def _whole_numbers(layout: Layout, heading: Heading) -> list[float]:
    """The column's first numbers, if all are whole, however a spreadsheet has spelled them."""
    meanings = [readings(cell) for cell in layout.examples(heading)]
    # 450,010 is whole if the first row also has a number such as 470,000,000.
    is_grouped = any(re.fullmatch(r"-?\d+([.,]\d{3}){2,}", cell) for cell in layout.sample[0][1])
    numbers = [(max if is_grouped else min)(each.values(), key=abs) for each in meanings if each]
    is_whole = all(number.is_integer() for number in numbers)
    return numbers if is_whole and 2 * len(numbers) > len(meanings) else []


def _step(stamps: Sequence[float]) -> float:
    steps = np.diff(np.unique(stamps))
    return float(np.median(steps)) if steps.size else np.inf


def _could_be_px4(stamps: Sequence[float]) -> bool:
    """Microseconds from power-up, or in a simulation since 1970, at 2 kHz or less."""
    last = max(stamps)
    return _step(stamps) >= 500 and (1e6 <= last <= 1e11 or is_epoch(last / 1e6))


def _paced_like_px4(stamps: Sequence[float]) -> bool:
    """Steady, from a second after power-up, and on no schedule of whole hours."""
    step, steps = _step(stamps), np.diff(np.unique(stamps))
    if not (_PX4_STEPS[0] <= step <= _PX4_STEPS[1] and min(stamps) >= 1e6):
        return False
    is_steady = len(steps) > 1 and np.median(np.abs(steps - step)) < 0.1 * step
    return bool(is_steady) and 120 < step % 3600 < 3480


def _position_units(
    layout: Layout, named: dict[str, Heading], is_autopilot: bool
) -> dict[Heading, str]:
    angles = {
        heading: np.abs(numbers)
        for heading in layout.headings
        if heading.role and heading.role[0] in ("lat", "lon")
        if (numbers := _whole_numbers(layout, heading))
    }
    largest = max((numbers.max() for numbers in angles.values()), default=None)
    # An autopilot's log may open with many rows that have no fix yet.
    if largest is None or (largest <= 360 and (largest or not _is_unfixed(layout, is_autopilot))):
        return {}
    if {heading.text for heading in angles} == {"position_lat", "position_long"}:
        return dict.fromkeys(angles, "semicircles")
    could_be_millionths = all(
        numbers.max() <= (9e7 if heading.role and heading.role[0] == "lat" else 1.8e8)
        for heading, numbers in angles.items()
    )
    if could_be_millionths and not is_autopilot:
        return {}
    units = dict.fromkeys(angles, "degE7")
    for name in _HEIGHTS & named.keys():
        heights = _whole_numbers(layout, named[name])
        if heights and (is_autopilot or max(heights) > _HIGHEST_IN_METRES):
            units[named[name]] = "mm"
    return units


def _is_unfixed(layout: Layout, is_autopilot: bool) -> bool:
    """Whether zeros in all rows so far are integers, which degrees would not be."""
    latitudes = [heading for heading in layout.headings if _field(heading) == "lat"]
    return is_autopilot and any(set(layout.examples(each)) == {"0"} for each in latitudes)
