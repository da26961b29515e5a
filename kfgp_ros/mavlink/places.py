"""A place on Earth as autopilots give it."""

import math
from typing import NamedTuple

from kfgp_ros.core.geodesy import EQUATORIAL_RADIUS

DEGREE = 1e7  # in MAVLink's whole numbers


class Place(NamedTuple):
    latitude: float
    longitude: float
    altitude: float  # above sea level

    def apart(self, other: "Place") -> tuple[float, float]:
        """The metres across, to within 1 % nearby, and in height."""
        north = math.radians(self.latitude - other.latitude)
        east = math.radians((self.longitude - other.longitude + 180) % 360 - 180)
        across = math.hypot(north, east * math.cos(math.radians(self.latitude)))
        return EQUATORIAL_RADIUS * across, abs(self.altitude - other.altitude)
