"""Made-up methane plumes of known rate that meander and flicker, and the flights through them."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from kfgp_ros.core.samples import Samples

GRAMS_PER_PPM = 1e-6 * 16.043 * 101_325 / (8.314462 * 288.15)  # in a cubic metre
_STEP = 0.1  # s


@dataclass(frozen=True)
class Release:
    """`legs` is each reading's, or -1 between legs. `wind` is what the crew's anemometer says."""

    samples: Samples
    legs: np.ndarray
    rate: float
    wind: tuple[float, float]


def wandering(random, count, scale):
    """Of unit variance, with a time scale in seconds."""
    decay = np.exp(-_STEP / scale)
    kicks = random.standard_normal(count) * np.sqrt(1 - decay**2)
    return lfilter([1], [1, -decay], kicks, zi=[random.standard_normal()])[0]


def route(shape, distance, half_width, heights, skew):
    """Corners as (downwind, crosswind, z), and the leg that starts at each."""
    if shape == "upright":
        sides = np.linspace(-half_width, half_width, 3 * len(heights))
        lines = [[(distance, side, heights[0]), (distance, side, heights[-1])] for side in sides]
    elif shape == "curtain":
        ends = [(distance + skew * side, side) for side in (-half_width, half_width)]
        lines = [[(*end, z) for end in ends] for z in heights]
    else:
        angles = 2 + np.linspace(0, 2 * np.pi, 5 if shape == "box" else 60)
        ring = distance * np.exp(1j * angles) * (1.3 if shape == "box" else 1)
        rise = (shape == "helix") * (heights[1] - heights[0]) * (angles - 2 * np.pi) / (2 * np.pi)
        lines = [np.column_stack([ring.real, ring.imag, (z + rise).clip(1)]) for z in heights]
    pad = (0.5 * distance, -1.2 * half_width, 0.0)
    corners, legs = [pad], [-1]
    for leg, line in enumerate(lines):
        corners += list(line[::-1] if leg % 2 and shape in ("curtain", "upright") else line)
        legs += [leg] * (len(line) - 1) + [-1]
    return np.array([*corners, pad]), np.array(legs)


def release(seed, shape="curtain", unsteady=1.0, top=3.2, aside=0.0, rate=None, lag=None):
    """The legs reach `top` plume depths above the source, which lies `aside` half-widths off."""
    random = np.random.default_rng(seed)
    uniform = random.uniform
    true_rate, speed, origin = np.exp(uniform(-1.5, 1.5)), uniform(2, 7), uniform(0, 360)
    true_rate = true_rate if rate is None else rate
    distance, source = uniform(40, 120), uniform(1, 8)
    width, depth, meander = uniform(0.07, 0.14), uniform(0.04, 0.08), uniform(0.5, 1.2)
    heights = np.linspace(uniform(1.5, 3), source + top * depth * distance, random.integers(8, 13))
    half_width = 4 * width * distance * np.hypot(1, meander)
    corners, legs = route(shape, distance, half_width, heights, uniform(-0.45, 0.45))

    flown = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    gone = np.arange(
        0, flown[-1], _STEP * uniform(2, 4) * (1 if shape in ("curtain", "upright") else 2)
    )
    count = len(gone)
    x, y, z = (np.interp(gone, flown, axis) for axis in corners.T)
    x, y, z = (
        each + off * wandering(random, count, 20) for each, off in ((x, 0.7), (y, 0.7), (z, 0.15))
    )

    wide, deep = width * np.maximum(x, 1), depth * np.maximum(x, 1)
    centre = aside * half_width + unsteady * meander * wide * wandering(
        random, count, uniform(15, 40)
    )
    level = source + unsteady * 0.3 * deep * wandering(random, count, uniform(10, 30))
    flicker = unsteady * uniform(0.3, 0.6)
    gusts = np.exp(flicker * wandering(random, count, uniform(2, 6)) - flicker**2 / 2)
    upward = sum(np.exp(-(((z - side * level) / deep) ** 2) / 2) for side in (1, -1))
    shares = np.exp(-(((y - centre) / wide) ** 2) / 2) * upward / (2 * np.pi * wide * deep)
    excess = (x > 1) * true_rate / speed * shares * gusts / GRAMS_PER_PPM

    times, drawn = _STEP * np.arange(count), (uniform(0, 4), uniform(0, 2))
    response, delay = lag or drawn
    decay = np.exp(-_STEP / max(response, 1e-3))
    sensed = np.interp(times - delay, times, lfilter([1 - decay], [1, -decay], excess))
    readings = 2 + uniform(-0.03, 0.03) * times / times[-1] + sensed
    readings += random.normal(0, uniform(0.005, 0.03), count)

    places = (x + 1j * y) * np.exp(1j * np.radians(270 - origin))
    told = (
        speed * np.exp(unsteady * random.normal(0, 0.08)),
        origin + unsteady * random.normal(0, 5),
    )
    samples = Samples.of(
        np.column_stack([places.real, places.imag, z])[::10], times[::10], readings[::10]
    )
    leg_of = legs[np.searchsorted(flown, gone[::10], side="right") - 1]
    return Release(samples, leg_of, float(true_rate), (float(told[0]), float(told[1] % 360)))
