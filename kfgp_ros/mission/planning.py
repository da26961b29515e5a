"""Chooses each drone's goal from the latest map."""

from collections.abc import Collection

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model.model import checked_wind
from kfgp_ros.mission.airspace import Airspace
from kfgp_ros.mission.circles import Circles
from kfgp_ros.mission.legs import Legs
from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.mission.trails import Trails
from kfgp_ros.mission.vehicles import Fleet, Limits, in_space
from kfgp_ros.mission.worth import Scene, worth_of
from kfgp_ros.parameters import Parameters


class Planner:
    """Rates the air, and leaves the way through it to `Legs`, or for planes to `Circles`.

    A drone keeps its index from call to call. Those that are `silent` are not steered, and the
    others keep clear of where their last goals may take them.
    """

    def __init__(self, parameters: Parameters) -> None:
        self._threshold = parameters["threshold"] if parameters["planner.mode"] == "edge" else None
        if parameters["planner.mode"] == "edge" and self._threshold is None:
            raise ValueError("planner.mode is 'edge', which needs `threshold`, the edge's level")
        self.limits = Limits.from_parameters(parameters)
        self.airspace = Airspace.from_parameters(parameters)
        self._floor, ceiling = parameters["follower.min_altitude"], self.airspace.fence.upper[2]
        if self._floor is not None and self._floor > ceiling:
            raise ValueError(
                f"follower.min_altitude is {self._floor:g}, above the fence's top at {ceiling:g}"
            )
        self._parameters = parameters
        self.start_over()
        # These two stand until the estimator tells its own.
        self.scales = np.array(parameters["model.space.length_scale"])
        self.wind = np.array(checked_wind(parameters["model.wind"], parameters.dimension))

    def start_over(self) -> None:
        """Forget the drones."""
        self._trails = Trails(self.limits.speed)
        kind = Legs if self.limits.hovers else Circles
        self._ways: Legs | Circles = kind(self._parameters, self.airspace)

    @property
    def cornered(self) -> Collection[int]:
        """The planes for which the last call found no way clear of the fence and the others."""
        return self._ways.cornered

    def goals(
        self, outlook: Outlook | None, fleet: Fleet, time: float, silent: Collection[int] = ()
    ) -> Array:
        """One for each drone, as (k, 3); without a map, where each holds.

        Along an axis that the map lacks, drones stay.
        """
        scene = None
        if outlook:
            self._trails.add(fleet.positions, time, self.scales)
            wind, field, worth = in_space(self.wind), outlook.field, self.worth(outlook)
            drift = wind * (time - field.time)
            scene = Scene(field.grid, field.variance, worth, self.scales, wind, drift)
        goals = self._ways.goals(scene, fleet, silent, time, self.wind)
        if self._floor is not None:
            goals[:, 2] = np.maximum(goals[:, 2], self._floor)
        return goals

    def worth(self, outlook: Outlook) -> Array:
        return worth_of(outlook, self._threshold, self._trails, self.wind, self.scales)
