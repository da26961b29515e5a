"""Finds, in a track, the upright surface that it covers: a curtain, or a wall round a site."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.spatial import cKDTree

from kfgp_ros.core.flux.travel import weighted_quantiles
from kfgp_ros.core.linalg import Array

# How far a track may stray to either side, as shares of the surface's span. By hand it strays far.
_NEAT, _ROUGH = 0.05, 0.14
_LEAST_SHARE = 0.6  # of the distance flown; the rest may be the way there and back
_LEAST_ANGLE = 20.0  # degrees between the wind and a curtain
_SECTORS, _ARCS = 72, 12
_CORNERS = 2000


@dataclass(frozen=True, eq=False)
class Surface:
    """It stands on a line through (k, 2) corners, and gas leaves to the right of that line.

    `along` (n,) says how far along the line each position lies, and `is_on` which belong to it.
    """

    corners: Array
    along: Array
    is_on: NDArray[np.bool_]
    is_closed: bool = False

    @classmethod
    def of(cls, places: Array, steps: Array, wind: Array) -> "Surface":
        """From (n, 2) places, and the (n,) distances flown that they stand for."""
        if not steps.any():
            raise ValueError("the vehicle never moves; a balance needs legs across the plume")
        middle, direction, span = _main_line(places, steps)
        offsets = np.abs((places - middle) @ _right_of(direction))
        is_straight = steps @ (offsets < _NEAT * span) > _LEAST_SHARE * steps.sum()
        if not is_straight and (wall := _wall(places, steps, wind)):
            return wall
        usual = weighted_quantiles(offsets, steps, [0.5])[0]
        is_on = offsets <= np.clip(5 * usual, _NEAT * span / 2, _ROUGH * span)
        if steps @ is_on < _LEAST_SHARE * steps.sum():
            raise ValueError(
                "the track is neither a straight curtain nor a closed path round a site"
            )
        return _curtain(places - middle, is_on, middle, direction, wind)

    @property
    def length(self) -> float:
        return float(_distances(self.corners)[-1])

    def openings(self, edges: Array) -> Array:
        """For the stretches between (k + 1,) distances along, (k, 2) outward normals × lengths."""
        distances = _distances(self.corners)
        places = np.column_stack([np.interp(edges, distances, axis) for axis in self.corners.T])
        return _right_of(np.diff(places, axis=0))


def _main_line(places: Array, steps: Array) -> tuple[Array, Array, float]:
    """A point on it, its direction, and the track's span along it. The way there has no say."""
    angles = np.radians(np.arange(0, 180, 2))
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    levels = np.linspace(0.005, 0.995, 100)
    shares = np.array([weighted_quantiles(places @ normal, steps, levels) for normal in normals])
    # The narrowest band that holds most of the flight.
    held = int(100 * _LEAST_SHARE)
    widths = shares[:, held:] - shares[:, :-held]
    best, first = np.unravel_index(widths.argmin(), widths.shape)
    middle, normal = shares[best, first + held // 2] * normals[best], normals[best]
    reach = widths.min() + 1e-3 * np.ptp(shares, axis=1).max()
    weights = steps * (np.abs((places - middle) @ normal) <= reach)
    middle, axes = _principal_axes(places, weights)
    ends = weighted_quantiles(places @ axes[1], weights, [0.01, 0.99])
    return middle, axes[1], float(ends[1] - ends[0])


def _principal_axes(places: Array, weights: Array) -> tuple[Array, Array]:
    """The centre, and the shorter and the longer axis as rows."""
    centre = np.average(places, axis=0, weights=weights)
    return centre, np.linalg.eigh((places - centre).T * weights @ (places - centre))[1].T


def _curtain(gaps: Array, is_on: NDArray, middle: Array, direction: Array, wind: Array) -> Surface:
    across = float(_right_of(direction) @ wind)
    angle = math.degrees(math.asin(min(abs(across) / np.linalg.norm(wind), 1)))
    if angle < _LEAST_ANGLE:
        raise ValueError(
            f"the wind blows along the curtain, at {angle:.0f} degrees to it; a balance needs "
            f"{_LEAST_ANGLE:.0f} or more"
        )
    direction = direction * np.sign(across)
    # A reading before or behind the curtain counts where its air passes through.
    along = gaps @ _right_of(wind) / (direction @ _right_of(wind))
    ends = np.array([along[is_on].min(), along[is_on].max()])
    return Surface(middle + np.outer(ends, direction), along - ends[0], is_on)


def _wall(places: Array, steps: Array, wind: Array) -> Surface | None:
    """The usual distance from the centre in each direction, if the track goes all the way round."""
    centre, axes = _principal_axes(places, steps)
    low, high = np.transpose(
        [weighted_quantiles((places - centre) @ axis, steps, [0.1, 0.9]) for axis in axes]
    )
    if (high - low).min() < 2 * _NEAT * (high - low).max():
        return None
    # In these units a long site is as wide as it is long.
    centre, axes = centre + (low + high) / 2 @ axes, axes * (high - low)[:, None]
    axes[0] *= np.sign(np.linalg.det(axes))
    unit = (places - centre) @ np.linalg.inv(axes) @ [1, 1j]
    # The wall is cut open upwind, where there is no plume.
    upwind = np.angle(-wind @ np.linalg.inv(axes) @ [1, 1j])
    turns = (np.angle(unit) - upwind) / (2 * np.pi) % 1
    bearings, radii = _usual_radii(turns, abs(unit), steps)
    if np.diff(np.append(bearings, bearings[0] + 1)).max() > 0.1:
        return None
    fine = np.linspace(0, 1, _CORNERS)
    ring = np.interp(fine, bearings, radii, period=1) * np.exp(1j * (2 * np.pi * fine + upwind))
    corners = centre + np.column_stack([ring.real, ring.imag]) @ axes
    is_on = np.abs(abs(unit) / np.interp(turns, bearings, radii, period=1) - 1) < _ROUGH
    along = _distances(corners)[cKDTree(corners).query(places)[1]]
    # The way to a curtain and back makes a loop too, but one that is flown unevenly.
    flown = np.sort(np.histogram(along, _ARCS, weights=steps * is_on)[0])
    is_even = flown[0] > 0.4 * flown[-3]
    is_most = flown.sum() > _LEAST_SHARE * steps.sum()
    return Surface(corners, along, is_on, is_closed=True) if is_even and is_most else None


def _usual_radii(turns: Array, radii: Array, steps: Array) -> Array:
    """(2, k): the bearing and radius of each sector that holds more than a stray crossing."""
    sectors, found = (turns * _SECTORS).astype(int), []
    for sector in np.flatnonzero(np.bincount(sectors, steps) > 0.4 * steps.sum() / _SECTORS):
        rows = sectors == sector
        (radius,) = weighted_quantiles(radii[rows], steps[rows], [0.5])
        found.append((np.average(turns[rows], weights=steps[rows]), radius))
    bearings, usual = np.transpose(found)
    # The way from the pad can outweigh the laps in a sector or two.
    return np.array([bearings, median_filter(usual, 5, mode="wrap")])


def _distances(corners: Array) -> Array:
    return np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())


def _right_of(vectors: Array) -> Array:
    return vectors[..., ::-1] * [1, -1]
