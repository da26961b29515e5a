"""Sends one vehicle its goals, and checks that it has taken each and still holds it.

A pause or a ground station's "fly here" changes no mode, and shows only in the target that the
vehicle echoes. So each goal waits for a fresh echo of the last, or it could overwrite the pilot's.
One that crosses the pilot's on the link still does, so a goal that is held is not sent again.
"""

import math

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from kfgp_ros.mavlink.autopilots import Autopilot, name_in
from kfgp_ros.mavlink.link import COMPONENT
from kfgp_ros.mavlink.packets import Message
from kfgp_ros.mavlink.places import DEGREE, Place
from kfgp_ros.mavlink.streams import ECHO

_SAME = 2.0  # metres within which an echo is of our goal
_UNCHANGED = 0.1  # metres
_REPEAT = 1.0  # seconds without an answer
_ABOVE_SEA = (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT)
_GOING_WELL = (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS)
_OVERRULED = "the pilot or a ground station has given it another target"


def reposition(system: int, place: Place, speed: float, radius: float) -> Message:
    """With no flags: the one for a change of mode would take the vehicle back from its pilot."""
    return mavlink.MAVLink_command_int_message(
        *(system, mavlink.MAV_COMP_ID_AUTOPILOT1, mavlink.MAV_FRAME_GLOBAL),
        *(mavlink.MAV_CMD_DO_REPOSITION, 0, 0, speed, 0, radius, math.nan),
        *(round(place.latitude * DEGREE), round(place.longitude * DEGREE), place.altitude),
    )


class Handshake:
    """For one unbroken spell of steering. Once `failure` says anything, that is over."""

    def __init__(self, autopilot: Autopilot, timeout: float, interval: float) -> None:
        self.failure = ""
        self._is_px4, self._timeout, self._interval = autopilot.is_px4, timeout, interval
        self._held: Place | None = None
        self._pending: Place | None = None
        self._offered_at = self._sent_at = -math.inf
        self._echoed_at: float | None = None

    def take(self, message: Message, now: float) -> None:
        if message.get_type() == ECHO:
            self._take_echo(message, now)
        elif message.get_type() == "COMMAND_ACK":
            self._take_answer(message)

    def due(self, goal: Place | None, now: float) -> Place | None:
        """What to send now: this new goal, the last one again, or nothing."""
        if self._echoed_at is not None and now - self._echoed_at > self._timeout:
            self._fail("it no longer reports our goal as its target")
        if self._pending and now - self._offered_at > self._timeout:
            self._fail("it has not taken a goal; check its own fence, and the link's way up")
        wait = _REPEAT if self._pending else self._interval
        if self.failure or now - self._sent_at < wait or self._echoed_at not in (None, now):
            return None
        if goal and not (self._pending or self._is_echoed(goal)):
            self._pending, self._offered_at = goal, now
        if self._pending:
            self._sent_at = now
        return self._pending

    def _is_echoed(self, goal: Place) -> bool:
        held = self._held if self._echoed_at is not None else None
        return held is not None and max(goal.apart(held)) < _UNCHANGED

    def _take_echo(self, echo: Message, now: float) -> None:
        if _shows(echo, self._pending):
            self._confirm()
        if _shows(echo, self._held):
            self._echoed_at = now
        elif self._held:
            self._fail(_OVERRULED)

    def _take_answer(self, answer: Message) -> None:
        if answer.command != mavlink.MAV_CMD_DO_REPOSITION:
            return
        if answer.target_component not in (0, COMPONENT):
            self._fail(_OVERRULED)
        elif self._is_px4 and answer.result in (*_GOING_WELL, mavlink.MAV_RESULT_UNSUPPORTED):
            return  # it says the first of goals that it drops, and the last of goals that it flies
        elif answer.result not in _GOING_WELL:
            self._fail(f"it has refused a goal as {name_in('MAV_RESULT', answer.result)}")
        elif self._echoed_at is None:  # an echo is surer, since an answer names no goal
            self._confirm()

    def _confirm(self) -> None:
        self._held, self._pending = self._pending or self._held, None

    def _fail(self, reason: str) -> None:
        self.failure = self.failure or reason


def _shows(echo: Message, goal: Place | None) -> bool:
    if not goal:
        return False
    across, height = goal.apart(Place(echo.lat_int / DEGREE, echo.lon_int / DEGREE, echo.alt))
    return across <= _SAME and (height <= _SAME or echo.coordinate_frame not in _ABOVE_SEA)
