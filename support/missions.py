"""Parameters and maps for missions that are small enough to fly in a test."""

from pathlib import Path

import numpy as np

from kfgp_ros.core import Grid
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.parameters import Parameters

ROOT = Path(__file__).resolve().parents[1]

SMALL = {
    "robots": ["a", "b"],
    "model": {"space": {"length_scale": [40.0, 40.0]}},
    "memory": {"max_locations": 80},
    "grid": {"origin": [0.0, 0.0], "size": [400.0, 300.0], "resolution": 20.0},
}


def small(changes=None):
    return Parameters(SMALL).changed(changes or {})


def cloud(changes=None):
    """The released mission, whose estimator is told the truth and learns nothing."""
    return read_parameters(ROOT / "test/mission/data/cloud_mission_v1.yaml").changed(changes or {})


def learning_cloud(changes=None):
    return read_parameters(ROOT / "config" / "cloud_mission.yaml").changed(changes or {})


def unknown_around(parameters, *spots, time=0.0, radius=35.0):
    """A map that is certain everywhere but near these spots."""
    grid = Grid.from_parameters(parameters)
    distances = np.linalg.norm(grid.points[:, None] - np.array(spots), axis=2).min(axis=1)
    return Outlook(FieldMap(grid, time, np.zeros(grid.cell_count), 1.0 * (distances < radius)))


def positions_of(recording):
    """As (drones, steps, 3)."""
    return np.array(list(recording.tracks.values()))[..., 1:]


def least_distance(positions):
    """Between any two of (drones, steps, 3), seen from above."""
    first, second = np.triu_indices(len(positions), 1)
    return np.linalg.norm((positions[first] - positions[second])[..., :2], axis=-1).min()
