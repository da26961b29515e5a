"""One robot on its link: what it tells us, what we ask of it, and its status."""

import math
from collections.abc import Hashable, Iterator

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from kfgp_ros.intake.clock import Clock
from kfgp_ros.intake.health import Status, joined
from kfgp_ros.mavlink.goals import Goals
from kfgp_ros.mavlink.handshake import reposition
from kfgp_ros.mavlink.link import Link
from kfgp_ros.mavlink.news import Fix, Sample
from kfgp_ros.mavlink.packets import Message
from kfgp_ros.mavlink.steering import STEERING, STOPPED, WAITING, Steering
from kfgp_ros.mavlink.streams import Budget, Streams
from kfgp_ros.mavlink.telemetry import Telemetry
from kfgp_ros.parameters import Parameters

_BEAT = 1.0  # seconds
_SLOWEST_SENSOR = 15.0  # seconds between readings
_OWN_ID = "give each its own (SYSID_THISMAV, MAV_SYSID or MAV_SYS_ID), and start again"


class Vehicle:
    def __init__(
        self,
        name: str,
        system: int,
        link: Link,
        budget: Budget,
        parameters: Parameters,
        clock: Clock,
    ) -> None:
        self.name, self.system, self.link = name, system, link
        self.namesakes: list[str] = []  # robots on other links that have its system id
        self.telemetry = telemetry = Telemetry(parameters, clock)
        self._goals, self._clock = Goals(parameters), clock
        timeout = parameters["follower.timeout"]
        self.steering = Steering(
            telemetry, self._goals, self._hindrance, timeout, budget.goal_interval
        )
        self._streams = Streams(budget, telemetry.reading.type_name)
        self._sender: Hashable = None
        self._was_heard, self._beat_at, self._goals_sent = False, -math.inf, 0

    def take(self, message: Message, sender: Hashable) -> list[Fix | Sample]:
        news = self.telemetry.take(message, sender)
        self._streams.count(message)
        if message.get_srcComponent() == mavlink.MAV_COMP_ID_AUTOPILOT1:
            self._sender = sender
            self.steering.take(message, self._clock.now.clock)
        return news

    def speak(self) -> None:
        for message in self._due(self._clock.now.clock):
            self.link.send(message, self.system, self._sender)

    @property
    def refusal(self) -> str:
        """Why it gets no goal, whatever its pilot does."""
        return self._clash or self._goals.refusal(self.telemetry.autopilot)

    def status(self) -> Status:
        autopilot, steering = self.telemetry.autopilot, self.steering
        values = {"steering": steering.state, "goals_sent": self._goals_sent}
        values |= {"system_id": self.system, "address": self.link.address.text}
        if autopilot:
            values |= {"autopilot": autopilot.kind, "mode": autopilot.mode}
        warnings = [self._steering_warning(), *self._telemetry_warnings()]
        said = [each for n, each in enumerate(warnings) if each not in "".join(warnings[:n])]
        return Status(self.name, values, joined(*said))

    def _due(self, now: float) -> Iterator[Message]:
        if self._was_heard and self._silence:
            self.steering.lose_link(self._silence)
            self._streams.start_over()
        self._was_heard = not self._silence
        # Autopilots and routers pass a payload's readings only to where they have heard somebody.
        if abs(now - self._beat_at) >= _BEAT:
            self._beat_at = now
            yield _heartbeat()
        if self._was_heard and self.telemetry.autopilot:
            yield from self._streams.requests(self.system, self.telemetry.autopilot, now)
        if place := self.steering.due(now):
            self._goals_sent += 1
            limits = self._goals.limits
            yield reposition(self.system, place, limits.speed, limits.radius)

    def _hindrance(self) -> str:
        return self._silence or self.refusal or self.telemetry.hindrance

    @property
    def _clash(self) -> str:
        if not (self.namesakes or self.telemetry.continuity.is_clashing(self._clock.now.clock)):
            return ""
        others = f", this and {', '.join(self.namesakes)}" if self.namesakes else ""
        return f"two vehicles have the system id {self.system}{others}; {_OWN_ID}"

    @property
    def _silence(self) -> str:
        if self.telemetry.is_heard and not self.link.problem:
            return ""
        if self.telemetry.autopilot:
            return "the link is lost; check the radio and the vehicle's power"
        return f"system {self.system} has not been heard; check mavlink.connect"

    def _steering_warning(self) -> str:
        state, reason = self.steering.state, self.steering.reason
        if state == STOPPED:
            return f"steering has stopped: {reason}. Enable it again when that is safe"
        if state == WAITING:
            return f"steering waits: {reason}"
        if state == STEERING and not self.steering.has_fresh_goal(self._clock.now.clock):
            return "no goal is stamped within follower.timeout, so none is sent; see the planner"
        return ""

    def _telemetry_warnings(self) -> Iterator[str]:
        if self._silence:
            yield self._silence
            return
        # A crew without a datum only maps, and needs no autopilot that we can steer.
        yield self.refusal if self._goals.datum else self._clash
        if self.steering.state == STEERING and self.telemetry.autopilot:
            yield self._goals.doubt(self.telemetry.autopilot)
        yield self.telemetry.fault
        reading = self.telemetry.reading
        if self._clock.now.clock - self.telemetry.read_at > _SLOWEST_SENSOR:
            names = ", ".join(map(repr, sorted(reading.other_names))) or "nothing"
            missing = f"no reading {reading.name!r} comes" if reading.name else "nothing is read"
            yield f"{missing}; set mavlink.reading. By name it sends {names}"


def _heartbeat() -> Message:
    kind, state = mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_STATE_ACTIVE
    return mavlink.MAVLink_heartbeat_message(kind, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, state, 3)
