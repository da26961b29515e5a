"""Chooses each drone's goal from the latest map."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from kfgp_ros.core.field_map import FieldMap, cells_at
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import checked_wind
from kfgp_ros.mission.airspace import Airspace, own_shares
from kfgp_ros.mission.vehicles import (
    RESPONSE_TIME,
    Fleet,
    Limits,
    bearings,
    in_space,
    time_to_meet,
    wrapped,
)
from kfgp_ros.parameters import Parameters

_MAX_CANDIDATES = 500
_ALONG_LEG = (np.arange(10) + 0.5) / 10
_FOOTPRINT = 0.5  # how far around it a reading informs, in length scales
_OVERHEAD = 0.4  # added to every leg, in length scales, so that the shortest do not win
_OTHERS_WORTH = 0.2  # what counts of the part of a leg that is nearer to another drone


class Planner:
    """Sends each drone along the straight leg that gathers the most worth per second.

    It keeps nothing between calls. A turn costs time, which is what holds a drone to its course.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._threshold = parameters["threshold"] if parameters["planner.mode"] == "edge" else None
        if parameters["planner.mode"] == "edge" and self._threshold is None:
            raise ValueError("planner.mode is 'edge', which needs `threshold`, the edge's level")
        self._scales = np.array(parameters["model.space.length_scale"])
        self._limits = Limits.from_parameters(parameters)
        self._grid_is_fixed = parameters["grid.follow"] == "none"
        # A goal nearer than this would be reached, or slowed down for, before the next one comes.
        self._stride = self._limits.speed * (1 / parameters["planner.rate"] + RESPONSE_TIME)
        self.airspace = Airspace.from_parameters(parameters)
        self.wind = np.array(checked_wind(parameters["model.wind"], parameters.dimension))

    def goals(self, field: FieldMap, fleet: Fleet, time: float) -> Array:
        """One goal for each drone, as (k, 3). Along an axis that the map lacks, drones stay."""
        wind = in_space(self.wind)
        scene = _Scene(field.grid, self.worth(field), wind, wind * (time - field.time))
        cells = _candidates(field.grid)
        drones = range(len(fleet.positions))
        return np.array([self._goal(scene, cells, fleet, drone) for drone in drones])

    def worth(self, field: FieldMap) -> Array:
        """What a reading in each cell would teach about it and its neighbours, in grid order.

        That is the variance, in `edge` mode times (p (1 − p))², with p the chance of exceeding the
        threshold. Unvisited air keeps some p, so drones search until they find an edge.
        """
        worth = field.variance.astype(float)
        if self._threshold is not None:
            chance = field.exceedance(self._threshold)
            worth *= (chance * (1 - chance)) ** 2
        grid = field.grid
        widths = np.minimum(_FOOTPRINT * self._scales / grid.resolution, np.array(grid.counts) - 1)
        layers = worth.reshape(grid.counts[::-1])
        return gaussian_filter(layers, widths[::-1], mode="constant", truncate=2).ravel()

    def _goal(self, scene: "_Scene", cells: Array, fleet: Fleet, drone: int) -> Array:
        start = fleet.positions[drone]
        legs = self._meeting_points(scene, in_space(cells, start), start) - start
        durations = time_to_meet(legs, np.zeros(3), self._limits)
        # Worth is gathered from the air that passes, not from the ground.
        through_air = legs - durations[:, None] * scene.wind
        lengths = np.linalg.norm(through_air, axis=1)
        is_own = own_shares(fleet.positions, drone, legs)[:, None] > _ALONG_LEG
        worth = scene.worth_along(start, through_air) * np.where(is_own, 1, _OTHERS_WORTH)
        # The tiny term brings a drone back from where nothing is worth a visit.
        gains = worth.mean(axis=1) * lengths + 1e-300
        shares = self.airspace.free_shares(fleet.positions, drone, legs)
        gains *= np.minimum(shares * durations * self._limits.speed / self._stride, 1)
        best = np.argmax(gains / self._costs(legs, lengths, fleet.headings[drone]))
        return start + shares[best] * legs[best]

    def _costs(self, legs: Array, lengths_in_air: Array, heading: float) -> Array:
        """In seconds, as if in calm air: what a leg saves upwind must be paid on the way back."""
        limits, overhead = self._limits, _OVERHEAD * self._scales[:2].mean()
        flights = np.maximum(lengths_in_air / limits.speed, np.abs(legs[:, 2]) / limits.climb_rate)
        turns = np.abs(wrapped(bearings(legs) - heading)) / limits.turn_rate
        return flights + turns + overhead / limits.speed

    def _meeting_points(self, scene: "_Scene", cells: Array, start: Array) -> Array:
        """Where the air of each cell will be when the drone reaches it, within the bounds."""
        now = cells + scene.drift
        durations = time_to_meet(now - start, scene.wind, self._limits)
        points = now + np.where(np.isfinite(durations), durations, 0)[:, None] * scene.wind
        if self._grid_is_fixed:
            lower = np.array(scene.grid.origin)
            upper = lower + scene.grid.size
            points = np.clip(points, in_space(lower, -np.inf), in_space(upper, np.inf))
        return self.airspace.fenced(points)


@dataclass(frozen=True)
class _Scene:
    grid: Grid
    worth: Array
    wind: Array  # (3,)
    drift: Array  # (3,), of the air since the map's time

    def worth_along(self, start: Array, legs: Array) -> Array:
        points = start - self.drift + legs[:, None] * _ALONG_LEG[:, None]
        return cells_at(self.grid, self.worth, points[..., : self.grid.dimension], outside=0.0)


def _candidates(grid: Grid) -> Array:
    """Evenly spread cell centres, as (n, d)."""
    step = 1
    while math.prod(math.ceil(count / step) for count in grid.counts) > _MAX_CANDIDATES:
        step += 1
    axes = [axis[(len(axis) - 1) % step // 2 :: step] for axis in grid.axes]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, grid.dimension)
