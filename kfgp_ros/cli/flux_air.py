"""The air behind `kfgp flux`: as the flags give it, or as columns of the tables do."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from kfgp_ros.cli import inputs
from kfgp_ros.core.flux.air import SPEED_ERROR, STANDARD_PRESSURE, STANDARD_TEMPERATURE, Wind
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables.formats import autopilot_of
from kfgp_ros.logs.tables.series import Sidecar
from kfgp_ros.logs.weather import Weather, kelvins, pascals
from kfgp_ros.parameters import Parameters


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "air", "By default, from columns with usual names."
    ).add_argument
    add(
        "--wind",
        metavar="SPEED,FROM",
        help="m/s and the degrees that it blows from, or the names of those two columns",
    )
    add("--weather", type=Path, metavar="FILE", help="a second table, such as a mast's")
    add(
        "--wind-error",
        type=float,
        default=100 * SPEED_ERROR,
        metavar="PERCENT",
        help="the standard deviation of the mean speed (default: %(default)g)",
    )
    add("--pressure", type=float, metavar="HPA", help="(default: 1013.25)")
    add("--temperature", type=float, metavar="CELSIUS", help="(default: 15)")


def table_of(arguments: argparse.Namespace) -> Path | None:
    """The second table, which may be given to --wind as well."""
    is_file = arguments.wind and "," not in Path(arguments.wind).name
    return arguments.weather or (Path(arguments.wind) if is_file else None)


def log_tables(arguments: argparse.Namespace, given: Parameters) -> list[Sidecar]:
    if inputs.are_bags(arguments.logs):
        return []
    options = inputs.options_of(arguments, given, 3)
    return [Sidecar(path, options) for path in arguments.logs if not autopilot_of(path)]


@dataclass(frozen=True)
class Air:
    """In Pa and K. `notes` say which columns were read."""

    wind: Wind
    pressure: float
    temperature: float
    notes: list[str]

    @classmethod
    def of(
        cls, arguments: argparse.Namespace, given: Parameters, tables: list[Sidecar], log: Log
    ) -> "Air":
        if path := table_of(arguments):
            if not path.is_file():
                raise ValueError(f"there is no file {path}; give --wind SPEED,FROM or a table")
            tables = [Sidecar.beside(path, inputs.options_of(arguments, given, 3)), *tables]
        weather = Weather(tables, log)
        wind = _wind(arguments, weather)
        pressure, temperature = arguments.pressure, arguments.temperature
        pressure = weather.pressure() if pressure is None else pascals(pressure, "--pressure")
        temperature = (
            weather.temperature() if temperature is None else kelvins(temperature, "--temperature")
        )
        return cls(
            wind, pressure or STANDARD_PRESSURE, temperature or STANDARD_TEMPERATURE, weather.notes
        )

    def described(self) -> list[str]:
        wind = self.wind
        return [
            *self.notes,
            f"air: {wind.speed:.3g} m/s +- {100 * wind.speed_error:.0f} % from {wind.origin:.0f} "
            f"degrees, {self.pressure / 100:.0f} hPa, {self.temperature - 273.15:.0f} C",
        ]


def _wind(arguments: argparse.Namespace, weather: Weather) -> Wind:
    if not 0 <= arguments.wind_error <= 100:
        raise ValueError(f"--wind-error is {arguments.wind_error:g}; it must be 0 to 100 percent")
    text, error = arguments.wind or "", arguments.wind_error / 100
    parts = text.split(",") if "," in Path(text).name else []
    if len(parts) not in (0, 2):
        raise ValueError(f"--wind {text!r} must be SPEED,FROM, such as 3.5,270")
    try:
        speed, origin = map(float, parts)
    except ValueError:
        if wind := weather.wind(parts, error):
            return wind
        raise ValueError(
            "there is no wind: give --wind SPEED,FROM as numbers or as the names of two columns, "
            "and --weather FILE if those are in a second table"
        ) from None
    return Wind(speed, origin, error)
