"""Goals for drones that can hover: the ends of straight legs."""

from collections.abc import Collection

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.airspace import Airspace, own_shares
from kfgp_ros.mission.outline import flat, raised
from kfgp_ros.mission.sweep import Sweep
from kfgp_ros.mission.vehicles import (
    RESPONSE_TIME,
    Fleet,
    Limits,
    bearings,
    in_space,
    time_to_meet,
    wrapped,
)
from kfgp_ros.mission.worth import OTHERS_WORTH, Scene
from kfgp_ros.parameters import Parameters

_ALONG_LEG = (np.arange(10) + 0.5) / 10
_COMPASS = np.exp(2j * np.pi * np.arange(12) / 12)
_YOUNG_GRID = 4.0  # in strides
_LANE_SPACING = 2.0  # in length scales
# The sweep yields to a leg that gathers this many times the grid's mean worth. It ends once its
# lanes have under this share of the mean variance, as in a field that neither changes nor drifts.
_OUTSTANDING_LEG = 2.0
_KNOWN_LANES = 0.25


class Legs:
    """Sends each drone along the straight leg that gathers the most worth per second.

    A turn costs time, which is what holds a drone to its course. In `variance` mode, a drone
    sweeps its strip of the grid instead, while no leg stands out.
    """

    cornered: Collection[int] = ()  # a drone that can stop never is

    def __init__(self, parameters: Parameters, airspace: Airspace) -> None:
        self._limits, self._airspace = Limits.from_parameters(parameters), airspace
        self._follow = parameters["grid.follow"]
        # A goal nearer than this would be reached, or slowed down for, before the next one comes.
        self._stride = self._limits.speed * (1 / parameters["planner.rate"] + RESPONSE_TIME)
        # A grid that follows the drones would run ahead of their sweep.
        self._sweeps = parameters["planner.mode"] != "edge" and self._follow in ("none", "wind")
        self._strips: list[int] = []  # each drone's, in the sweep
        self._waypoints: list[int] = []  # and how many it has passed
        self._goals: dict[int, Array] = {}
        self._holds: dict[int, Array] = {}

    def goals(
        self, scene: Scene | None, fleet: Fleet, silent: Collection[int], *_: object
    ) -> Array:
        if scene is None:
            return self._holding(fleet, silent)
        count, self._holds = len(fleet.positions), {}
        if len(self._strips) != count:
            self._strips = fleet.positions[:, 0].argsort(kind="stable").argsort().tolist()
            self._waypoints = [0] * count
        for drone in range(count):
            if drone in silent:
                self._goals.setdefault(drone, fleet.positions[drone])
            else:
                self._goals[drone] = self._goal(scene, self._as_feared(fleet, drone, silent), drone)
        goals, fence = (
            np.array([self._goals[drone] for drone in range(count)]),
            self._airspace.fence,
        )
        # A leg that is cut short may end before it has climbed to the fence's floor.
        goals[:, 2] = np.clip(goals[:, 2], fence.lower[2], fence.upper[2])
        return goals

    def _holding(self, fleet: Fleet, silent: Collection[int]) -> Array:
        """Each drone's place when the hold began, so that none creeps away."""
        for drone, position in enumerate(fleet.positions):
            if drone in silent:
                self._holds.pop(drone, None)
                continue
            # One that is far from its hold was flown away by its pilot. No way back was checked.
            away = abs(flat(position - self._holds.setdefault(drone, position)))
            if away > self._stride + self._limits.swerve:
                self._holds[drone] = position
            self._goals[drone] = self._holds[drone]
        return np.array([self._goals.get(*each) for each in enumerate(fleet.positions)])

    def _as_feared(self, fleet: Fleet, drone: int, silent: Collection[int]) -> Fleet:
        """A silent drone may be anywhere on its last leg, so it counts where that is nearest."""
        positions = fleet.positions.copy()
        for other in silent:
            leg = self._goals.get(other, positions[other]) - positions[other]
            if flat(leg):
                along = (flat(positions[drone] - positions[other]) / flat(leg)).real
                positions[other] += np.clip(along, 0, 1) * leg
        return Fleet(positions, fleet.headings)

    def _goal(self, scene: Scene, fleet: Fleet, drone: int) -> Array:
        if self._follow == "tracks" and 0 < max(scene.grid.size[:2]) < _YOUNG_GRID * self._stride:
            return self._outwards(scene, fleet, drone)
        goal, rate = self._best_leg(scene, fleet, drone)
        if (detour := self._detour(scene, fleet, drone, rate)) is not None:
            return detour
        is_even = rate < _OUTSTANDING_LEG * scene.worth.mean() * self._limits.speed
        if self._sweeps and is_even:
            swept = self._along_sweep(scene, fleet, drone)
            return goal if swept is None else swept
        return goal

    def _best_leg(self, scene: Scene, fleet: Fleet, drone: int) -> tuple[Array, float]:
        """Its end, and the worth that it gathers, times metres per second."""
        start = fleet.positions[drone]
        ends = self._meeting_points(scene, in_space(scene.cells, start), start)
        legs = self._airspace.cut_at_fence(start, ends - start)
        durations = time_to_meet(legs, np.zeros(3), self._limits)
        # Worth is gathered from the air that passes, not from the ground.
        through_air = legs - durations[:, None] * scene.wind
        lengths = np.linalg.norm(through_air, axis=1)
        is_own = own_shares(fleet.positions, drone, legs)[:, None] > _ALONG_LEG
        worth = scene.worth_at(start + through_air[:, None] * _ALONG_LEG[:, None])
        worth *= np.where(is_own, 1, OTHERS_WORTH)
        # The tiny term brings a drone back from where nothing is worth a visit.
        gains = worth.mean(axis=1) * lengths + 1e-300
        shares = self._airspace.free_shares(fleet.positions, drone, legs)
        gains *= np.minimum(shares * durations * self._limits.speed / self._stride, 1)
        rates = gains / self._costs(scene, legs, lengths, fleet.headings[drone])
        best = np.argmax(rates)
        return start + shares[best] * legs[best], rates[best]

    def _outwards(self, scene: Scene, fleet: Fleet, drone: int) -> Array:
        """Straight on where it can. A grid that covers only the start would hold it there."""
        start = fleet.positions[drone]
        ways = raised(_COMPASS * np.exp(1j * fleet.headings[drone]), 0.0)
        ways *= in_space(np.array(scene.grid.size)) > 0
        ends = self._airspace.fenced(start + 2 * self._stride * ways)
        legs = self._airspace.cut_at_fence(start, ends - start)
        legs = legs * self._airspace.free_shares(fleet.positions, drone, legs)[:, None]
        lengths = np.abs(flat(legs))
        return (
            start
            + legs[np.argmax(lengths / self._costs(scene, legs, lengths, fleet.headings[drone]))]
        )

    def _detour(self, scene: Scene, fleet: Fleet, drone: int, to_beat: float) -> Array | None:
        """The next corner on the way to air that the fence hides, if that is worth more."""
        if self._airspace.fence.outline is None:
            return None
        start = fleet.positions[drone]
        corners, gain = scene.errand(start, self._airspace)
        length = np.linalg.norm(np.diff([start, *corners], axis=0), axis=1).sum()
        if len(corners) < 2 or gain * self._limits.speed / (length + scene.overhead) <= to_beat:
            return None
        legs = self._airspace.cut_at_fence(start, corners[:1] - start)
        return start + self._airspace.free_shares(fleet.positions, drone, legs)[0] * legs[0]

    def _along_sweep(self, scene: Scene, fleet: Fleet, drone: int) -> Array | None:
        """None where the sweep would teach little, or the fence or another drone is in the way."""
        start = fleet.positions[drone]
        if (ends := self._lanes_ahead(scene, start, drone)) is None:
            return None
        along = ends[:-1, None] + np.diff(ends, axis=0)[:, None] * _ALONG_LEG[:, None]
        if scene.variance_at(along).mean() < _KNOWN_LANES * scene.variance.mean():
            self._sweeps = False
            return None
        is_fixed = self._follow == "none"
        legs = (ends[:2] if is_fixed else self._meeting_points(scene, ends[:2], start)) - start
        if not np.allclose(self._airspace.cut_at_fence(start, legs), legs):
            return None
        shares = self._airspace.free_shares(fleet.positions, drone, legs)
        corner = (RESPONSE_TIME + self._stride / self._limits.speed) / 2
        is_open = shares * time_to_meet(legs, np.zeros(3), self._limits) > corner
        self._waypoints[drone] += not is_open[0]
        first = np.argmax(is_open)
        return start + shares[first] * legs[first] if is_open.any() else None

    def _lanes_ahead(self, scene: Scene, start: Array, drone: int) -> Array | None:
        """The ends of the next two lanes, as (5, 3); None in a wind that outruns the sweep."""
        origin, spacing = np.array(scene.grid.origin), _LANE_SPACING * in_space(scene.scales, 1.0)
        lower, upper = self._airspace.fenced(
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

    def _costs(self, scene: Scene, legs: Array, lengths_in_air: Array, heading: float) -> Array:
        """In seconds, as if in calm air: what a leg saves upwind must be paid on the way back."""
        limits = self._limits
        flights = np.maximum(lengths_in_air / limits.speed, np.abs(legs[:, 2]) / limits.climb_rate)
        turns = np.abs(wrapped(bearings(legs) - heading)) / limits.turn_rate
        return flights + turns + scene.overhead / limits.speed

    def _meeting_points(self, scene: Scene, cells: Array, start: Array) -> Array:
        """Where the air of each cell will be when the drone reaches it, within the bounds."""
        now = cells + scene.drift
        durations = time_to_meet(now - start, scene.wind, self._limits)
        points = now + np.where(np.isfinite(durations), durations, 0)[:, None] * scene.wind
        if self._follow == "none":
            lower = np.array(scene.grid.origin)
            upper = lower + scene.grid.size
            points = np.clip(points, in_space(lower, -np.inf), in_space(upper, np.inf))
        return self._airspace.fenced(points)
