"""Writes kfgp_ros/logs/example.csv: three drones wander through puffs of smoke that drift."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from kfgp_ros.core.geodesy import Datum

DATUM, START = Datum(47.0, 8.0), datetime(2024, 6, 12, 9, 30)
WIND, SIDE, SPEED, SECONDS, NOISE = np.array([2.0, 1.0]), 500.0, 12.0, 300, 0.5
# East and north at the start, radius, and peak.
PUFFS = [
    (-60, 20, 45, 120),
    (-380, -220, 40, 80),
    (-560, -150, 50, 150),
    (-500, -400, 35, 60),
    (-180, -230, 30, 50),
]


def smoke(positions: np.ndarray, times: np.ndarray) -> np.ndarray:
    air = positions - np.outer(times, WIND)
    return sum(
        peak * np.exp(-((air - [east, north]) ** 2).sum(axis=1) / (2 * radius**2))
        for east, north, radius, peak in PUFFS
    )


def track(random: np.random.Generator) -> np.ndarray:
    """It turns at random, and bounces off the square's edges."""
    headings = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, 0.15, SECONDS))
    steps = SPEED * np.column_stack([np.cos(headings), np.sin(headings)])
    unbounded = random.uniform(0, SIDE, 2) + steps.cumsum(axis=0)
    return SIDE / 2 - abs(unbounded % (2 * SIDE) - SIDE)


def table() -> str:
    random, times, rows = np.random.default_rng(0), np.arange(SECONDS), []
    for drone in ("red", "green", "blue"):
        positions = track(random)
        readings = np.maximum(smoke(positions, times) + random.normal(0, NOISE, SECONDS), 0)
        columns = times.tolist(), *DATUM.to_geodetic(*positions.T), readings
        rows += [
            f"{START + timedelta(seconds=time):%FT%TZ},{drone},{lat:.6f},{lon:.6f},{value:.1f}"
            for time, lat, lon, value in zip(*columns, strict=True)
        ]
    return "\n".join(["time,drone,lat,lon,smoke (ug/m3)", *sorted(rows), ""])


if __name__ == "__main__":
    (Path(__file__).resolve().parents[1] / "kfgp_ros/logs/example.csv").write_text(table())
