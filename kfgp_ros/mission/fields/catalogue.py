"""The field that `sim.field` names."""

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model.model import checked_wind
from kfgp_ros.mission.fields.cumulus import Cumulus
from kfgp_ros.mission.fields.field import Field
from kfgp_ros.mission.fields.gridded import GriddedField, Replay
from kfgp_ros.mission.fields.prior import PriorDraw
from kfgp_ros.parameters import Parameters


def true_wind(parameters: Parameters) -> Array:
    wind = parameters["sim.wind"]
    if wind and len(wind) != parameters.dimension:
        raise ValueError(
            f"sim.wind is {list(wind)}; it must have one speed for each of the "
            f"{parameters.dimension} axes of model.space.length_scale"
        )
    return np.array(checked_wind(wind or parameters["model.wind"], parameters.dimension))


def named_field(parameters: Parameters, replay: Replay | None = None) -> Field:
    """`replay` is the content of `sim.file`."""
    name, path, wind = parameters["sim.field"], parameters["sim.file"], true_wind(parameters)
    if (name == "file") != (replay is not None):
        raise ValueError(
            f"sim.field is {name!r} and sim.file is {path!r}; to replay a file, set both"
        )
    if replay is not None:
        return GriddedField(replay, wind, parameters["model.mean"], parameters["sim.altitude"])
    random = np.random.default_rng(parameters["sim.seed"])
    if name == "prior":
        return PriorDraw(parameters, wind, random)
    return _cumulus(parameters, wind, random)


def _cumulus(parameters: Parameters, wind: Array, random: np.random.Generator) -> Cumulus:
    if parameters.dimension != 3:
        raise ValueError(
            "sim.field is 'cumulus', which needs three entries in model.space.length_scale; "
            "for a flat map, set the last entry of grid.size to 0"
        )
    grid, height = Grid.from_parameters(parameters), parameters["sim.cloud.height"]
    shares = np.append(random.uniform(0.25, 0.75, 2), 0.5)
    somewhere = grid.origin + shares * grid.size - np.array([0, 0, height / 3])
    return Cumulus(
        base=np.array(parameters["sim.cloud.base"] or somewhere),
        wind=wind,
        radius=parameters["sim.cloud.radius"],
        height=height,
        peak=parameters["sim.cloud.peak"],
        lifetime=parameters["sim.cloud.lifetime"],
        seed=parameters["sim.seed"],
    )
