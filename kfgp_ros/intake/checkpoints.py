"""Checkpoints that also say what their coordinates mean."""

from dataclasses import astuple
from pathlib import Path

from kfgp_ros.core import FieldEstimator, Memory, Model
from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.intake.frames import MapFrame


def save(path: Path, estimator: FieldEstimator, frame: MapFrame) -> None:
    estimator.notes = _notes(frame)
    estimator.save(path)


def resume(path: Path, parameters: Parameters, frame: MapFrame) -> FieldEstimator:
    """The stored estimator, if it is of this model and frame. The frame takes up its datum."""
    model, memory = Model.from_parameters(parameters), Memory.from_parameters(parameters)
    estimator = FieldEstimator.load(path, model, memory, threads=parameters["threads"])
    for name, value in _notes(frame).items():
        if value and (stored := estimator.notes.get(name)) and stored != value:
            raise ValueError(f"checkpoint {path}: {name} is {stored} there and {value} here")
    if datum := estimator.notes.get("datum"):
        frame.datum = Datum(*datum)
    return estimator


def _notes(frame: MapFrame) -> dict[str, object]:
    return {"frame_id": frame.name, "datum": frame.datum and list(astuple(frame.datum))}
