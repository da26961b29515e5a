"""The paper's Colorado precipitation, read from its authors' MATLAB file."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from kfgp_ros.core.linalg import Array
from kfgp_ros.experiments.measuring import Step

CREDIT = "Data compiled at NCAR, as published by Todescato et al."
SOURCE = (
    "data/datasets/colorado.mat in "
    "https://github.com/MarcoTodescato/Efficient-GP-Regression-via-Kalman-Filtering"
)
FIRST_YEAR = 1895
MONTHS = 1236
TEST_MONTHS = range(MONTHS - 24, MONTHS)  # 1996 and 1997

_NAMES = ("stationsLocations", "measurementsPpt")
_FEWEST_STATIONS, _MOST_STATIONS = 10, 500
_MOST_MILLIMETRES = 9_000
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
            locations, readings = _arrays(path)
            _require_usable(locations, readings)
        except (ValueError, OSError) as error:
            reason = getattr(error, "strerror", None) or error
            raise ValueError(f"cannot use {path}: {reason}. The file is {SOURCE}") from None
        return cls(np.arange(1.0, len(locations) + 1), locations, readings)

    def __getitem__(self, chosen: np.ndarray) -> "Stations":
        return Stations(self.numbers[chosen], self.locations[chosen], self.precipitation[chosen])

    def step(self, month: int) -> Step:
        present = np.isfinite(self.precipitation[:, month])
        return Step(self.locations[present], month, self.precipitation[present, month])


def _arrays(path: Path) -> list[Array]:
    with path.open("rb") as file:
        stored = file.read(_MAX_BYTES + 1)
    if len(stored) > _MAX_BYTES:
        raise ValueError(f"it is larger than {_MAX_BYTES} bytes")
    if stored.lstrip().startswith(b"<"):
        raise ValueError("it is a web page; download the raw file")
    if stored.startswith(b"MATLAB 7.3"):
        raise ValueError("it is in MATLAB's version 7.3 format; save it with -v7")
    try:
        contents = loadmat(io.BytesIO(stored), variable_names=_NAMES)
    except Exception as error:  # scipy raises many types on bytes that are no MATLAB file
        raise ValueError(f"it is damaged, or no MATLAB file ({error})") from None
    for name in _NAMES:
        if not isinstance(contents.get(name), np.ndarray) or contents[name].dtype.kind not in "fiu":
            raise ValueError(f"it has no matrix of numbers named {name}")
    return [contents[name].astype(float) for name in _NAMES]


def _require_usable(locations: Array, readings: Array) -> None:
    count = len(locations)
    if (locations.shape, readings.shape) != ((count, 2), (count, MONTHS)):
        raise ValueError(
            f"its matrices are {locations.shape} and {readings.shape}, not (M, 2) and (M, {MONTHS})"
        )
    if not _FEWEST_STATIONS <= count <= _MOST_STATIONS:
        raise ValueError(f"it has {count} stations, not {_FEWEST_STATIONS} to {_MOST_STATIONS}")
    if len(astray := np.flatnonzero(~(abs(locations) <= (180, 90)).all(axis=1))):
        raise ValueError(f"station {astray[0] + 1} has no longitude and latitude")
    if len(absurd := np.argwhere((readings < 0) | (readings > _MOST_MILLIMETRES))):
        station, month = absurd[0]
        raise ValueError(
            f"station {station + 1} has {readings[station, month]:g} mm in "
            f"{FIRST_YEAR + month // 12}-{month % 12 + 1:02}; a missing reading must be NaN"
        )
    if (np.nan_to_num(readings[:, TEST_MONTHS]) == 0).all(axis=0).any():
        raise ValueError("a month of 1996-97 has no precipitation at any station")
