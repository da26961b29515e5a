"""Brings every robot's poses into the one map frame."""

import math
from collections.abc import Callable
from typing import Any

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.intake.ledger import Cause, Rejection
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_COORDINATE

Position = tuple[float, ...]

_NO_FIX = -1  # sensor_msgs/NavSatStatus


class MapFrame:
    """The frame's name, its number of axes, and its place on Earth once that is known."""

    def __init__(self, parameters: Parameters, inform: Callable[[str], None]) -> None:
        self.name = parameters["frame_id"]
        self.dimension = parameters.dimension
        self.datum = _given_datum(parameters["datum"])
        self._inform = inform

    def require(self, message: Any, also: str = "") -> None:
        """An empty frame is the map frame. Any other is refused, never taken as the identity."""
        frame = message.header.frame_id.lstrip("/")
        if frame and frame not in (self.name.lstrip("/"), also.lstrip("/")):
            raise Rejection(Cause.WRONG_FRAME, f"{frame[:80]!r}, not {self.name!r}")

    def position(self, x: float, y: float, z: float) -> Position:
        """The coordinates that the map has."""
        coordinates = (x, y, z)[: self.dimension]
        for coordinate in coordinates:
            if not abs(coordinate) <= MAX_COORDINATE:
                raise Rejection(Cause.BAD_POSITION, str(coordinates))
        return coordinates

    def locate(self, fix: Any) -> Position:
        """East, north and up of a `NavSatFix`. Without a given datum, the first fix is it."""
        latitude, longitude, altitude = fix.latitude, fix.longitude, fix.altitude
        # Receivers report zeros while they search, and not all of them set the status.
        if fix.status.status == _NO_FIX or latitude == longitude == 0:
            raise Rejection(Cause.NO_FIX)
        if self.dimension < 3 and not math.isfinite(altitude):
            altitude = 0.0
        if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(altitude) <= 1e5):
            raise Rejection(Cause.BAD_POSITION, str((latitude, longitude, altitude)))
        if self.datum is None:
            self.datum = Datum(latitude, longitude, altitude)
            self._inform(f"the first fix is the datum: [{latitude}, {longitude}, {altitude}]")
        return tuple(self.datum.to_local(latitude, longitude, altitude).tolist())


class PoseReader:
    """One robot's pose messages as positions in the map frame."""

    def __init__(self, parameters: Parameters, robot: str, frame: MapFrame) -> None:
        self._frame = frame
        self._type = parameters.for_robot(robot, "inputs.pose.type")
        self._own_frame = parameters.for_robot(robot, "inputs.pose.frame")
        self._is_ned = parameters.for_robot(robot, "inputs.pose.axes") == "ned"
        self._offset = (*parameters.for_robot(robot, "inputs.pose.offset"), 0.0, 0.0)

    def __call__(self, message: Any) -> Position:
        if self._type == "NavSatFix":
            x, y, z = self._frame.locate(message)
        else:
            self._frame.require(message, also=self._own_frame)
            point = (message.pose if self._type == "PoseStamped" else message.pose.pose).position
            x, y, z = (point.y, point.x, -point.z) if self._is_ned else (point.x, point.y, point.z)
        east, north, up = self._offset[:3]
        return self._frame.position(x + east, y + north, z + up)


def _given_datum(given: tuple[float, ...] | None) -> Datum | None:
    if given is None:
        return None
    if abs(given[0]) > 90 or abs(given[1]) > 180:
        raise ValueError(
            f"datum is {list(given)}; it must be a latitude within ±90, a longitude within ±180 "
            "and an altitude"
        )
    return Datum(*given)
