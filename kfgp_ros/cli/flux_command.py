"""`kfgp flux`: a flight across a plume and the wind in, an emission rate out."""

import argparse
import json
from pathlib import Path

from kfgp_ros.cli import flux_air, inputs
from kfgp_ros.cli.flux_air import Air
from kfgp_ros.cli.progress import Progress
from kfgp_ros.cli.sensor import add_sensor_arguments, with_sensor
from kfgp_ros.cli.unmodelled import read_unmodelled
from kfgp_ros.core.flux.air import GASES, grams_per_cubic_metre, known_gas
from kfgp_ros.core.flux.balance import Balance
from kfgp_ros.core.flux.crossing import Crossing
from kfgp_ros.core.storage.atomic import replacing
from kfgp_ros.logs.extras import require
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.logs.tables.series import Sidecar
from kfgp_ros.parameters import Parameters

_KINDS = ".json or .png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--output", type=Path, required=True, metavar="OUT", help=_KINDS)
    add("--gas", required=True, metavar="GAS", help=", ".join(GASES))
    add("--unit", metavar="UNIT", help="ppm or ppb (default: as the heading says)")
    add(
        "--params",
        type=Path,
        metavar="FILE",
        help="the node's parameter file, for a bag or the sensor",
    )
    add_sensor_arguments(parser)
    flux_air.add_arguments(parser)
    inputs.add_log_arguments(parser)
    parser.set_defaults(dimension=3)


def run(arguments: argparse.Namespace) -> None:
    output, kind, gas = arguments.output, arguments.output.suffix.lower(), known_gas(arguments.gas)
    if kind not in (".json", ".png"):
        raise ValueError(f"--output {output} must end in {_KINDS}")
    if kind == ".png":
        require("matplotlib", "drawing a picture")
    inputs.check_output(output, [*arguments.logs, arguments.params, flux_air.table_of(arguments)])
    given = read_parameters(arguments.params) if arguments.params else Parameters()
    sensor, tables = (
        _of_the_sensor(with_sensor(given, arguments)),
        flux_air.log_tables(arguments, given),
    )
    arguments.value = arguments.value or _column_of(gas, tables)
    log = read_unmodelled(arguments, given).log
    unit, air = _unit(arguments.unit, log), Air.of(arguments, given, tables, log)
    density = grams_per_cubic_metre(gas, unit, air.pressure, air.temperature)
    crossing = Crossing.of(log.named(slice(None)), air.wind)
    print(*air.described(), *_described(crossing, unit), sep="\n", flush=True)

    with Progress("learning") as progress:
        model = crossing.learned(sensor, progress)
    print(f"sensor: response time {model.response_time:.1f} s, delay {model.delay:.1f} s")
    balance = Balance.of(crossing, density, model)
    doubts = _doubts(crossing, balance)
    with replacing(output) as scratch:
        if kind == ".png":
            _draw(scratch, crossing, balance, gas, unit)
        else:
            facts = _facts(crossing, balance, air, unit) | {"gas": gas, "warnings": doubts}
            facts["sensor"] = {"response_time": model.response_time, "delay": model.delay}
            scratch.write_text(json.dumps(facts, indent=2, allow_nan=False) + "\n", "utf-8")
    print(f"{gas}, with 90 % intervals:")
    print(f"  from the ground up: {balance.rate.described('g/s')}")
    print(f"  between the lowest and the highest leg: {balance.rate_as_flown.described('g/s')}")
    for doubt in doubts:
        inputs.warn(doubt)
    print(f"Wrote {output}")


def _column_of(gas: str, tables: list[Sidecar]) -> str | None:
    """The name of the only column that mentions the gas."""
    names = {gas.casefold(), *(["methane"] if gas == "CH4" else [])}
    found = [each for table in tables[:1] for each in table.headings if names & set(each.words)]
    return found[0].text if len(found) == 1 else None


def _of_the_sensor(given: Parameters) -> Parameters:
    """What is given of it is kept. The rest of a map's model does not suit a section."""
    known = {name: value for name, value in given.given.items() if name.startswith("model.sensor.")}
    return Parameters({**known, "model.keep": list(known)})


def _unit(asked: str | None, log: Log) -> str:
    if not (asked or log.unit):
        raise ValueError("the log does not state the readings' unit; give --unit ppm or --unit ppb")
    if asked and log.unit and asked.casefold() != log.unit.casefold():
        inputs.warn(f"the log says {log.unit!r}, but --unit {asked} is used")
    return asked or log.unit


def _described(crossing: Crossing, unit: str) -> list[str]:
    surface, (low, high) = crossing.surface, crossing.legs.heights
    form = "closed path" if surface.is_closed else "curtain"
    return [
        f"surface: a {form} of {surface.length:.0f} m, "
        f"from {low:.1f} to {high:.1f} m high, with {len(crossing.samples):,} readings",
        f"background: {crossing.background:.5g} {unit}",
    ]


def _doubts(crossing: Crossing, balance: Balance) -> list[str]:
    doubts = [
        f"the plume runs off the {edge}{', looking into the wind' * (edge != 'top')}, "
        "so the true rate is higher"
        for edge in balance.open_edges
    ]
    low, high = crossing.legs.heights
    if low > high - low:
        doubts.append(
            f"most of the air lies in the {low:.0f} m below the lowest leg, where it is a guess; "
            "is z the height above the ground?"
        )
    return doubts


def _facts(crossing: Crossing, balance: Balance, air: Air, unit: str) -> dict[str, object]:
    surface, (low, high) = crossing.surface, crossing.legs.heights
    return {
        "rate": vars(balance.rate),
        "rate_as_flown": vars(balance.rate_as_flown),
        "unit": "g/s",
        "background": {"value": crossing.background, "unit": unit},
        "surface": {
            "closed": surface.is_closed,
            "length": surface.length,
            "lowest": low,
            "highest": high,
            "open_edges": balance.open_edges,
        },
        "wind": {"speed": air.wind.speed, "from": air.wind.origin},
        "pressure": air.pressure,
        "temperature": air.temperature,
    }


def _draw(path: Path, crossing: Crossing, balance: Balance, gas: str, unit: str) -> None:
    from kfgp_ros.plotting.section import SectionPicture

    is_closed = crossing.surface.is_closed
    SectionPicture(
        balance.plume.field,
        balance.plume.along,
        balance.plume.heights,
        crossing.samples.positions,
        crossing.samples.values,
        title=f"{gas} above the background: {balance.rate.described('g/s')} from the ground up",
        along_label=(
            "anticlockwise round the site, from upwind (m)"
            if is_closed
            else "along the curtain, looking into the wind (m)"
        ),
        unit=unit,
        ground=True,
    ).write(path)
