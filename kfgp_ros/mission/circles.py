"""Goals for planes: the centres of circles that they can reach, and stay on, in safety."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.airspace import Airspace
from kfgp_ros.mission.motion import AirFit
from kfgp_ros.mission.outline import Places, flat, raised
from kfgp_ros.mission.vehicles import Fleet, Limits, in_space
from kfgp_ros.mission.wings import MOST_DELAY, Plane, forecast_step, own_centre
from kfgp_ros.mission.worth import OTHERS_WORTH, Scene
from kfgp_ros.parameters import Parameters

# The goals that are tried, in radii ahead and to the left.
_BEARINGS = np.radians(np.arange(-120, 121, 15))
_FAN = np.outer([1.0, 1.6, 2.4, 3.5, 5.0], np.exp(1j * _BEARINGS)).ravel()
# Where a plane is to turn about, or to reverse a circle, a small error changes its whole track.
_MOST_ASTERN, _LEAST_TO_LEFT = np.radians(140), 1.5
# For the error of a forecast, in radii: with the wind known, and before.
_MARGIN, _FIRST_MARGIN = 0.2, 0.7
_FORESIGHT = 8.0  # how much of a track is rated, in radians of the tightest turn
_SETTLED = 3.0  # and after how much of it the plane can be sent on
_SHORTER = 0.01  # the preference for a goal that is one radius nearer, as it blocks less air
_BATCH = 8
_MOST_LAYERS = 5
_REMEMBERED = 10.0  # seconds for which a goal may still shape a forecast
_LANDED = 10.0  # seconds at a stand
_SAME_HEIGHT = 15.0  # metres that a plane rises and sinks by itself


@dataclass
class _Flight:
    """What is known of one plane."""

    air: AirFit = field(default_factory=AirFit)
    sent: list[tuple[float, complex]] = field(default_factory=list)  # goals, with their times
    goal: Array | None = None
    # All the air that it may fly through if no other goal reaches it.
    claim: Places = field(default_factory=lambda: np.empty(0, complex))

    def send(self, time: float, goal: Array, claim: Places) -> None:
        recent = [each for each in self.sent if each[0] > time - _REMEMBERED]
        self.sent, self.goal, self.claim = [*recent, (time, complex(flat(goal)))], goal, claim


class Circles:
    """Sends each plane on the clear track that gathers the most worth per second.

    A goal is clear if the whole forecast, to the circle and round it, keeps off the fence and off
    all that the other planes claim. So the goals may stop coming at any moment.
    """

    def __init__(self, parameters: Parameters, airspace: Airspace) -> None:
        self._limits, self._airspace = Limits.from_parameters(parameters), airspace
        self._separation = parameters["planner.separation"]
        self._flights: defaultdict[int, _Flight] = defaultdict(_Flight)
        self.cornered: set[int] = set()

    def goals(
        self, scene: Scene | None, fleet: Fleet, silent: Collection[int], time: float, wind: Array
    ) -> Array:
        """Without a scene, each keeps its goal. `wind` is only a guess: a field may stand in it."""
        places, flights, choices, self.cornered = flat(fleet.positions), self._flights, {}, set()
        guess = complex(flat(in_space(wind))), self._limits.speed
        for index, motion in enumerate(fleet.motions):
            if motion and index not in silent:
                flights[index].air.add(motion.time, motion.velocity)
                plane = Plane(places[index], motion, *flights[index].air.fitted(*guess))
                choices[index] = self._choices(flights[index], plane, time)
                flights[index].claim = choices[index][1][0].ravel()
            elif index not in silent and time - flights[index].air.time > _LANDED:
                del flights[index]
        taken = [np.append(flights[index].claim, place) for index, place in enumerate(places)]
        for index, (centres, tracks) in choices.items():
            others, flight = taken[:index] + taken[index + 1 :], flights[index]
            heights, rates = self._rated(scene, fleet, index, centres, tracks[:, 0])
            margin = self._limits.radius * (_MARGIN if flight.air.has_turned else _FIRST_MARGIN)
            best, clearance = self._best_clear(rates, tracks, others, margin)
            if clearance < 0:
                self.cornered.add(index)
            flight.send(time, raised(centres[best], heights[best]), tracks[best].ravel())
            # The new goal may be lost on its way, so the former one's track stays taken for now.
            taken[index] = np.append(taken[index], flight.claim)
        goals = fleet.positions.copy()
        for index, flight in flights.items():
            if flight.goal is not None:
                goals[index] = flight.goal
        return goals

    def _choices(self, flight: _Flight, plane: Plane, time: float) -> tuple[Places, Places]:
        """Goals and their forecasts. The first is the one that it has, or else its own circle."""
        sent = flight.sent or [(time, own_centre(plane.place, plane.motion, self._limits))]
        ahead = self._limits.radius * plane.motion.velocity / abs(plane.motion.velocity)
        centres = np.append(sent[-1][1], plane.place + ahead * _FAN)
        centres = flat(self._airspace.fenced(raised(centres, 0.0)))
        tracks = plane.forecast(centres, time, sent, self._limits)
        # How each goal lies from the plane, on every step until it has surely heard of it.
        steps = math.ceil(
            (max(time - plane.motion.time, 0) + MOST_DELAY) / forecast_step(self._limits)
        )
        moves = np.diff(tracks[..., :steps], prepend=plane.place)
        seen = (
            (centres[:, None, None] - tracks[..., :steps])
            / self._limits.radius
            * np.exp(-1j * np.angle(moves))
        )
        is_reversal = (seen.imag >= 0) & (np.abs(seen) <= _LEAST_TO_LEFT)
        is_plain = ~(is_reversal | (np.abs(np.angle(seen)) > _MOST_ASTERN)).any(axis=(1, 2))
        is_plain[0] = True
        return centres[is_plain], tracks[is_plain]

    def _rated(
        self, scene: Scene | None, fleet: Fleet, index: int, centres: Places, tracks: Places
    ) -> tuple[Array, Array]:
        """Each goal's best height, and its merit there."""
        start, limits = fleet.positions[index], self._limits
        heights = self._heights(scene, start, index)
        if scene is None:
            return np.full(len(centres), heights[0]), -np.abs(centres - centres[0])
        step = forecast_step(limits)
        times = step * np.arange(1, round(_FORESIGHT / limits.turn_rate / step) + 1)
        tracks, reach = tracks[:, : len(times)], limits.climb_rate * times
        climbs = start[2] + np.clip(heights[:, None, None] - start[2], -reach, reach)
        worth = scene.worth_at(raised(tracks, climbs) - times[:, None] * scene.wind)
        nearest = np.abs(tracks[..., None] - flat(fleet.positions)).argmin(axis=-1)
        gains = np.cumsum(worth * np.where(nearest == index, 1, OTHERS_WORTH), axis=-1) * step
        settled = round(_SETTLED / limits.turn_rate / step)
        rates = (gains / (times + scene.overhead / limits.speed))[..., settled:].max(axis=-1)
        corners, gain = scene.errand(start, self._airspace)
        if len(corners):
            way = flat(corners)
            if len(way) > 1 and abs(way[0] - flat(start)) < limits.radius:
                way = way[1:]
            rest = np.abs(tracks[:, settled] - way[0]) + np.abs(np.diff(way)).sum()
            layer = np.abs(heights - corners[-1, 2]).argmin()
            errand = gain / (rest + times[settled] * limits.speed + scene.overhead)
            rates[layer] = np.maximum(rates[layer], errand)
        rates *= 1 - _SHORTER * np.minimum(np.abs(centres - flat(start)) / limits.radius, 10)
        return heights[rates.argmax(axis=0)], rates.max(axis=0)

    def _heights(self, scene: Scene | None, start: Array, index: int) -> Array:
        """Some of the grid's layers, or else its own height, which must not creep."""
        fence = self._airspace.fence
        if scene and scene.grid.dimension == 3:
            layers = scene.grid.axes[2] + scene.drift[2] * (scene.grid.counts[2] > 1)
            heights = np.linspace(layers[0], layers[-1], min(len(layers), _MOST_LAYERS))
        else:
            former = (start if (goal := self._flights[index].goal) is None else goal)[2]
            heights = np.array([former if abs(former - start[2]) < _SAME_HEIGHT else start[2]])
        return np.clip(heights, fence.lower[2], fence.upper[2])

    def _best_clear(
        self, rates: Array, tracks: Places, others: list[Places], margin: float
    ) -> tuple[int, float]:
        """The best of the clear tracks; failing that, the one that trespasses least.

        With it comes its least distance from the fence and from the separation's edge.
        """
        is_alone = not (others and self._separation)
        tree = None if is_alone else cKDTree(raised(np.concatenate(others), 0.0)[:, :2])
        order = np.argsort(-rates, kind="stable")
        tried: list[tuple[float, int, float]] = []
        for first in range(0, len(order), _BATCH):
            batch = order[first : first + _BATCH]
            room = self._airspace.fence.depths(tracks[batch])
            if tree is not None:
                # Each of two planes has its margin.
                apart, _ = tree.query(
                    raised(tracks[batch], 0.0)[..., :2],
                    distance_upper_bound=self._separation + 3 * margin,
                )
                room = np.minimum(room, (apart - self._separation) / 2)
            trespasses = (np.maximum(margin - room, 0) ** 2).sum(axis=(1, 2))
            tried += zip(trespasses, batch, room.min(axis=(1, 2)), strict=True)
            if not trespasses.all():
                break
        _, best, clearance = min(tried, key=lambda each: each[0])
        return best, clearance
