"""The wind, pressure and temperature during a flight, from columns of its log or a second table."""

import re
from collections.abc import Sequence

import numpy as np

from kfgp_ros.core.flux.air import Wind
from kfgp_ros.core.linalg import Array
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.series import Series, Sidecar

_USUAL_NAMES = {
    "speed": "windspeed windspd wspd ws windspeedms windspeedmps wsms",
    "direction": "winddirection winddir windfrom windfromdirection wdir wd",
    "pressure": "pressure airpressure staticpressure press pres pp",
    "temperature": "temperature airtemperature airtemp temp tair tt",
}
_METRES_PER_SECOND = dict.fromkeys(("", "ms", "ms1", "mps"), 1.0) | {"mph": 0.44704}
_METRES_PER_SECOND |= dict.fromkeys(("kmh", "kmh1", "kph"), 1 / 3.6)
_METRES_PER_SECOND |= dict.fromkeys(("kn", "kt", "kts", "knots"), 1852 / 3600)
_DEGREES = dict.fromkeys(("", "deg", "degree", "degrees"), 1.0) | {"rad": 180 / np.pi}
_MARGIN = 60.0  # s before and after a flight, whose weather is still the flight's


class Weather:
    """From the first of the tables that has a column."""

    def __init__(self, tables: Sequence[Sidecar], log: Log) -> None:
        self._tables, self._log = tables, log
        self.notes: list[str] = []

    def wind(self, names: Sequence[str], speed_error: float) -> Wind | None:
        """`names` are of the speed's column and the direction's; without any, the usual ones."""
        for table in self._tables:
            named = [table.named(name, "wind") for name in names]
            speed, origin = named or (self._usual(table, each) for each in ("speed", "direction"))
            if speed and origin:
                speeds, origins = table.read(speed), table.read(origin)
                self.notes.append(f"wind: from {speed.label} and {origins.label}")
                return Wind.averaged(*self._paired(speeds, origins), speed_error)
        return None

    def pressure(self) -> float | None:
        """In Pa."""
        found = self._median("pressure")
        return pascals(found[0], found[1].label) if found else None

    def temperature(self) -> float | None:
        """In K."""
        if not (found := self._median("temperature")):
            return None
        value, series = found
        is_fahrenheit = _plain(series.unit) in ("f", "degf")
        return kelvins((value - 32) / 1.8 if is_fahrenheit else value, series.label)

    def _usual(self, table: Sidecar, role: str) -> Heading | None:
        return table.usual(_USUAL_NAMES[role].split())

    def _median(self, role: str) -> tuple[float, Series] | None:
        for table in self._tables:
            if heading := self._usual(table, role):
                series = table.read(heading)
                self.notes.append(f"{role}: from {series.label}")
                return float(np.median(series.values[self._during(series)])), series
        return None

    def _paired(self, speeds: Series, origins: Series) -> tuple[Array, Array]:
        """In m/s and degrees, during the flight. A code for "no data" is out of range."""
        fast = speeds.values * _factor(speeds, _METRES_PER_SECOND, "m/s, km/h, kn or mph")
        degrees = origins.values * _factor(origins, _DEGREES, "degrees or rad")
        good = self._during(speeds) & (fast >= 0) & (fast < 99), np.abs(degrees) <= 360
        _, first, second = np.intersect1d(
            speeds.times[good[0]], origins.times[good[1]], return_indices=True
        )
        if not len(first):
            raise ValueError(f"no row during the flight has a wind in {speeds.label}")
        return fast[good[0]][first], degrees[good[1]][second]

    def _during(self, series: Series) -> np.ndarray:
        """A mast that logs a mean now and then may have no row within the flight itself."""
        first, last = self._log.times[[0, -1]]
        outside = np.maximum(first - series.times, series.times - last).clip(0)
        step = np.median(np.abs(np.diff(series.times))) if len(outside) > 1 else 0.0
        if series.dated != self._log.dated or outside.min() > max(step, _MARGIN):
            raise ValueError(
                f"{series.label} has no row during the flight; are both on one clock and time zone?"
            )
        return np.asarray(outside <= outside.min())


def pascals(pressure: float, origin: str) -> float:
    """From Pa, hPa or kPa, which cannot be mistaken for each other where drones fly."""
    for factor in (1, 100, 1000):
        if 40_000 <= factor * pressure <= 110_000:
            return factor * pressure
    raise ValueError(f"{origin} is {pressure:g}, no air's pressure; give --pressure in hPa")


def kelvins(temperature: float, origin: str) -> float:
    """From K or °C."""
    for shift in (0, 273.15):
        if 200 <= temperature + shift <= 335:
            return temperature + shift
    raise ValueError(f"{origin} is {temperature:g}, no air's temperature; give --temperature in °C")


def _plain(unit: str) -> str:
    return re.sub("[^a-z0-9]", "", unit.casefold())


def _factor(series: Series, factors: dict[str, float], expected: str) -> float:
    if _plain(series.unit) not in factors:
        raise ValueError(f"{series.label} is in {series.unit!r}; it must be in {expected}")
    return factors[_plain(series.unit)]
