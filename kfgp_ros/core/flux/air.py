"""The wind that carries a gas, and the gas's mass in the air."""

import math
import unicodedata
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array

# Grams in a mole.
GASES = {
    "CH4": 16.043,
    "C2H2": 26.038,
    "C2H6": 30.069,
    "C3H8": 44.097,
    "CO": 28.010,
    "CO2": 44.009,
    "H2": 2.016,
    "H2S": 34.081,
    "N2O": 44.013,
    "NH3": 17.031,
    "NO2": 46.006,
    "SO2": 64.064,
}
STANDARD_PRESSURE, STANDARD_TEMPERATURE = 101_325.0, 288.15
# For one anemometer near the plume's height, as standard deviations.
SPEED_ERROR, DIRECTION_ERROR = 0.1, math.radians(7)

_MOLE_FRACTIONS = {"ppm": 1e-6, "ppmv": 1e-6, "μmol/mol": 1e-6, "umol/mol": 1e-6}
_MOLE_FRACTIONS |= {"ppb": 1e-9, "ppbv": 1e-9, "nmol/mol": 1e-9}
_GAS_CONSTANT = 8.314462
_SPEEDS = (0.3, 100.0)  # m/s; in less, a plume has no direction
_STRETCHES = 6  # of a record, each long enough to outlast a gust


def known_gas(name: str) -> str:
    formula = unicodedata.normalize("NFKC", name).strip().upper().replace("METHANE", "CH4")
    if formula not in GASES:
        raise ValueError(f"the gas {name!r} is unknown; choose from {', '.join(GASES)}")
    return formula


def grams_per_cubic_metre(gas: str, unit: str, pressure: float, temperature: float) -> float:
    """For a reading of 1, in air of so many Pa and K."""
    key = unicodedata.normalize("NFKC", unit).casefold().replace(" ", "")
    if key not in _MOLE_FRACTIONS:
        raise ValueError(f"the unit {unit!r} is unknown; the readings must be in ppm or ppb")
    return _MOLE_FRACTIONS[key] * GASES[known_gas(gas)] * pressure / (_GAS_CONSTANT * temperature)


@dataclass(frozen=True)
class Wind:
    """The mean over a flight: m/s, and degrees from north that it blows from.

    The errors are standard deviations: a share of the speed, and radians.
    """

    speed: float
    origin: float
    speed_error: float = SPEED_ERROR
    direction_error: float = DIRECTION_ERROR

    def __post_init__(self) -> None:
        if not _SPEEDS[0] <= self.speed <= _SPEEDS[1]:
            raise ValueError(
                f"the wind's speed is {self.speed:.3g} m/s; a balance needs a wind of "
                f"{_SPEEDS[0]:g} to {_SPEEDS[1]:g} m/s to carry the gas"
            )
        if not -360 <= self.origin <= 360:
            raise ValueError(
                f"the wind's direction is {self.origin:g}; it must be 0 to 360 degrees"
            )

    @classmethod
    def averaged(cls, speeds: Array, origins: Array, speed_error: float = SPEED_ERROR) -> "Wind":
        """From a record in time order. The more it wanders, the less sure is its mean."""
        vectors = speeds * np.exp(1j * np.radians(origins))
        mean = vectors.mean()
        steady = cls(float(abs(mean)), float(np.angle(mean, deg=True) % 360))
        parts = np.array_split(vectors / mean, min(_STRETCHES, len(vectors)))
        means, spare = np.array([part.mean() for part in parts]), max(len(parts) - 1, 1) ** 0.5
        return cls(
            steady.speed,
            steady.origin,
            math.hypot(speed_error, means.real.std() / spare),
            math.hypot(DIRECTION_ERROR, means.imag.std() / spare),
        )

    @property
    def velocity(self) -> Array:
        """East and north."""
        return _velocities(np.array(self.speed), np.radians(self.origin))

    def draws(self, count: int, random: np.random.Generator) -> Array:
        """(count, 2) velocities that it may really have had."""
        speeds = self.speed * random.lognormal(0, self.speed_error, count)
        origins = random.normal(math.radians(self.origin), self.direction_error, count)
        return _velocities(speeds, origins)


def _velocities(speeds: Array, origins: Array) -> Array:
    return np.stack([-speeds * np.sin(origins), -speeds * np.cos(origins)], axis=-1)
