"""Simulated drones, one step at a time, and no faster than the programs in their loop."""

import math

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.patterns import Pattern, starting_fleet
from kfgp_ros.mission.vehicles import Limits, steer
from kfgp_ros.parameters import Parameters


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


class SpeedGovernor:
    """Slows the simulation to real time while a program that it has heard from lags behind.

    A mission on a slow computer then takes longer, but flies as it would on a fast one. Nothing
    can stall it: a program that has died only holds it to real time.
    """

    def __init__(self, step: float) -> None:
        self._step = step
        self._deadlines: dict[str, float] = {}
        self._stepped_at = -math.inf

    def expect(self, program: str, by: float) -> None:
        """The program should be heard from again by this simulated time."""
        self._deadlines[program] = by

    def allows_step(self, simulated_time: float, real_time: float) -> bool:
        lags = simulated_time >= min(self._deadlines.values(), default=math.inf)
        if lags and real_time < self._stepped_at + self._step:
            return False
        self._stepped_at = real_time
        return True
