"""Small made-up logs for the manual's three jobs, as the text of a table."""

import math
from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np

from kfgp_ros.core.flux.air import STANDARD_PRESSURE, STANDARD_TEMPERATURE, grams_per_cubic_metre
from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.linalg import Array

_DATUM, _START = Datum(47.0, 8.0), datetime(2024, 6, 12, 9, 30)


def _cloud() -> str:
    """Water that thins out from 0.8 g/m³ to nothing at 130 m to the side, or 70 m up or down."""
    lanes = [(y, z) for z in range(620, 781, 32) for y in range(-150, 151, 60)]
    # Each level is flown back the way that the one below came.
    lanes = [(y * (-1) ** (index // 6), z) for index, (y, z) in enumerate(lanes)]
    track = _flown([[(-180, y, z), (180, y, z)] for y, z in lanes], speed=18)
    squared = (((track - [20, 0, 700]) / [130, 130, 70]) ** 2).sum(axis=1)
    return _table("water (g/m3)", track, 0.8 * (1 - squared).clip(0), noise=0.01)


def _site() -> str:
    """Three sources, of 900, 500 and 250 nSv/h over a background of 80."""
    track = _flown([[(0, y, 10), (200, y, 10)] for y in range(0, 121, 10)], speed=4)
    sources = [((50, 40), 900), ((140, 85), 500), ((160, 25), 250)]
    doses = sum(
        top / (1 + ((track[:, :2] - place) ** 2).sum(axis=1) / 18**2) ** 1.5
        for place, top in sources
    )
    return _table("dose (nSv/h)", track, 80 + np.asarray(doses), noise=8)


def _curtain() -> str:
    """2 g/s of methane from a height of 5 m, in a wind of 4 m/s from the west, wandering."""
    track = _flown([[(80, -50, z), (80, 50, z)] for z in range(2, 21, 2)], speed=2)
    (_, north, up), width, depth = track.T, 9.0, 4.0
    sideways = np.exp(-(((north - 6 * np.sin(np.arange(len(up)) / 37)) / width) ** 2) / 2)
    upwards = sum(np.exp(-(((up - source) / depth) ** 2) / 2) for source in (5, -5))
    grams = 2.0 / 4.0 * sideways * upwards / (2 * math.pi * width * depth)
    density = grams_per_cubic_metre("CH4", "ppm", STANDARD_PRESSURE, STANDARD_TEMPERATURE)
    return _table("CH4 (ppm)", track, 2.0 + grams / density, noise=0.02)


EXAMPLES: dict[str, Callable[[], str]] = {"cloud": _cloud, "site": _site, "curtain": _curtain}


def _flown(lanes: list[list[tuple[int, int, int]]], speed: float) -> Array:
    """A place each second, with every other lane flown backwards."""
    corners = np.vstack([lane[:: (-1) ** index] for index, lane in enumerate(lanes)])
    distances = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    gone = np.arange(0, distances[-1], speed)
    return np.column_stack([np.interp(gone, distances, axis) for axis in corners.T])


def _table(heading: str, track: Array, field: Array, noise: float) -> str:
    readings = np.random.default_rng(0).normal(field, noise)
    rows = zip(*_DATUM.to_geodetic(*track.T[:2]), track[:, 2], readings, strict=True)
    lines = [
        f"{_START + timedelta(seconds=time):%Y-%m-%dT%H:%M:%SZ},"
        f"{lat:.7f},{lon:.7f},{z:.1f},{value:.3f}"
        for time, (lat, lon, z, value) in enumerate(rows)
    ]
    return "\n".join([f"time,lat,lon,height (m),{heading}", *lines, ""])
