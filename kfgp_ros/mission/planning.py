"""Chooses each drone's goal from the latest map."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import cells_at
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model.model import checked_wind
from kfgp_ros.mission.airspace import Airspace, own_shares
from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.mission.sweep import Sweep
from kfgp_ros.mission.trails import Trails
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
_EDGE_FOOTPRINT = 0.25  # and about an edge, which is sharper than the field
_RIM = 0.4  # the width of the band along the mapped border, in length scales
_RIM_WORTH = 4.0  # against air that is as likely above the threshold as below
_OVERHEAD = 0.4  # added to every leg, in length scales, so that the shortest do not win
_OTHERS_WORTH = 0.2  # what counts of the part of a leg that is nearer to another drone
_LANE_SPACING = 2.0  # in length scales
# The sweep yields to a leg that gathers this many times the grid's mean worth. It ends once its
# lanes have under this share of the mean variance, as in a field that neither changes nor drifts.
_OUTSTANDING_LEG = 2.0
_KNOWN_LANES = 0.25


class Planner:
    """Sends each drone along the straight leg that gathers the most worth per second.

    A turn costs time, which is what holds a drone to its course. In `variance` mode, a drone
    sweeps its strip of the grid instead, while no leg stands out.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._threshold = parameters["threshold"] if parameters["planner.mode"] == "edge" else None
        if parameters["planner.mode"] == "edge" and self._threshold is None:
            raise ValueError("planner.mode is 'edge', which needs `threshold`, the edge's level")
        self._limits = Limits.from_parameters(parameters)
        self._follow = parameters["grid.follow"]
        # A goal nearer than this would be reached, or slowed down for, before the next one comes.
        self._stride = self._limits.speed * (1 / parameters["planner.rate"] + RESPONSE_TIME)
        # A grid that follows the drones would run ahead of their sweep.
        self._sweeps = self._threshold is None and self._follow in ("none", "wind")
        self._trails = Trails(self._limits.speed)
        self._strips: list[int] = []  # each drone's, in the sweep
        self._waypoints: list[int] = []  # and how many it has passed
        self.airspace = Airspace.from_parameters(parameters)
        # These two stand until the estimator tells its own.
        self.scales = np.array(parameters["model.space.length_scale"])
        self.wind = np.array(checked_wind(parameters["model.wind"], parameters.dimension))

    def goals(self, outlook: Outlook, fleet: Fleet, time: float) -> Array:
        """One goal for each drone, as (k, 3). Along an axis that the map lacks, drones stay."""
        self._trails.add(fleet.positions, time, self.scales)
        wind, field, count = in_space(self.wind), outlook.field, len(fleet.positions)
        scene = _Scene(
            field.grid, field.variance, self.worth(outlook), wind, wind * (time - field.time)
        )
        if len(self._strips) != count:
            self._strips = fleet.positions[:, 0].argsort(kind="stable").argsort().tolist()
            self._waypoints = [0] * count
        cells = _candidates(field.grid)
        return np.array([self._goal(scene, cells, fleet, drone) for drone in range(count)])

    def worth(self, outlook: Outlook) -> Array:
        """What a reading in each cell would teach about it and its neighbours, in grid order.

        That is the variance, or in `edge` mode the sum of two terms. The first is greatest where
        the threshold is as likely exceeded as not, and leads the search. The second lies just
        outside the mapped border, where a growing cloud shows first.
        """
        field, grid = outlook.field, outlook.field.grid
        variance = field.variance.astype(float)
        if self._threshold is None:
            return self._blurred(grid, variance, _FOOTPRINT)
        chance, doubt = outlook.chance(self._threshold), variance / (variance.max() or 1.0)
        inside = self._blurred(grid, (chance > 0.5).astype(float), _RIM, beyond="nearest")
        rim = 4 * inside * (4 / 3 * (1 - inside)) ** 3  # at most 1, where a quarter is inside
        worth = doubt * (4 * chance * (1 - chance)) ** 2 + _RIM_WORTH * np.sqrt(doubt) * rim
        worth *= self._trails.neglect(grid.points, field.time, self.wind, self.scales)
        return self._blurred(grid, worth, _EDGE_FOOTPRINT)

    def _blurred(self, grid: Grid, values: Array, width: float, beyond: str = "constant") -> Array:
        widths = np.minimum(width * self.scales / grid.resolution, np.array(grid.counts) - 1)
        layers = values.reshape(grid.counts[::-1])
        return gaussian_filter(layers, widths[::-1], mode=beyond, truncate=2).ravel()

    def _goal(self, scene: "_Scene", cells: Array, fleet: Fleet, drone: int) -> Array:
        goal, rate = self._best_leg(scene, cells, fleet, drone)
        is_even = rate < _OUTSTANDING_LEG * scene.worth.mean() * self._limits.speed
        if self._sweeps and is_even:
            swept = self._along_sweep(scene, fleet, drone)
            return goal if swept is None else swept
        return goal

    def _best_leg(
        self, scene: "_Scene", cells: Array, fleet: Fleet, drone: int
    ) -> tuple[Array, float]:
        """Its end, and the worth that it gathers, times metres per second."""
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
        rates = gains / self._costs(legs, lengths, fleet.headings[drone])
        best = np.argmax(rates)
        return start + shares[best] * legs[best], rates[best]

    def _along_sweep(self, scene: "_Scene", fleet: Fleet, drone: int) -> Array | None:
        """None where the sweep would teach little, or another drone is in the way."""
        start = fleet.positions[drone]
        if (ends := self._lanes_ahead(scene, start, drone)) is None:
            return None
        if scene.variance_along(ends) < _KNOWN_LANES * scene.variance.mean():
            self._sweeps = False
            return None
        is_fixed = self._follow == "none"
        legs = (ends[:2] if is_fixed else self._meeting_points(scene, ends[:2], start)) - start
        shares = self.airspace.free_shares(fleet.positions, drone, legs)
        corner = (RESPONSE_TIME + self._stride / self._limits.speed) / 2
        is_open = shares * time_to_meet(legs, np.zeros(3), self._limits) > corner
        self._waypoints[drone] += not is_open[0]
        first = np.argmax(is_open)
        return start + shares[first] * legs[first] if is_open.any() else None

    def _lanes_ahead(self, scene: "_Scene", start: Array, drone: int) -> Array | None:
        """The ends of the next two lanes, as (5, 3); None in a wind that outruns the sweep."""
        origin, spacing = np.array(scene.grid.origin), _LANE_SPACING * in_space(self.scales, 1.0)
        lower, upper = self.airspace.fenced(
            in_space(np.array([origin, origin + scene.grid.size]), start)
        )
        sweep, strip = Sweep(lower, upper, len(self._strips), spacing), self._strips[drone]
        ends = np.array([sweep.waypoint(strip, self._waypoints[drone] + n) for n in range(5)])
        if self._follow == "wind":
            return ends
        # Air that is sampled downwind soon leaves the grid. So the lanes stand upwind, by as far
        # as their air has drifted when they are halfway to being flown again.
        drift = scene.wind * sweep.lap_time(self._limits.speed) / 2 * (upper > lower)
        return None if (np.abs(drift) > spacing / 2).any() else np.clip(ends - drift, lower, upper)

    def _costs(self, legs: Array, lengths_in_air: Array, heading: float) -> Array:
        """In seconds, as if in calm air: what a leg saves upwind must be paid on the way back."""
        limits, overhead = self._limits, _OVERHEAD * self.scales[:2].mean()
        flights = np.maximum(lengths_in_air / limits.speed, np.abs(legs[:, 2]) / limits.climb_rate)
        turns = np.abs(wrapped(bearings(legs) - heading)) / limits.turn_rate
        return flights + turns + overhead / limits.speed

    def _meeting_points(self, scene: "_Scene", cells: Array, start: Array) -> Array:
        """Where the air of each cell will be when the drone reaches it, within the bounds."""
        now = cells + scene.drift
        durations = time_to_meet(now - start, scene.wind, self._limits)
        points = now + np.where(np.isfinite(durations), durations, 0)[:, None] * scene.wind
        if self._follow == "none":
            lower = np.array(scene.grid.origin)
            upper = lower + scene.grid.size
            points = np.clip(points, in_space(lower, -np.inf), in_space(upper, np.inf))
        return self.airspace.fenced(points)


@dataclass(frozen=True)
class _Scene:
    grid: Grid
    variance: Array
    worth: Array
    wind: Array  # (3,)
    drift: Array  # (3,), of the air since the map's time

    def worth_along(self, start: Array, legs: Array) -> Array:
        points = start - self.drift + legs[:, None] * _ALONG_LEG[:, None]
        return cells_at(self.grid, self.worth, points[..., : self.grid.dimension], outside=0.0)

    def variance_along(self, path: Array) -> float:
        points = path[:-1, None] + np.diff(path, axis=0)[:, None] * _ALONG_LEG[:, None]
        return cells_at(self.grid, self.variance, points[..., : self.grid.dimension], 0.0).mean()


def _candidates(grid: Grid) -> Array:
    """Evenly spread cell centres, as (n, d)."""
    step = 1
    while math.prod(math.ceil(count / step) for count in grid.counts) > _MAX_CANDIDATES:
        step += 1
    axes = [axis[(len(axis) - 1) % step // 2 :: step] for axis in grid.axes]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, grid.dimension)
