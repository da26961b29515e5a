"""Writes kfgp_ros/logs/example.csv: one drone flies lanes over a landfill, with a slow sensor."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.mission.sensing import SlowSensor

DATUM, START = Datum(47.0, 8.0), datetime(2024, 6, 12, 9, 30)
RESPONSE_TIME, DELAY, NOISE = 6.0, 2.0, 0.05
SIDE, LANES, SPEED, HEIGHT, CLIMB_RATE, WAIT = 240.0, 13, 4.0, 12.0, 2.0, 60.0
GROUND, BACKGROUND, EXHAUST = 430.0, 2.0, 40.0
# East, north, radius and peak.
LEAKS = [(70, 165, 20, 30), (170, 80, 26, 16), (60, 55, 18, 9)]


def methane(positions: np.ndarray) -> np.ndarray:
    return BACKGROUND + sum(
        peak * (1 + ((positions[:, :2] - [east, north]) ** 2).sum(axis=1) / (2 * radius**2)) ** -2
        for east, north, radius, peak in LEAKS
    )


def track() -> tuple[np.ndarray, np.ndarray]:
    """Times, and the places at them: a wait on the pad, a climb, and the lanes."""
    norths = np.repeat(np.linspace(0, SIDE, LANES), 2)
    lanes = np.column_stack([np.resize([0, SIDE, SIDE, 0], 2 * LANES), norths, 0 * norths + HEIGHT])
    legs = np.linalg.norm(np.diff(lanes, axis=0), axis=1) / SPEED
    reached = np.cumsum([0, WAIT, HEIGHT / CLIMB_RATE, *legs])
    corners, times = np.vstack([np.zeros((2, 3)), lanes]), np.arange(reached[-1])
    return times, np.column_stack([np.interp(times, reached, axis) for axis in corners.T])


def table() -> str:
    random, (times, places) = np.random.default_rng(0), track()
    # A generator runs beside the pad for a while.
    air = methane(places) + EXHAUST * (times < WAIT / 3)
    sensor = SlowSensor(RESPONSE_TIME, DELAY)
    readings = random.normal([*map(sensor.shown, air, times)], NOISE)
    east, north, up = random.normal(places, 0.2).T
    columns = times.tolist(), *DATUM.to_geodetic(east, north), GROUND + up, readings
    rows = [
        f"{START + timedelta(seconds=time):%FT%TZ},{lat:.6f},{lon:.6f},{alt:.1f},{value:.2f}"
        for time, lat, lon, alt, value in zip(*columns, strict=True)
    ]
    return "\n".join(["time,lat,lon,alt,methane (ppm)", *rows, ""])


if __name__ == "__main__":
    (Path(__file__).resolve().parents[1] / "kfgp_ros/logs/example.csv").write_text(table())
