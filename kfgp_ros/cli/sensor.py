"""What the user knows of a slow sensor, for `kfgp map` and `kfgp fit`."""

import argparse
from dataclasses import replace

from kfgp_ros.parameters import SCHEMA, Parameters

_FLAGS = {
    "--response-time": ("model.sensor.response_time", "seconds to 63 %% of a step"),
    "--delay": ("model.sensor.delay", "seconds until it begins to respond"),
}


def add_sensor_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("sensor", "What is not given is learned with the model.")
    for flag, (name, description) in _FLAGS.items():
        group.add_argument(flag, dest=name, metavar="S", help=description)


def with_sensor(given: Parameters, arguments: argparse.Namespace) -> Parameters:
    """The flags overrule the parameter file, and learning keeps them."""
    told = {
        name: replace(SCHEMA[name], name=flag).convert(text)
        for flag, (name, _) in _FLAGS.items()
        if (text := getattr(arguments, name)) is not None
    }
    if not told:
        return given
    return given.changed({**told, "model.keep": sorted({*given["model.keep"], *told})})
