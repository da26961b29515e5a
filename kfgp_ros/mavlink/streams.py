"""Asks a vehicle for the messages that it does not send often enough, within the link's budget."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from kfgp_ros.mavlink.autopilots import Autopilot
from kfgp_ros.mavlink.packets import Message

POSITION, ECHO = "GLOBAL_POSITION_INT", "POSITION_TARGET_GLOBAL_INT"
TYPES = {kind.msgname: kind for kind in mavlink.mavlink_map.values()}

# Bytes a second for one vehicle, both ways together. The steady ones are heartbeats, fix, landed
# state and wind. The others are positions, readings, echoes, and goals with their answers.
_STEADY, _AT_FULL_PACE = 180, 640
_SLOWEST = 0.5  # of the full pace; below it, a few lost packets would look like a lost link
_ROUND = 4.0  # seconds
_TRIES = 3  # for what a vehicle may not have, such as a copter's wind


@dataclass(frozen=True)
class Budget:
    """A radio sends or receives, so both ways together get 3/4 of what the baud rate carries."""

    baud: int
    vehicles: int

    @property
    def pace(self) -> float:
        """The share of the full rates that each vehicle gets."""
        return min(max(self._affordable, _SLOWEST), 1.0)

    @property
    def is_exceeded(self) -> bool:
        return self._affordable < _SLOWEST

    @property
    def goal_interval(self) -> float:
        """A little under the echoes' own, since each goal waits for one."""
        return 0.45 / self.pace

    @property
    def _affordable(self) -> float:
        return (0.75 * self.baud / 10 / self.vehicles - _STEADY) / _AT_FULL_PACE


class Streams:
    """A ground station may share the link, so what comes at half our rate or more is left alone."""

    def __init__(self, budget: Budget, reading_type: str) -> None:
        self._pace, self._reading_type = budget.pace, reading_type
        self._heard: Counter[str] = Counter()
        self._asked: Counter[str] = Counter()
        self._since = -math.inf

    def count(self, message: Message) -> None:
        self._heard[message.get_type()] += 1

    def start_over(self) -> None:
        """A vehicle that was away may have forgotten all."""
        self._heard.clear()
        self._asked.clear()
        self._since = -math.inf

    def requests(self, system: int, autopilot: Autopilot, now: float) -> Iterator[Message]:
        if abs(now - self._since) < _ROUND:
            return
        heard, self._heard, self._since = self._heard, Counter(), now
        needed = (POSITION, self._reading_type, "" if autopilot.hindrance else ECHO)
        for name, rate in self._rates(autopilot).items():
            if heard[name] >= rate * _ROUND / 2:
                self._asked[name] = 0
            elif name in needed or self._asked[name] < _TRIES:
                self._asked[name] += 1
                yield _request(system, name, rate)

    def _rates(self, autopilot: Autopilot) -> dict[str, float]:
        rates = {POSITION: 4 * self._pace, ECHO: 2 * self._pace}
        wind = "WIND_COV" if autopilot.is_px4 else "WIND"
        rates |= dict.fromkeys(("GPS_RAW_INT", "EXTENDED_SYS_STATE", wind), 1.0)
        return ({self._reading_type: 2 * self._pace} if self._reading_type else {}) | rates


def _request(system: int, name: str, rate: float) -> Message:
    command, autopilot = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_COMP_ID_AUTOPILOT1
    return mavlink.MAVLink_command_long_message(
        system, autopilot, command, 0, TYPES[name].id, 1e6 / rate, 0, 0, 0, 0, 0
    )
