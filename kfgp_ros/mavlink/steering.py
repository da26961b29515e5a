"""The pilot is in charge: when goals may go to one vehicle, and when that ends."""

import math
from collections.abc import Callable

from kfgp_ros.intake.track import Position
from kfgp_ros.mavlink.autopilots import Autopilot, is_autopilots_heartbeat
from kfgp_ros.mavlink.goals import Goals
from kfgp_ros.mavlink.handshake import Handshake
from kfgp_ros.mavlink.packets import Message
from kfgp_ros.mavlink.places import Place
from kfgp_ros.mavlink.telemetry import Telemetry

OFF, WAITING, STEERING, STOPPED = "off", "waiting", "steering", "stopped"


class Steering:
    """Once enabled, it waits until nothing hinders it, and steers until something does.

    Only an operator leads out of OFF and STOPPED. `hindrance` gives what stands in the way now.
    """

    def __init__(
        self,
        telemetry: Telemetry,
        goals: Goals,
        hindrance: Callable[[], str],
        timeout: float,
        interval: float,
    ) -> None:
        self.state, self.reason = OFF, ""  # why it waits or has stopped
        self._telemetry, self._goals, self._hindrance = telemetry, goals, hindrance
        self._timeout, self._interval = timeout, interval
        self._handshake: Handshake | None = None
        self._is_heard_since = False  # the last change of state
        self._awaits_heartbeat = False
        self._goal: Position | None = None  # until it is sent
        self._goal_time = -math.inf

    def enable(self, is_on: bool) -> None:
        if not is_on:
            self._enter(OFF)
        elif self.state != STEERING:
            self._enter(WAITING)
            self.review()

    def stop(self, reason: str) -> None:
        if self.state in (WAITING, STEERING):
            self._enter(STOPPED, reason)

    def lose_link(self, reason: str) -> None:
        """Whatever has run out of time since the last message had this cause too."""
        if self.state == STOPPED and not self._is_heard_since:
            self._enter(STOPPED, reason)
        self.stop(reason)

    def refuse(self, reason: str) -> None:
        self.stop(f"a goal is refused, because {reason}")

    def offer(self, goal: Position, time: float) -> None:
        self._goal, self._goal_time = goal, time

    def has_fresh_goal(self, now: float) -> bool:
        return abs(now - self._goal_time) <= self._timeout

    def take(self, message: Message, now: float) -> None:
        """Each message is judged, so a takeover counts even if the next heartbeat undoes it."""
        if self._handshake:
            self._handshake.take(message, now)
            self.review()
        elif self._awaits_heartbeat and is_autopilots_heartbeat(message):
            # A goal that crosses a change of mode is refused before the heartbeat shows why.
            self.reason = Autopilot.of(message).hindrance or self.reason
            self._awaits_heartbeat = False
        self._is_heard_since = True

    def review(self) -> None:
        if self._handshake:
            if hindrance := self._hindrance():
                self.stop(hindrance)
            elif failure := self._handshake.failure:
                self.stop(failure)
                self._awaits_heartbeat = True
        elif self.state == WAITING:
            self.reason = self._hindrance()
            if not self.reason and (autopilot := self._telemetry.autopilot):
                self._enter(STEERING)
                self._handshake = Handshake(autopilot, self._timeout, self._interval)

    def due(self, now: float) -> Place | None:
        """The goal to send now. Ask only when all that has come has been taken."""
        self.review()
        if not (self._handshake and (fix := self._telemetry.fix)):
            return None
        place = None
        if self._goal and self.has_fresh_goal(now):
            try:
                place = self._goals.place(self._goal, fix)
            except ValueError as error:
                self.refuse(str(error))
                return None
        due = self._handshake.due(place, now)
        if due is place:
            self._goal = None
        self.review()
        return due

    def _enter(self, state: str, reason: str = "") -> None:
        self.state, self.reason, self._handshake = state, reason, None
        self._is_heard_since = self._awaits_heartbeat = False
