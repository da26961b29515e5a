"""Turns a goal in the map frame into a place on Earth, or says why it must not be flown."""

import math

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.frames import given_datum
from kfgp_ros.intake.track import Position
from kfgp_ros.mavlink.autopilots import Autopilot
from kfgp_ros.mavlink.news import Fix
from kfgp_ros.mavlink.places import Place
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.vehicles import Limits
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_COORDINATE

_FURTHEST = 10e3  # metres from the vehicle; a goal beyond it comes of a wrong datum
_LOWEST = 2.0  # metres above home
_ROUNDING = 0.1  # metres outside the fence
_LEAST_PX4_RADIUS = 70.0  # metres; it ignores ours and flies 80, which forecasts from 70 cover
_HOVER = 5.0  # metres by which a vehicle strays from its hold


class Goals:
    """They may come from any program, so the planner's fence is checked here again."""

    def __init__(self, parameters: Parameters) -> None:
        self.datum = given_datum(parameters["datum"])
        self.limits = Limits.from_parameters(parameters)
        self._fence = Fence.from_parameters(parameters)
        self._geoid_height = parameters["geoid_height"] or 0.0
        self._floor = parameters["follower.min_altitude"]

    def refusal(self, autopilot: Autopilot | None) -> str:
        """Why this vehicle can get no goal with these parameters, if so."""
        if not self.datum:
            return "datum is missing; goals need the map's place on Earth"
        if not autopilot:
            return ""
        has_sides = bool(self._fence.outline) or np.isfinite(self._fence.lower[0])
        return autopilot.refusal or (self.doubt(autopilot) if has_sides else "")

    def doubt(self, autopilot: Autopilot) -> str:
        """Why it would not fly as the planner expects, if so."""
        if not autopilot.is_plane:
            planned = "it is a copter, but its goals are a plane's; unset follower.min_speed"
            return "" if self.limits.hovers else planned
        if self.limits.hovers:
            return "it is a plane, but its goals leave no room to circle; set follower.min_speed"
        if autopilot.is_px4 and self.limits.radius < _LEAST_PX4_RADIUS:
            return (
                f"PX4 circles wider than the {self.limits.radius:.0f} m that are planned for; "
                f"lower follower.max_turn_rate until that is {_LEAST_PX4_RADIUS:.0f} m"
            )
        return ""

    def place(self, goal: Position, fix: Fix) -> Place:
        """Raises a ValueError that says what is wrong with it."""
        datum, (east, north, up) = self.datum, goal
        assert datum
        if not all(abs(each) <= MAX_COORDINATE for each in goal):
            raise ValueError(f"it is {list(goal)}")
        if self._floor is not None:
            up = max(up, self._floor)
        # A vehicle that is outside already may be told to hold, or be led back in steps.
        astray = self._outside(
            datum.to_local(*fix.place[:2], fix.place.altitude + self._geoid_height)
        )
        for outside, now in zip(self._outside(np.array([east, north, up])), astray, strict=True):
            if outside > (now and now + _HOVER):
                raise ValueError(f"it is {outside:.1f} m outside the fence")
        latitude, longitude = map(float, datum.to_geodetic(east, north))
        place = Place(latitude, longitude, up + datum.altitude - self._geoid_height)
        if not math.hypot(*place.apart(fix.place)) <= _FURTHEST:
            raise ValueError(f"it is over {_FURTHEST / 1e3:g} km away; check datum and the grid")
        height = fix.height + place.altitude - fix.place.altitude
        if height < (self._floor - _HOVER if self._floor and self._floor < 0 else _LOWEST):
            raise ValueError(
                f"it is {height:.0f} m above home; check the altitudes of datum and the grid, "
                "or allow it with a negative follower.min_altitude"
            )
        return place

    def _outside(self, point: Array) -> list[float]:
        """Beyond its side, and beyond its heights."""
        east, north, up = point - self._fence.nearest(point)
        return [each if each > _ROUNDING else 0.0 for each in (math.hypot(east, north), abs(up))]
