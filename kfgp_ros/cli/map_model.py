"""The model behind `kfgp map`: as the parameter file gives it, or learned from the whole log."""

import argparse
from dataclasses import replace

import numpy as np

from kfgp_ros.cli import inputs
from kfgp_ros.cli.progress import Progress
from kfgp_ros.cli.unmodelled import read_unmodelled, settled_dimension
from kfgp_ros.core.learning.whole_log import learned_or_rough
from kfgp_ros.core.model import Model, words
from kfgp_ros.core.model.drift import Drift
from kfgp_ros.core.screening.glitches import glitches, left_out
from kfgp_ros.intake.topics import validate
from kfgp_ros.logs import layers
from kfgp_ros.logs.flight import Flight
from kfgp_ros.logs.log import Log
from kfgp_ros.parameters import Parameters

_TILES = 100
_LOCATIONS_PER_PATCH = 2


def read_modelled(arguments: argparse.Namespace, given: Parameters) -> Flight:
    """The log with the given model, or ready for `learned` if `model.learn` is on."""
    if not given["model.learn"]:
        if arguments.dimension not in (None, given.dimension):
            raise ValueError(
                f"--dimension is {arguments.dimension}, but the model in {arguments.params} has "
                f"{given.dimension} axes"
            )
        validate(given, with_grid=bool(given["grid.origin"] and given["grid.size"]))
        return inputs.read_flight(arguments, given, given.dimension)
    flight = read_unmodelled(arguments, given)
    log, is_open = flight.log, not settled_dimension(given, arguments.dimension)
    if is_open and layers.is_sounding(log):
        print(
            "the tracks go straight up or down, so this is a profile; --dimension 3 maps a volume"
        )
        middle = np.median(log.positions, axis=0)
        log = replace(log, positions=np.where([False, False, True], log.positions, middle))
        given = given.changed({"grid.size": [0.0, 0.0, 1.05 * log.extents[2]]})
    elif is_open and log.dimension == 3 and not layers.fills_a_volume(log):
        print("the tracks keep to one layer, so z is left out; --dimension 3 maps a volume")
        log = replace(log, positions=log.positions[:, :2])
    return replace(flight, log=log, parameters=given)


def learned(flight: Flight) -> tuple[Flight, bool]:
    """With the model that its whole log teaches, which is printed; and whether it is not rough."""
    log, given, winds = flight.log, flight.parameters, flight.winds
    if (is_glitch := glitches(log.named(slice(None)))).any():
        inputs.warn(left_out(log.values[is_glitch]))
        log = log.only(~is_glitch)
    if given["wind.topic"] and winds:
        given = given.changed({"model.wind": np.mean([wind for _, wind in winds], axis=0).tolist()})
    with Progress("learning") as progress:
        parameters, is_fitted = learned_or_rough(log.named(slice(None)), given, progress)
    heading = "learned from the whole log:" if is_fitted else "a rough model, with a wide band:"
    phrases = words.described(Model.from_parameters(parameters), log.unit, log.time_unit)
    print(heading, *phrases, sep="\n  ", flush=True)
    if not is_fitted:
        inputs.warn("the readings are too few, or show no pattern, so no model could be learned")
    if "memory.tiles" not in given.given and _outgrows_one_filter(log, parameters):
        parameters = parameters.changed({"memory.tiles": _TILES})
    # A measured wind is a first guess. And the gate would take a narrow plume for a glitch.
    winds = winds if "model.wind" in given["model.keep"] else ()
    return Flight(log, parameters, winds, is_gated="gate.deviations" not in given.given), is_fitted


def _outgrows_one_filter(log: Log, parameters: Parameters) -> bool:
    """By how many patches of air, each a space scale across, the tracks have crossed."""
    model = Model.from_parameters(parameters)
    air = Drift.steady(model.wind, log.times[0]).to_air(log.positions, log.times)
    patches = np.unique(np.floor(air / model.space_scales), axis=0)
    return _LOCATIONS_PER_PATCH * len(patches) > parameters["memory.max_locations"]
