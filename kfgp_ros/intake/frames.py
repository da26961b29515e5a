"""Brings every robot's poses into the one map frame."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.intake.datum import DatumVote, Fix
from kfgp_ros.intake.fields import field_paths
from kfgp_ros.intake.ledger import Cause, Rejection
from kfgp_ros.intake.track import Position
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_COORDINATE

# A position that cannot be told yet. It raises a Rejection until it can.
Unplaced = Callable[[], Position]
# Gives a point of the named frame, at a message's stamp, in the map frame.
Carrier = Callable[[str, Position, float | None], Unplaced]

# Hardly any map reaches so many metres from its datum.
FAR = 200e3

_LOST = 9999.0  # the variance by which odometries say so
_NO_FIX = -1  # sensor_msgs/NavSatStatus

# Autopilots count their local metres on a sphere of this radius.
_AUTOPILOT_RADIUS = 6_371_000.0


class WithHeight(tuple[float, ...]):
    """A position that remembers all three coordinates, since heights show a take-off."""

    whole: Position


class MapFrame:
    """The frame's name, its number of axes, and its place on Earth once that is known."""

    def __init__(self, parameters: Parameters, inform: Callable[[str], None]) -> None:
        self.name = parameters["frame_id"]
        self.dimension = parameters.dimension
        self.datum = given_datum(parameters["datum"])
        self._inform, self._vote = inform, DatumVote()

    def foreign(self, message: Any, also: str = "") -> str:
        """The message's frame, unless that is the map frame, as an empty one is, or `also`."""
        frame = frame_of(message)
        return "" if frame in (self.name.lstrip("/"), also.lstrip("/")) else frame

    def require(self, message: Any, also: str = "") -> None:
        """Any other frame is refused, never taken as the identity."""
        if frame := self.foreign(message, also):
            raise Rejection(Cause.WRONG_FRAME, f"{frame[:80]!r}, not {self.name!r}")

    def position(self, x: float, y: float, z: float) -> Position:
        """The coordinates that the map has."""
        coordinates = WithHeight((x, y, z)[: self.dimension])
        coordinates.whole = x, y, z
        for coordinate in coordinates:
            if not abs(coordinate) <= MAX_COORDINATE:
                raise Rejection(Cause.BAD_POSITION, str(coordinates))
        return coordinates

    def take_fix(
        self,
        time: float,
        latitude: float,
        longitude: float,
        altitude: float,
        is_origin: bool = False,
    ) -> Fix:
        """The fix, checked. It helps to choose the datum, if there is none yet."""
        # Receivers report zeros while they search, and not all of them set the status.
        if latitude == longitude == 0:
            raise Rejection(Cause.NO_FIX)
        if self.dimension < 3 and not math.isfinite(altitude):
            altitude = 0.0
        fix = latitude, longitude, altitude
        if not (abs(latitude) <= 90 and abs(longitude) <= 180 and abs(altitude) <= 1e5):
            raise Rejection(Cause.BAD_POSITION, str(fix))
        if self.datum is None and (datum := self._vote.add(time, fix, is_origin)):
            self.datum, place = datum, [datum.latitude, datum.longitude, datum.altitude]
            self._inform(f"the first fix that others bear out is the datum: {place}")
        return fix

    def locate(self, latitude: Any, longitude: Any, altitude: Any) -> Any:
        """East, north and up, as lists."""
        if self.datum is None:
            raise Rejection(Cause.NO_DATUM)
        return self.datum.to_local(latitude, longitude, altitude).tolist()


class PoseReader:
    """One robot's pose messages as positions in the map frame. `carry` serves other frames."""

    def __init__(
        self, parameters: Parameters, robot: str, frame: MapFrame, carry: Carrier | None = None
    ) -> None:
        def setting(name: str) -> Any:
            return parameters.for_robot(robot, f"inputs.pose.{name}")

        self._frame, self._carry = frame, carry
        self._own_frame, self._offset = setting("frame"), (*setting("offset"), 0.0, 0.0)
        self._type = setting("type").rsplit("/", 1)[-1]
        self._fields, self._flags, self._resets, self._origin = (
            field_paths(setting(name), f"inputs.pose.{name}")
            for name in ("fields", "valid", "resets", "origin")
        )
        self._axes = "geodetic" if self._type == "NavSatFix" else setting("axes")
        self._lift = parameters["geoid_height"] or 0.0 if setting("altitude") == "sea_level" else 0
        self._variance, self._had_orientation = math.inf, False
        self._anchor: tuple[Fix, Datum | None, list[list[float]]] | None = None

    def __call__(self, message: Any) -> Position:
        """For a caller that cannot wait."""
        place = self.read(message, 0.0, None)
        return place() if callable(place) else place

    def read(self, message: Any, time: float, stamp: float | None) -> Position | Unplaced:
        for flag in self._flags:
            if not flag.holds(message):
                raise Rejection(Cause.NO_FIX, f"not {flag.text}")
        x, y, z = self._point(message)
        self._refuse_lost(message, is_zero=x == y == z == 0)
        if self._axes == "geodetic":
            fix = self._frame.take_fix(time, x, y, z + self._lift)
            return partial(self._from_fix, fix, self._frame.datum is None or 0 in fix[:2])
        east, north, up = (y, x, -z) if self._axes == "ned" else (x, y, z)
        if self._origin:
            latitude, longitude, altitude, *_ = (*(path(message) for path in self._origin), 0.0)
            origin = self._frame.take_fix(
                time, latitude, longitude, altitude + self._lift, is_origin=True
            )
            self._frame.position(east, north, up)
            return partial(self._from_origin, origin, east, north, up)
        if self._carry and (frame := self._frame.foreign(message, self._own_frame)):
            self._frame.position(x, y, z)
            carried = self._carry(frame, (x, y, z), stamp)
            return lambda: self.shifted(*carried())
        if not self._carry:
            self._frame.require(message, self._own_frame)
        return self.shifted(east, north, up)

    def resets_in(self, message: Any) -> list[float]:
        """The counters that change when the autopilot resets its position."""
        return [path(message) for path in self._resets]

    def shifted(self, east: float, north: float, up: float) -> Position:
        offset = self._offset
        return self._frame.position(east + offset[0], north + offset[1], up + offset[2])

    def _refuse_lost(self, message: Any, is_zero: bool) -> None:
        """Some drivers always state a huge variance, or no orientation, and mean nothing by it."""
        if self._fields:
            return
        if self._type == "NavSatFix":
            variance = message.position_covariance[0]
        else:
            variance = getattr(message.pose, "covariance", [0.0])[0]
            turn = getattr(message.pose, "pose", message.pose).orientation
            is_zero = is_zero and (variance >= _LOST or turn.x == turn.y == turn.z == turn.w == 0)
            if is_zero and (variance >= _LOST or self._had_orientation):
                raise Rejection(Cause.NULL_POSE, "it is all zeros")
            self._had_orientation |= bool(turn.x or turn.y or turn.z or turn.w)
        if variance >= max(_LOST, 100 * self._variance):
            raise Rejection(Cause.NULL_POSE, f"its variance has leapt to {variance:g}")
        self._variance = variance

    def _point(self, message: Any) -> Position:
        if self._fields:
            return (*(path(message) for path in self._fields), 0.0, 0.0)[:3]
        if self._type == "NavSatFix":
            if message.status.status == _NO_FIX:
                raise Rejection(Cause.NO_FIX)
            return message.latitude, message.longitude, message.altitude
        point = (message.pose if self._type == "PoseStamped" else message.pose.pose).position
        return point.x, point.y, point.z

    def _from_fix(self, fix: Fix, is_doubtful: bool) -> Position:
        """One that may be half filled, or that others did not bear out, must lie near the datum."""
        east, north, up = self._frame.locate(*fix)
        if is_doubtful and math.hypot(east, north) > FAR:
            raise Rejection(Cause.NO_FIX, f"{fix[:2]} is far from the datum")
        return self.shifted(east, north, up)

    def _from_origin(self, origin: Fix, east: float, north: float, up: float) -> Position:
        """Another origin has another north, and an autopilot's metre is not quite the map's."""
        if self._anchor is None or self._anchor[:2] != (origin, self._frame.datum):
            latitude, longitude, altitude = origin
            metre = math.degrees(1 / _AUTOPILOT_RADIUS)
            latitudes = latitude + np.array([0, 0, metre])
            longitudes = longitude + np.array([0, metre / math.cos(math.radians(latitude)), 0])
            places = self._frame.locate(latitudes, longitudes, altitude)
            self._anchor = origin, self._frame.datum, places
        start, one_east, one_north = self._anchor[2]
        x, y = (
            start[i] + east * (one_east[i] - start[i]) + north * (one_north[i] - start[i])
            for i in (0, 1)
        )
        return self.shifted(x, y, start[2] + up)


def frame_of(message: Any) -> str:
    return str(getattr(getattr(message, "header", None), "frame_id", "")).lstrip("/")


def is_geodetic(parameters: Parameters, robot: str) -> bool:
    """Whether the robot's poses are tied to the Earth, and so need a datum."""
    kind, axes, origin = (
        parameters.for_robot(robot, f"inputs.pose.{name}") for name in ("type", "axes", "origin")
    )
    return kind.endswith("NavSatFix") or axes == "geodetic" or bool(origin)


def given_datum(given: tuple[float, ...] | None) -> Datum | None:
    if given is None:
        return None
    if abs(given[0]) > 90 or abs(given[1]) > 180:
        raise ValueError(
            f"datum is {list(given)}; it must be a latitude within ±90, a longitude within ±180 "
            "and an altitude"
        )
    return Datum(*given)
