"""Reading a log before its model is known, for `kfgp fit` and for a `kfgp map` that learns."""

import argparse
from dataclasses import replace

import numpy as np

from kfgp_ros.cli import inputs
from kfgp_ros.core.learning.whole_log import with_axes
from kfgp_ros.core.maps.placement.covering import covering
from kfgp_ros.intake.topics import validate
from kfgp_ros.logs.flight import Flight
from kfgp_ros.logs.log import Log
from kfgp_ros.parameters import Parameters


def add_dimension_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dimension",
        type=int,
        choices=(1, 2, 3),
        help="how many of x, y and z to use (default: as in --params, or else as the log suggests)",
    )


def settled_dimension(given: Parameters, asked: int | None) -> int | None:
    """As far as the flag or the parameter file settles it."""
    if stated := given["model.dimension"]:
        if asked not in (None, stated):
            raise ValueError(f"--dimension is {asked}, but model.dimension is {stated}")
        return stated
    for name in ("model.space.length_scale", "model.wind", "grid.origin", "grid.size"):
        if values := given.given.get(name):
            if asked not in (None, len(values)):
                raise ValueError(f"--dimension is {asked}, but {name} has {len(values)} entries")
            return len(values)
    return asked


def read_unmodelled(arguments: argparse.Namespace, given: Parameters) -> Flight:
    """The flight's parameters are stand-ins, but for the `robots` that a bag showed."""
    dimension = settled_dimension(given, arguments.dimension)
    for_reading = with_axes(given, dimension or given.dimension)
    if dimension:
        validate(for_reading, with_grid=False)
    flight = inputs.read_flight(arguments, for_reading, dimension)
    log = flight.log
    if inputs.are_bags(arguments.logs) and not dimension:
        print("mapping x and y; --dimension 3 adds the height")
    if not dimension and log.dimension == 3 and not np.ptp(log.positions[:, 2]):
        print("z never changes, so it is left out")
        log = replace(log, positions=log.positions[:, :2])
    return replace(flight, log=log)


def require_room_for_grid(log: Log, given: Parameters) -> None:
    """Refuses now a grid that would be too large whatever model is learned."""
    if given["grid.resolution"]:
        scales = {"model.space.length_scale": [given["grid.resolution"]] * log.dimension}
        asked = {name: value for name, value in given.given.items() if name.startswith("grid.")}
        covering(log.positions, Parameters(asked | scales))
