"""The node's checkpoint: what travels with the map, and keeping a map that time has left behind."""

import itertools
import shutil
from dataclasses import astuple
from pathlib import Path

from kfgp_ros.core import FieldEstimator, Memory, Model
from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.storage.atomic import replacing
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.parameters import Parameters


def resumed(path: Path, parameters: Parameters, frame: MapFrame) -> FieldEstimator:
    """The stored estimator, if it is of this model and frame. The frame takes up its datum."""
    model, memory = Model.from_parameters(parameters), Memory.from_parameters(parameters)
    estimator = FieldEstimator.load(
        path,
        model,
        memory,
        threads=parameters["threads"],
        learn=parameters["model.learn"],
        keep=parameters["model.keep"],
    )
    for name, value in notes_on(frame).items():
        if value and (stored := estimator.notes.get(name)) and stored != value:
            raise ValueError(f"checkpoint {path}: {name} is {stored} there and {value} here")
    if datum := estimator.notes.get("datum"):
        frame.datum = Datum(*datum)
    return estimator


def notes_on(frame: MapFrame) -> dict[str, object]:
    return {"frame_id": frame.name, "datum": frame.datum and list(astuple(frame.datum))}


def set_aside(path: Path) -> Path:
    """Copy the file to a name that is still free. Moving it would leave a moment with none."""
    endings = itertools.chain([""], (f".{number}" for number in itertools.count(2)))
    names = (path.with_name(f"{path.name}.before_jump{ending}") for ending in endings)
    kept = next(name for name in names if not name.exists())
    with replacing(kept) as scratch:
        shutil.copyfile(path, scratch)
    return kept
