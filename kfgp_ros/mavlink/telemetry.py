"""What one vehicle has told us, and whether that lets it be steered."""

import math
from collections.abc import Hashable

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from kfgp_ros.intake.clock import Clock
from kfgp_ros.mavlink.autopilots import Autopilot, is_autopilots_heartbeat
from kfgp_ros.mavlink.continuity import SETTLING, Continuity
from kfgp_ros.mavlink.news import Fix, Sample
from kfgp_ros.mavlink.packets import Message
from kfgp_ros.mavlink.places import DEGREE, Place
from kfgp_ros.mavlink.readings import Reading, wind_in
from kfgp_ros.mavlink.streams import POSITION
from kfgp_ros.mavlink.uptime import Uptime
from kfgp_ros.parameters import Parameters

_HALF_BEAT = 0.5  # seconds, so that a heartbeat that is due at the timeout still counts
_ALOFT = 5.0  # metres above home, for an autopilot that does not say whether it has landed


class Telemetry:
    def __init__(self, parameters: Parameters, clock: Clock) -> None:
        self.reading = Reading(parameters["mavlink.reading"])
        self.autopilot: Autopilot | None = None
        self.fix: Fix | None = None
        self.continuity = Continuity()
        self.read_at = -math.inf
        self._clock, self._timeout = clock, parameters["follower.timeout"]
        self._uptime = Uptime(clock)
        self._beat_at = self._found_at = self._wind_at = -math.inf
        self._wind: tuple[float, float] | None = None
        self._has_fix: dict[str, bool] = {}  # by receiver
        self._landed_state = mavlink.MAV_LANDED_STATE_UNDEFINED

    def take(self, message: Message, sender: Hashable) -> list[Fix | Sample]:
        """What it holds for the map. Nothing is passed on while it may be another vehicle's."""
        news: list[Fix | Sample] = []
        if message.get_srcComponent() == mavlink.MAV_COMP_ID_AUTOPILOT1:
            self.continuity.expect("address", sender, self._now)
            self._take_state(message)
            if message.get_type() == POSITION:
                self.fix = self._fix(message)
                news.append(self.fix)
        if wind := wind_in(message):
            self._wind, self._wind_at = wind, self._now
        if (value := self.reading.value_in(message)) is not None:
            uptime, self.read_at = getattr(message, "time_boot_ms", 0) / 1e3, self._now
            news.append(Sample(self._uptime.of_reading(uptime), value))
        return [] if self.continuity.is_broken(self._now) else news

    @property
    def is_heard(self) -> bool:
        return abs(self._now - self._beat_at) <= self._timeout + _HALF_BEAT

    @property
    def wind(self) -> tuple[float, float] | None:
        """On the ground, an autopilot's estimate means nothing."""
        return self._wind if self._is_fresh(self._wind_at) and self._is_airborne else None

    @property
    def fault(self) -> str:
        """What is wrong with its positions, if anything."""
        if self.continuity.is_broken(self._now):
            return self.continuity.cause
        if not self.fix:
            return "it has sent no position"
        if not self._is_fresh(self.fix.time):
            return "its position is older than follower.timeout"
        return "" if self.fix.is_valid else "it has no GPS fix"

    @property
    def hindrance(self) -> str:
        """Why a vehicle that is heard may not be steered now, if so."""
        assert self.autopilot
        if hindrance := self.autopilot.hindrance or self.fault:
            return hindrance
        if not self._is_airborne:
            return "it is not airborne"
        return "it has only just been heard" if self._now - self._found_at < SETTLING else ""

    @property
    def _now(self) -> float:
        return self._clock.now.clock

    @property
    def _is_airborne(self) -> bool:
        if self._landed_state == mavlink.MAV_LANDED_STATE_UNDEFINED:
            return self.fix is not None and self.fix.height > _ALOFT
        return bool(self._landed_state == mavlink.MAV_LANDED_STATE_IN_AIR)

    def _is_fresh(self, time: float) -> bool:
        return bool(abs(self._now - time) <= self._timeout)

    def _take_state(self, message: Message) -> None:
        if is_autopilots_heartbeat(message):
            if not self.is_heard:
                self._found_at = self._now
            self.autopilot, self._beat_at = Autopilot.of(message), self._now
            self.continuity.expect("kind", self.autopilot.kind, self._now)
        elif message.get_type() in ("GPS_RAW_INT", "GPS2_RAW"):
            self._has_fix[message.get_type()] = message.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX
        elif message.get_type() == "EXTENDED_SYS_STATE":
            self._landed_state = message.landed_state

    def _fix(self, message: Message) -> Fix:
        uptime = message.time_boot_ms / 1e3
        place = Place(message.lat / DEGREE, message.lon / DEGREE, message.alt / 1e3)
        # Positions go on when the fix is lost, and are zeros before the first.
        is_valid = max(self._has_fix.values(), default=True) and any(place[:2])
        if is_valid:
            speed = math.hypot(message.vx, message.vy, message.vz) / 100
            self.continuity.follow(uptime, place, speed, self._now)
        return Fix(self._uptime.of_position(uptime), place, message.relative_alt / 1e3, is_valid)
