"""Turns a goal in the map frame into a place on Earth, or says why it must not be flown."""

import math

from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.track import Position
from kfgp_ros.mavlink.autopilots import Autopilot
from kfgp_ros.mavlink.news import Fix
from kfgp_ros.mavlink.places import Place
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_COORDINATE

_FURTHEST = 10e3  # metres from the vehicle; a goal beyond it comes of a wrong datum
_LOWEST = 2.0  # metres above home


class Goals:
    def __init__(self, parameters: Parameters) -> None:
        self.frame = MapFrame(parameters, inform=lambda text: None)
        self._geoid_height = parameters["geoid_height"] or 0.0
        self._floor = parameters["follower.min_altitude"]

    def refusal(self, autopilot: Autopilot | None) -> str:
        """Why the parameters rule out any goal for this vehicle, if so."""
        if not self.frame.datum:
            return "datum is missing; goals need the map's place on Earth"
        return ""

    def place(self, goal: Position, fix: Fix) -> Place:
        """Raises a ValueError that says what is wrong with it."""
        datum, (east, north, up) = self.frame.datum, goal
        assert datum
        if not all(abs(each) <= MAX_COORDINATE for each in goal):
            raise ValueError(f"it is {list(goal)}")
        if self._floor is not None:
            up = max(up, self._floor)
        latitude, longitude = map(float, datum.to_geodetic(east, north))
        place = Place(latitude, longitude, up + datum.altitude - self._geoid_height)
        if not math.hypot(*place.apart(fix.place)) <= _FURTHEST:
            raise ValueError(f"it is over {_FURTHEST / 1e3:g} km away; check datum and the grid")
        height = fix.height + place.altitude - fix.place.altitude
        if self._floor is None and height < _LOWEST:
            raise ValueError(
                f"it is {height:.0f} m above home; check the altitudes of datum and the grid, "
                "or allow it with follower.min_altitude"
            )
        return place
