"""Flights that need no map: the starting line, a lawnmower sweep and a random walk."""

import itertools
from collections.abc import Iterator
from functools import partial

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.mission.airspace import Airspace
from kfgp_ros.mission.fields.catalogue import true_wind
from kfgp_ros.mission.sweep import Sweep
from kfgp_ros.mission.vehicles import RESPONSE_TIME, Fleet, Limits, in_space, time_to_meet
from kfgp_ros.parameters import Parameters


def starting_fleet(parameters: Parameters) -> Fleet:
    """In as few rows as the separation allows, facing y, inside the grid and the fence."""
    robots, count = parameters["robots"], len(parameters["robots"])
    if repeated := [robot for robot in robots if robots.count(robot) > 1]:
        raise ValueError(f"robots has {repeated[0]} twice")
    if not count:
        raise ValueError("robots is empty; name at least one drone, as in `robots: [drone_0]`")
    airspace = Airspace.from_parameters(parameters)
    if airspace.fence.outline:
        return Fleet(_spread_in_outline(parameters, airspace, count), np.full(count, np.pi / 2))
    lower, upper = map(airspace.fenced, _corners(parameters))
    size, room = upper - lower, 1.2 * airspace.separation
    abreast = int(np.clip(size[0] // room, 1, count)) if room and size[1] else count
    rows, columns = np.divmod(np.arange(count), abreast)
    ahead = rows * min(room, 0.75 * size[1] / max(rows[-1], 1))
    across = (columns + 0.5) / abreast * size[0]
    offsets = np.column_stack([across, size[1] / 4 + ahead, np.full(count, size[2] / 2)])
    return Fleet(lower + offsets, np.full(count, np.pi / 2))


class Pattern:
    """Leads each drone through its waypoints, which drift with a grid that follows the wind."""

    def __init__(self, parameters: Parameters) -> None:
        self._limits = Limits.from_parameters(parameters)
        self._wind = in_space(true_wind(parameters)) * (parameters["grid.follow"] == "wind")
        self._routes = _routes(parameters)
        self._waypoints = np.array([next(route) for route in self._routes])

    def goals(self, fleet: Fleet, time: float) -> Array:
        offsets = self._waypoints + self._wind * time - fleet.positions
        durations = time_to_meet(offsets, self._wind, self._limits)
        for drone in np.flatnonzero(
            durations < max(RESPONSE_TIME, self._limits.radius / self._limits.speed)
        ):
            self._waypoints[drone] = next(self._routes[drone])
        ahead = np.where(np.isfinite(durations), durations, 0)
        return fleet.positions + offsets + ahead[:, None] * self._wind


def _spread_in_outline(parameters: Parameters, airspace: Airspace, count: int) -> Array:
    """Of a lattice over the grid, the points that are furthest from those taken before."""
    lower, upper = _corners(parameters)
    steps = (np.arange(20) + 0.5) / 20
    lattice = lower + (upper - lower) * [(x, y, 0.5) for y in steps for x in steps]
    points = airspace.fenced(lattice)
    taken = [points[np.linalg.norm(points - (lower + upper) / 2, axis=1).argmin()]]
    while len(taken) < count:
        gaps = np.linalg.norm(points[:, None] - taken, axis=2).min(axis=1)
        taken.append(points[np.minimum(gaps, 2 * airspace.separation or np.inf).argmax()])
    return np.array(taken)


def _corners(parameters: Parameters) -> tuple[Array, Array]:
    grid, rest = Grid.from_parameters(parameters), np.array([0, 0, parameters["sim.altitude"]])
    return in_space(np.array(grid.origin), rest), in_space(np.add(grid.origin, grid.size), rest)


def _routes(parameters: Parameters) -> list[Iterator[Array]]:
    lower, upper = _corners(parameters)
    scales = in_space(np.array(parameters["model.space.length_scale"]), 1.0)
    starts = starting_fleet(parameters).positions
    if parameters["sim.flight"] == "random_walk":
        turn = parameters["sim.walk_turn"]
        seeds = ([parameters["sim.seed"], 2, drone] for drone in range(len(starts)))
        return [
            _random_walk(start, lower, upper, 3 * scales, turn, np.random.default_rng(seed))
            for start, seed in zip(starts, seeds, strict=True)
        ]
    sweep = Sweep(lower, upper, len(starts), parameters["sim.lane_spacing"] * scales)
    return [map(partial(sweep.waypoint, strip), itertools.count()) for strip in range(len(starts))]


def _random_walk(
    start: Array,
    lower: Array,
    upper: Array,
    stride: Array,
    turn: float,
    random: np.random.Generator,
) -> Iterator[Array]:
    """Straight legs with a turn of up to `turn` after each, mirrored at the walls."""
    unfolded, heading = start - lower, random.uniform(0, 2 * np.pi)
    size = np.maximum(upper - lower, 1e-9)
    while True:
        heading += random.uniform(-turn, turn)
        unfolded += stride * [np.cos(heading), np.sin(heading), random.uniform(-0.2, 0.2)]
        yield upper - np.abs(unfolded % (2 * size) - size)
