"""`kfgp fit`: a log in, a tuned parameter file out."""

import argparse
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np
from joblib import cpu_count

from kfgp_ros.cli import held_out, inputs
from kfgp_ros.cli.progress import Progress
from kfgp_ros.cli.sensor import add_sensor_arguments, with_sensor
from kfgp_ros.cli.unmodelled import add_dimension_argument, read_unmodelled
from kfgp_ros.core.fitting import Fit, Readings, fit
from kfgp_ros.core.maps.placement import covering
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.parameter_files import read_parameters, write_parameters
from kfgp_ros.parameters import Parameter, Parameters, checked

_JOBS = Parameter("--jobs", int, None, "worker processes (default: one per core)", "", 1, 256)
_MOST_JOBS = 8  # there are never more tasks at once


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--params", type=Path, metavar="FILE", help="a parameter file whose other values are kept")
    add("--output", type=Path, required=True, metavar="FILE", help="the parameter file to write")
    add("--wind", action="store_true", help="also fit the field's drift")
    add("--bias", action="store_true", help="also fit each source's drifting offset")
    add(
        "--keep",
        action="append",
        default=[],
        metavar="NAME",
        help="leave this model parameter as it is in --params; may be repeated",
    )
    add_dimension_argument(parser)
    add(_JOBS.name, metavar="N", help=_JOBS.description)
    add_sensor_arguments(parser)
    inputs.add_log_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    inputs.check_output(arguments.output, [*arguments.logs, arguments.params])
    jobs = _JOBS.convert(arguments.jobs) or min(cpu_count(), _MOST_JOBS)
    given = read_parameters(arguments.params) if arguments.params else Parameters()
    log, given = _read(arguments, with_sensor(given, arguments))
    with Progress("fitting") as progress:
        result = fit(
            Readings.of(*log.columns),
            given,
            wind=arguments.wind,
            bias=arguments.bias,
            keep=arguments.keep,
            jobs=jobs,
            progress=progress,
        )
    scores = held_out.described(result.scores, log.unit)
    origin = f"Tuned by `kfgp fit` to {', '.join(path.name for path in arguments.logs)}."
    comment = [origin, *scores, *(f"Warning: {text}." for text in result.warnings)]
    write_parameters(arguments.output, _loadable(result.parameters, log), "\n".join(comment))
    print("", *_model(result), "", *scores, sep="\n")
    for text in result.warnings:
        inputs.warn(text)
    print(f"Wrote {arguments.output}")


def _read(arguments: argparse.Namespace, given: Parameters) -> tuple[Log, Parameters]:
    """The log, and the parameters with what the log tells of its robots and labels."""
    flight = read_unmodelled(arguments, given)
    log, is_bag = flight.log, inputs.are_bags(arguments.logs)
    if given["wind.topic"] and flight.winds and not arguments.wind:
        winds = np.mean([wind for _, wind in flight.winds], axis=0)
        given = given.changed({"model.wind": winds.tolist()})
        print("model.wind is the mean of the wind topic")
    robots = flight.parameters["robots"] if is_bag else _robots(log, given)
    told = {"robots": robots, "quantity": log.quantity, "unit": log.unit}
    return log, given.changed({name: told[name] for name in told if told[name] and not given[name]})


def _loadable(parameters: Parameters, log: Log) -> Parameters:
    """With a grid that the node can publish, which the defaults may not give."""
    try:
        changes = covering.for_the_node(log.positions, parameters)
    except ValueError as error:
        inputs.warn(f"the node will refuse the file until its grid is changed: {error}")
        return parameters
    if changes:
        print(f"the default grid would not serve, so {', '.join(changes)} cover the tracks")
    if "grid.origin" in changes and log.datum:
        changes["datum"] = astuple(log.datum)
    return parameters.changed(changes)


def _robots(log: Log, given: Parameters) -> tuple[str, ...]:
    """The sources, if they are a fleet that ROS can name and that the inputs can tell apart."""
    with suppress(ValueError):
        if len(log.source_names) > 1 and "{robot}" in given["inputs.measurement.topic"]:
            return checked("robots", log.source_names)
    return ()


def _model(result: Fit) -> list[str]:
    lines = ["Kernels in space and time, and how far each pair is behind in log-likelihood:"]
    lines += [f"  {space:<12} {time:<14} {behind:7.1f}" for space, time, behind in result.kernels]
    lines.append("Tuned:")
    for name in sorted(result.tuned):
        value = result.parameters[name]
        lines.append(f"  {name:<27} {_shown(value)}")
    return lines


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
