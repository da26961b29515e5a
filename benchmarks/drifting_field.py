"""Flights through a draw from the model, made without the filter so as to test it."""

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.fitting import Readings

_WAVES = 1000


def flight(
    seed: int,
    *,
    drones: int = 4,
    seconds: float = 300.0,
    rate: float = 2.0,
    wind: tuple[float, float] = (0.0, 0.0),
    offsets: float = 0.0,
) -> Readings:
    """Drones at 15 m/s in a 600 m square, each with a steady offset of deviation `offsets`.

    The field has mean 0 and variance 1, and is Matérn 5/2 at 80 m in space and Matérn 3/2 at
    120 s in time. The noise has variance 0.01.
    """
    random = np.random.default_rng(seed)
    clock = np.arange(0, seconds, 1 / rate)
    positions = np.vstack([_track(clock, random) for _ in range(drones)])
    times, sources = np.tile(clock, drones), np.repeat(np.arange(drones), len(clock))
    values = _field((positions - np.outer(times, wind)) / 80, times / 120, random)
    values += 0.1 * random.standard_normal(len(times))
    values += offsets * random.standard_normal(drones)[sources]
    return Readings.of(positions, times, values, sources=sources)


def _track(clock: NDArray, random: np.random.Generator) -> NDArray:
    """Straight legs between random waypoints."""
    waypoints = random.uniform(0, 600, (int(clock[-1] / 5) + 10, 2))
    arrivals = np.append(0, np.linalg.norm(np.diff(waypoints, axis=0), axis=1).cumsum() / 15)
    return np.column_stack([np.interp(clock, arrivals, axis) for axis in waypoints.T])


def _field(places: NDArray, times: NDArray, random: np.random.Generator) -> NDArray:
    """A sum of waves. A Matérn ν kernel's spectrum is Student's t with 2ν degrees of freedom."""
    numbers = random.standard_normal((2, _WAVES)) / np.sqrt(random.chisquare(5, _WAVES) / 5)
    frequencies, phases = random.standard_t(3, _WAVES), random.uniform(0, 2 * np.pi, _WAVES)
    values = np.zeros(len(times))
    for number, frequency, phase in zip(numbers.T, frequencies, phases, strict=True):
        values += np.cos(places @ number + times * frequency + phase)
    return values * np.sqrt(2 / _WAVES)
