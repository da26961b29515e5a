"""Simulated drones, one step at a time."""

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.mission.patterns import Pattern, starting_fleet
from kfgp_ros.mission.vehicles import Limits, steer


class Simulation:
    """The drones fly `sim.flight`. A commanded one keeps its last command, as Gazebo's does."""

    def __init__(self, parameters: Parameters) -> None:
        self.fleet = starting_fleet(parameters)
        self.limits = Limits.from_parameters(parameters)
        self.commands: Array = np.zeros((len(self.fleet.positions), 4))
        self._pattern = None if parameters["sim.flight"] == "commanded" else Pattern(parameters)
        self._rate, self._duration = parameters["sim.pose_rate"], parameters["sim.duration"]
        self._steps = 0

    @property
    def time(self) -> float:
        return self._steps / self._rate

    @property
    def is_over(self) -> bool:
        return 0 < self._duration <= self.time

    def step(self) -> None:
        if self._pattern:
            goals = self._pattern.goals(self.fleet, self.time)
            self.commands = steer(self.fleet, goals, self.limits)
        self.commands = self.limits.applied_to(self.commands)
        self.fleet = self.fleet.moved(self.commands, 1 / self._rate)
        self._steps += 1
