"""The paper's Colorado precipitation, read from its authors' MATLAB file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from kfgp_ros.cli.experiments.measuring import Step
from kfgp_ros.core.linalg import Array

CREDIT = "Data compiled at NCAR, as published by Todescato et al."
SOURCE = (
    "data/datasets/colorado.mat in "
    "https://github.com/MarcoTodescato/Efficient-GP-Regression-via-Kalman-Filtering"
)
FIRST_YEAR = 1895
MONTHS = 1236

_NAMES = ("stationsLocations", "measurementsPpt")
_FEWEST_STATIONS, _MOST_STATIONS = 10, 500
_MAX_BYTES = 20_000_000


@dataclass(frozen=True)
class Stations:
    """Month 0 is January 1895."""

    numbers: Array  # (M,), counted from 1 as in the paper
    locations: Array  # (M, 2), longitude and latitude in degrees
    precipitation: Array  # (M, MONTHS), in mm; NaN where there is no reading

    @classmethod
    def read(cls, path: Path) -> "Stations":
        try:
            if path.stat().st_size > _MAX_BYTES:
                raise ValueError(f"it is larger than {_MAX_BYTES} bytes")
            with path.open("rb") as file:
                contents = loadmat(file, variable_names=_NAMES)
            if missing := [name for name in _NAMES if name not in contents]:
                raise ValueError(f"it has no {missing[0]}")
            locations, readings = (contents[name].astype(float) for name in _NAMES)
            count = len(locations)
            if (locations.shape, readings.shape) != ((count, 2), (count, MONTHS)):
                raise ValueError(f"its arrays are {locations.shape} and {readings.shape}")
            if not _FEWEST_STATIONS <= count <= _MOST_STATIONS:
                raise ValueError(f"it has {count} stations")
        except Exception as error:  # scipy raises many types on bytes that are no MATLAB file
            reason = getattr(error, "strerror", None) or error
            raise ValueError(f"cannot use {path}: {reason}. The file is {SOURCE}") from None
        return cls(np.arange(1.0, count + 1), locations, readings)

    def __getitem__(self, chosen: np.ndarray) -> "Stations":
        return Stations(self.numbers[chosen], self.locations[chosen], self.precipitation[chosen])

    def step(self, month: int) -> Step:
        present = np.isfinite(self.precipitation[:, month])
        return Step(self.locations[present], month, self.precipitation[present, month])
