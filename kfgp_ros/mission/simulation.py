"""Simulated drones, one step at a time, and no faster than the programs in their loop."""

import math

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.fields.catalogue import true_wind
from kfgp_ros.mission.motion import Odometer
from kfgp_ros.mission.outline import flat
from kfgp_ros.mission.patterns import Pattern, starting_fleet
from kfgp_ros.mission.vehicles import Fleet, Limits, in_space, steer
from kfgp_ros.mission.wings import ROLL_TIME, circling, steer_plane
from kfgp_ros.parameters import Parameters


class Simulation:
    """The drones fly `sim.flight`. A commanded one keeps its last command, as Gazebo's does.

    Planes drift with the wind, take a moment to bank, and circle until their first command.
    """

    def __init__(self, parameters: Parameters) -> None:
        self.fleet = starting_fleet(parameters)
        self.limits = Limits.from_parameters(parameters)
        self.commands: Array = np.zeros((len(self.fleet.positions), 4))
        self._pattern = None if parameters["sim.flight"] == "commanded" else Pattern(parameters)
        self._rate, self._duration = parameters["sim.pose_rate"], parameters["sim.duration"]
        self._steps = 0
        self._wind = in_space(true_wind(parameters)[:2])
        self._odometers = [Odometer() for _ in self.commands]
        if not self.limits.hovers:
            self.commands[:] = circling(self.limits)
            self.fleet = self._with_motions(self.fleet)
        self._turns = self.commands[:, 3].copy()

    @property
    def time(self) -> float:
        return self._steps / self._rate

    @property
    def is_over(self) -> bool:
        return 0 < self._duration <= self.time

    def step(self) -> None:
        if self._pattern:
            goals = self._pattern.goals(self.fleet, self.time)
            self.steer(goals, radius=0.0)
        self.commands = self.limits.applied_to(self.commands)
        self._steps += 1
        if self.limits.hovers:
            self.fleet = self.fleet.moved(self.commands, 1 / self._rate)
            return
        self._turns -= (self.commands[:, 3] - self._turns) * math.expm1(-1 / self._rate / ROLL_TIME)
        flown = np.column_stack([self.commands[:, :3], self._turns])
        self.fleet = self._with_motions(self.fleet.moved(flown, 1 / self._rate, self._wind))

    def steer(self, goals: Array, radius: float) -> None:
        """Command the drones as the follower would. Planes circle their goals at this radius."""
        fleet, limits = self.fleet, self.limits
        if limits.hovers:
            self.commands = steer(fleet, goals, limits)
        for drone, motion in enumerate(fleet.motions):
            if motion:
                position, goal = fleet.positions[drone], goals[drone]
                self.commands[drone] = steer_plane(position, motion, goal, limits, radius)

    def _with_motions(self, fleet: Fleet) -> Fleet:
        """As their positions show them, which is all that the nodes have."""
        pairs = zip(self._odometers, flat(fleet.positions).tolist(), strict=True)
        motions = tuple(odometer.add(self.time, place) for odometer, place in pairs)
        return Fleet(fleet.positions, fleet.headings, motions)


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
