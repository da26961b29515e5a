"""Signs that a drone is not where it says, or does not do what it is told.

Each guard follows one drone, and answers with the reason to stop it, or with nothing.
"""

import cmath
import math

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.screening.ground import Pad
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.outline import flat
from kfgp_ros.mission.sightings import Sighting
from kfgp_ros.mission.vehicles import Limits

# In metres.
_LEAP = 25.0  # beyond what the drone could have flown
_BLIND = 1.0  # that it must have been told to fly, for a standing pose to be frozen
_TELLING = 4.0  # that show which way it flies, through a receiver's noise
_STRAY = 10.0  # that it may lose beyond the fence, on top of its turn
_ON_GROUND, _LIFT_OFF, _ABOVE = 1.0, 2.0, 3.0
_CLIMBED = 2 / 3  # of the way to a low goal

_ASKEW, _ASKEW_LEGS = math.radians(45), 2
_LEAST_LEG, _LONGEST_LEG, _LONGEST_IDLE = 1.5, 20.0, 5.0  # seconds
_STEADY = 1.0  # m/s²


class Freeze:
    """A pose that stays the same, bit for bit, while the drone is told to fly."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._position: list[float] | None = None
        self._has_moved = False
        self._seconds = self._metres = 0.0

    @property
    def is_suspected(self) -> bool:
        return self._seconds > 0

    def __call__(self, position: Array, speed: float, step: float) -> str:
        """It has been told to fly at `speed` for the last `step` seconds."""
        if position.tolist() != self._position:
            self._has_moved = self._position is not None
            self._position, self._seconds, self._metres = position.tolist(), 0.0, 0.0
        elif speed:
            self._seconds, self._metres = self._seconds + step, self._metres + speed * step
        # One that has never moved may be in a simulator whose motors are still starting.
        if self._seconds > self._timeout * (1 if self._has_moved else 3) and self._metres > _BLIND:
            return "its pose is frozen, bit for bit, though it was told to fly; check its source"
        return ""


class Leap:
    """A position that it cannot have flown to. One wild pose is forgiven when the next is back."""

    def __init__(self, limits: Limits) -> None:
        self._speed = limits.speed
        self._trusted: Sighting | None = None
        self._distance = self._gap = 0.0
        self._leapt_to: Array | None = None

    def __call__(self, sighting: Sighting) -> str:
        before = self._trusted or sighting
        distance = math.dist(sighting.position, before.position)
        speed = max(self._speed, abs(before.motion.velocity) if before.motion else 0.0)
        # With time, any place would be within reach, so only a leap back ends a leap.
        last = self._leapt_to
        is_back = last is None or distance < math.dist(sighting.position, last) / 2
        # Poses that a link has held up may come in a burst, and be stamped as they arrive.
        gap = abs(sighting.time - before.time)
        if is_back and distance <= _LEAP + 2 * speed * (gap + min(self._gap, _LONGEST_IDLE)):
            self._trusted, self._leapt_to, self._gap = sighting, None, gap
            return ""
        if self._leapt_to is None:
            self._distance = distance
        self._leapt_to = sighting.position
        return f"its position leapt by {self._distance:.0f} m, as when home or the origin moves"


class Course:
    """Compares the way that a hovering drone flies with the way that it was told to.

    Only legs at a steady velocity count, since a real drone lags behind every change. For a pose
    without a heading, the same comparison is what finds the heading.
    """

    def __init__(self) -> None:
        self.heading: float | None = None
        self._reckoned = 0.0  # the heading that the commands alone would give
        self._is_found = False
        self._start: Sighting | None = None  # of this leg
        self._told = self._velocity = 0j  # the way on this leg, and the velocity on the last
        self._idle = 0.0  # seconds
        self._askew: list[float] = []

    def __call__(self, sighting: Sighting, command: Array, step: float) -> str:
        """It has had this level command for the last `step` seconds."""
        self._told += command[0] * step * cmath.exp(1j * (self._reckoned + command[3] * step / 2))
        self._reckoned += command[3] * step
        self._idle = 0.0 if command.any() else self._idle + step
        if self._idle > _LONGEST_IDLE:  # a pilot may have turned it
            self._is_found, self._velocity, self._askew = False, 0j, []
        start = self._start or sighting
        flown = complex(flat(sighting.position - start.position))
        seconds = sighting.time - start.time
        is_leg = seconds >= _LEAST_LEG and min(abs(flown), abs(self._told)) >= _TELLING
        if is_leg:
            former, self._velocity = self._velocity, flown / seconds
            if abs(self._velocity - former) <= _STEADY * seconds:
                self._judge(cmath.phase(flown / self._told))
        if is_leg or self._idle or not 0 < seconds < _LONGEST_LEG:
            self._start, self._told = sighting, 0j
        if sighting.heading is not None:
            self._reckoned, self._is_found = sighting.heading, True
        self.heading = self._reckoned if self._is_found else None
        if len(self._askew) < _ASKEW_LEGS:
            return ""
        return (
            f"it flies {abs(math.degrees(self._askew[-1])):.0f}° off its commands; cmd_vel is in "
            "its own frame, not the world's. Or another is flying it"
        )

    def _judge(self, angle: float) -> None:
        if self._is_found and abs(angle) > _ASKEW:
            self._askew.append(angle)
            return
        self._reckoned += angle / 2 if self._is_found else angle
        self._is_found, self._askew = True, []


class Escape:
    """A drone beyond the fence that gets further from it."""

    def __init__(self, fence: Fence, limits: Limits) -> None:
        self._fence, self._allowed = fence, _STRAY + 2 * limits.swerve
        self._least = math.inf

    def __call__(self, position: Array, is_steered: bool) -> str:
        beyond = max(-float(self._fence.depths(flat(position))), 0.0)
        self._least = min(self._least, beyond) if is_steered else beyond
        if beyond > self._least + self._allowed:
            return f"it is {beyond:.0f} m beyond the fence, and flies away from it"
        return ""


class Ground:
    """Whether a drone stands on the ground. A boat or a rover, whose goals are level, never does.

    `level` is the ground's height, or None if the first position is to give it. A drone that
    `must_fly` is no rover, however low its goal is.
    """

    def __init__(self, level: float | None, must_fly: bool) -> None:
        self._level, self._pad = level, Pad()
        self._least_goal = _ON_GROUND if must_fly else _ABOVE
        self._has_flown = self._is_lifting = False

    def holds(self, sighting: Sighting, goal: Array) -> bool:
        height = sighting.position[2]
        self._level = height if self._level is None else self._level
        self._pad.add(sighting.time, sighting.position.tolist())
        if height < self._level - _ABOVE:
            self._level = -math.inf  # that was not the ground, so heights cannot tell
        above, wanted = height - self._level, goal[2] - self._level
        is_up = above >= min(_LIFT_OFF, max(_CLIMBED * wanted, _ON_GROUND))
        self._has_flown |= bool(self._pad.spans) or (self._is_lifting and is_up)
        stands = above < _ON_GROUND and sighting.motion is None
        self._is_lifting = (
            stands or (self._is_lifting and not is_up)
        ) and wanted > self._least_goal
        # One that is known to fly is not dragged along the ground by a goal at its own height.
        return self._is_lifting or (stands and self._has_flown and wanted < _ON_GROUND)

    def is_level_with(self, position: Array) -> bool:
        self._level = position[2] if self._level is None else self._level
        return abs(position[2] - self._level) < _LIFT_OFF
