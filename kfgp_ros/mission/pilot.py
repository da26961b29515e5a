"""Flies one drone to its goal, and stops it when anything is wrong. It needs no ROS."""

import math

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.frames import is_geodetic
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.guards import Course, Escape, Freeze, Ground, Leap
from kfgp_ros.mission.outline import flat, raised
from kfgp_ros.mission.sightings import Sighting
from kfgp_ros.mission.vehicles import Fleet, Limits, in_space, leaning, lifted, steer
from kfgp_ros.mission.wings import circling, own_centre, steer_plane
from kfgp_ros.parameters import Parameters

_PROBE_SPEED = 2.0  # m/s, while the heading is unknown
_NO_HEADING = "its pose has no heading, and its track has not shown one yet"
_PLANE_ON_GROUND = 0.3  # of its least speed


class Pilot:
    """`trouble` says why the latest command was not to fly to the goal.

    A drone that hovers is stopped by a zero command. A plane circles instead: about its last goal
    while its position can be trusted, and blindly otherwise.
    """

    def __init__(self, parameters: Parameters, robot: str, fence: Fence) -> None:
        self._limits, self._fence = Limits.from_parameters(parameters), fence
        self._timeout, self._lowest, self._leans = (
            parameters[f"follower.{name}"] for name in ("timeout", "min_altitude", "leans")
        )
        # An autopilot counts heights from where it was switched on.
        origin = in_space(np.array(parameters.for_robot(robot, "inputs.pose.offset")))
        level = None if is_geodetic(parameters, robot) else origin[2]
        self._ground = Ground(level, must_fly=parameters["follower.min_altitude"] is not None)
        self._goal: tuple[float, Array] | None = None
        self._centre: Array | None = None
        self._time: float | None = None
        self._command = np.zeros(4)
        self._has_flown_plane = False
        self.trouble = ""
        self.resume()

    @property
    def is_stopped_for_good(self) -> bool:
        return bool(self._fault or self._leapt)

    @property
    def conduct(self) -> str:
        """What it does about its trouble."""
        if self.trouble == _NO_HEADING:
            return "creeps ahead"
        return "circles" if self._command[0] and not self._limits.hovers else "is stopped"

    @property
    def is_silent(self) -> bool:
        """Whether its commands are not to be sent: a zero would be no stop to a plane in flight."""
        return not (self._limits.hovers or self._has_flown_plane)

    def resume(self) -> None:
        """Trust the drone again, as it is now."""
        self._freeze, self._leap = Freeze(self._timeout), Leap(self._limits)
        self._course, self._escape = Course(), Escape(self._fence, self._limits)
        self._fault = self._leapt = ""
        self._has_steered = False

    def aim(self, goal: Array, stamp: float, now: float) -> None:
        """One that a link has held up does not displace a fresher one."""
        if self._goal is None or abs(now - stamp) <= abs(now - self._goal[0]):
            self._goal = stamp, goal

    def stop(self, trouble: str) -> Array:
        self.trouble = self._fault or self._leapt or trouble
        # A plane that was not being steered may be on the runway.
        is_flying = not self._limits.hovers and self._command.any()
        self._command = circling(self._limits) if is_flying else np.zeros(4)
        return self._command

    def command(self, sighting: Sighting, now: float) -> Array:
        """(forward, left, up, turn), for a fresh pose."""
        if doubt := self._doubt(sighting):
            return self.stop(doubt)
        lapse = self._lapse(now)
        goal = None if lapse or self._goal is None else self._goal[1]
        if not self._limits.hovers:
            self._command, self.trouble = self._fly_plane(sighting, goal, lapse)
            self._has_flown_plane |= bool(self._command.any())
            return self._command
        is_grounded = self._ground.holds(sighting, self._lifted(sighting, goal))
        if goal is None:
            return self.stop(lapse)
        self._command, self.trouble = self._fly_hovering(sighting, goal, is_grounded)
        return leaning(self._command, sighting.orientation) if self._leans else self._command

    def _doubt(self, sighting: Sighting) -> str:
        step = min(max(sighting.time - (self._time or sighting.time), 0.0), self._timeout)
        self._time, speed = sighting.time, float(self._command[0])
        self._has_steered |= speed > 0
        if not self._has_steered:
            self._leap = Leap(self._limits)  # a position may leap while an autopilot starts
        self._leapt = self._leap(sighting)
        if not self.is_stopped_for_good:
            askew = self._course(sighting, self._command, step) if self._limits.hovers else ""
            self._fault = askew or self._escape(sighting.position, is_steered=speed > 0)
        frozen = self._freeze(sighting.position, speed, step)
        return self._fault or self._leapt or frozen

    def _lapse(self, now: float) -> str:
        if self._goal is None:
            return "no goal has come"
        age = now - self._goal[0]
        return f"its goal is stamped {age:.1f} s ago" if abs(age) > self._timeout else ""

    def _lifted(self, sighting: Sighting, goal: Array | None) -> Array:
        goal = sighting.position if goal is None else goal
        return goal if self._lowest is None else lifted(sighting.position, goal, self._lowest)

    def _fly_hovering(
        self, sighting: Sighting, goal: Array, is_grounded: bool
    ) -> tuple[Array, str]:
        position, heading = sighting.position, self._course.heading
        goal = self._lifted(sighting, goal)
        if is_grounded:
            goal = np.append(position[:2], goal[2])
        facing = np.angle(flat(goal - position)) if heading is None else heading
        (command,) = steer(Fleet(position[None], np.array([facing])), goal[None], self._limits)
        if is_grounded:
            return command, "it is on the ground, and may only climb"
        if heading is None and command[0]:
            command[0] = min(command[0], _PROBE_SPEED)
            return command, _NO_HEADING
        return command, ""

    def _fly_plane(self, sighting: Sighting, goal: Array | None, lapse: str) -> tuple[Array, str]:
        position, motion, limits = sighting.position, sighting.motion, self._limits
        is_slow = not motion or abs(motion.velocity) < _PLANE_ON_GROUND * limits.min_speed
        is_low = self._ground.is_level_with(position)
        if is_low and is_slow and not self._freeze.is_suspected:
            self._centre = None
            return np.zeros(4), "it is on the ground"
        if motion is None:
            return self.stop(""), "its track shows no course yet"
        if goal is not None:
            self._centre = goal
        elif self._centre is None:
            own = own_centre(complex(flat(position)), motion, limits)
            self._centre = raised(np.array(own), position[2])
        lowest = -math.inf if self._lowest is None else self._lowest
        centre = np.maximum(self._centre, [-math.inf, -math.inf, lowest])
        return steer_plane(position, motion, centre, limits, limits.radius), lapse
