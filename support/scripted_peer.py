"""A scripted peer: it speaks real MAVLink on loopback, and does what a test tells it.

It is no autopilot. Its answers follow what ArduPilot's and PX4's sources say that they answer.
"""

import math
import os
import socket
import tty
from contextlib import suppress

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from kfgp_ros.core.geodesy import Datum

HOME = Datum(47.32, 5.04, 245.0)
LOOPBACK = "127.0.0.1"

_ARDUPILOT, _PX4 = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, mavlink.MAV_AUTOPILOT_PX4
_HOLD, _POSITION = 4 << 16 | 3 << 24, 3 << 16
# The firmware, the airframe, the guided mode and a pilot's mode.
KINDS = {
    "ArduPilot copter": (_ARDUPILOT, mavlink.MAV_TYPE_QUADROTOR, 4, 5),
    "ArduPilot plane": (_ARDUPILOT, mavlink.MAV_TYPE_FIXED_WING, 15, 5),
    "PX4 copter": (_PX4, mavlink.MAV_TYPE_HEXAROTOR, _HOLD, _POSITION),
    "PX4 plane": (_PX4, mavlink.MAV_TYPE_FIXED_WING, _HOLD, _POSITION),
}


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(type=kind) as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


class Wire:
    """The far end of a bridge's `address`, whose kind is pymavlink's prefix, or serial."""

    def __init__(self, kind="udpin", port=0):
        self.kind, self.is_cut, self._end, self._server, self._bridge = (
            kind,
            False,
            None,
            None,
            None,
        )
        self.port = port or free_port(socket.SOCK_STREAM if "tcp" in kind else socket.SOCK_DGRAM)
        self.address = f"{kind}:{LOOPBACK}:{self.port}"
        if kind == "serial":
            self._end, self._terminal = os.openpty()
            tty.setraw(self._terminal)
            os.set_blocking(self._end, False)
            self.address = f"{os.ttyname(self._terminal)},57600"
        elif kind == "tcp":
            self._server = socket.create_server((LOOPBACK, self.port))
            self._server.setblocking(False)
        elif kind != "tcpin":
            self._end = socket.socket(type=socket.SOCK_DGRAM)
            self._end.bind((LOOPBACK, self.port if kind == "udpout" else 0))
            self._end.setblocking(False)
            self._bridge = (LOOPBACK, self.port) if kind == "udpin" else None

    def write(self, data):
        if self.is_cut or self._end is None:
            return
        with suppress(OSError):
            if self.kind == "serial":
                os.write(self._end, data)
            elif "tcp" in self.kind:
                self._end.sendall(data)
            elif self._bridge:
                self._end.sendto(data, self._bridge)

    def read(self):
        data = b""
        with suppress(BlockingIOError, ConnectionError):
            while self._is_connected() and (chunk := self._chunk()):
                data += chunk
        return b"" if self.is_cut else data

    def close(self):
        if self.kind == "serial":
            os.close(self._end)
            os.close(self._terminal)
        else:
            for each in filter(None, (self._end, self._server)):
                each.close()

    def _is_connected(self):
        if self._end is None:
            place = LOOPBACK, self.port
            self._end = (
                self._server.accept()[0] if self._server else socket.create_connection(place)
            )
            self._end.setblocking(False)
            self._end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return True

    def _chunk(self):
        if self.kind == "serial":
            return os.read(self._end, 4096)
        if "udp" in self.kind:
            chunk, self._bridge = self._end.recvfrom(4096)
            return chunk
        with suppress(ConnectionError):
            if chunk := self._end.recv(4096):
                return chunk
        self._end.close()
        self._end = None
        return b""


class ScriptedPeer:
    """It starts armed, airborne and guided, sends only heartbeats until asked for more, and moves
    straight to its target. Change its attributes to play a part.
    """

    def __init__(self, wire, kind="ArduPilot copter", system=1, position=(0, 0, 50), uptime=500.0):
        self.wire, self.kind, self.system, self.uptime = wire, kind, system, uptime
        self.firmware, self.airframe, self.guided_mode, self.pilots_mode = KINDS[kind]
        self.mode, self.is_armed, self.state = self.guided_mode, True, mavlink.MAV_STATE_ACTIVE
        self.landed_state, self.fix_type = mavlink.MAV_LANDED_STATE_IN_AIR, 3
        self.position, self.speed = np.array(position, float), 10.0
        self.target = self.position.copy()  # or None, and none is echoed
        self.takes_goals, self.answer = True, mavlink.MAV_RESULT_ACCEPTED  # or None, for none
        self.wind = 3.0, -4.0  # towards the east and the north
        self.field = lambda position: 400 + position[0] / 10  # sent as CO2
        self.intervals = {"HEARTBEAT": 1.0, "NAMED_VALUE_FLOAT": 0.25}
        self.muted = set()
        self.heard, self.bytes_sent = [], 0
        self._sent_at, self._encoder = {}, mavlink.MAVLink(None)

    @property
    def goals(self):
        return [message for message in self.heard if message.get_type() == "COMMAND_INT"]

    def restart(self):
        self.uptime, self._sent_at = 0.0, {}
        self.intervals = {name: self.intervals[name] for name in ("HEARTBEAT", "NAMED_VALUE_FLOAT")}

    def step(self, seconds, heard):
        self.uptime += seconds
        for message in heard:
            if getattr(message, "target_system", self.system) == self.system:
                self.heard.append(message)
                self._obey(message)
        if self.target is not None and (distance := math.dist(self.target, self.position)):
            self.position += (self.target - self.position) * min(self.speed * seconds / distance, 1)
        for name, interval in self.intervals.items():
            if self.uptime - self._sent_at.get(name, -math.inf) >= interval - 1e-6:
                self._sent_at[name] = self.uptime
                self.tell(name)

    def tell(self, name):
        if name not in self.muted and (message := getattr(self, f"_{name.lower()}")()):
            self.send(message, component=158 if name == "NAMED_VALUE_FLOAT" else 1)

    def send(self, message, component=1, **options):
        data = self.packed(message, component, **options)
        self.bytes_sent += len(data)
        self.wire.write(data)

    def packed(self, message, component=1, **options):
        encoder = self._encoder
        encoder.srcSystem, encoder.srcComponent = self.system, component
        encoder.seq = (encoder.seq + 1) % 256
        return message.pack(encoder, **options)

    def _obey(self, message):
        if message.get_type() == "COMMAND_LONG":
            assert message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
            name = mavlink.mavlink_map[int(message.param1)].msgname
            self.intervals[name] = message.param2 / 1e6
            self._acknowledge(message, mavlink.MAV_RESULT_ACCEPTED)
        elif message.get_type() == "COMMAND_INT":
            assert (message.command, message.param2) == (mavlink.MAV_CMD_DO_REPOSITION, 0)
            if self.takes_goals and self.mode == self.guided_mode:
                self.target = place_of(message)
            if self.answer is not None:
                self._acknowledge(message, self.answer)
        else:
            assert message.get_type() == "HEARTBEAT"

    def _acknowledge(self, command, result):
        asker = command.get_srcSystem(), command.get_srcComponent()
        self.send(mavlink.MAVLink_command_ack_message(command.command, result, 0, 0, *asker))

    @property
    def _milliseconds(self):
        return round(1e3 * self.uptime)

    def _heartbeat(self):
        flags = 1 | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * self.is_armed
        fields = self.airframe, self.firmware, flags, self.mode, self.state, 3
        return mavlink.MAVLink_heartbeat_message(*fields)

    def _global_position_int(self):
        heights = (round(1e3 * (self.position[2] + base)) for base in (HOME.altitude, 0))
        fields = self._milliseconds, *_degrees(self.position), *heights, 0, 0, 0, 0
        return mavlink.MAVLink_global_position_int_message(*fields)

    def _position_target_global_int(self):
        if self.target is None:
            return None
        place = *_degrees(self.target), HOME.altitude + self.target[2]
        fields = self._milliseconds, mavlink.MAV_FRAME_GLOBAL, 0xFDF8, *place, *[0] * 8
        return mavlink.MAVLink_position_target_global_int_message(*fields)

    def _gps_raw_int(self):
        fields = 1000 * self._milliseconds, self.fix_type, *_degrees(self.position), *[1] * 6
        return mavlink.MAVLink_gps_raw_int_message(*fields, *[1] * 6)

    def _extended_sys_state(self):
        return mavlink.MAVLink_extended_sys_state_message(0, self.landed_state)

    def _wind(self):
        east, north = self.wind
        source = math.degrees(math.atan2(-east, -north))
        return mavlink.MAVLink_wind_message(source, math.hypot(east, north), 0)

    def _wind_cov(self):
        east, north = self.wind
        return mavlink.MAVLink_wind_cov_message(0, north, east, 0, 1, 0, 300, 0, 0)

    def _named_value_float(self):
        fields = self._milliseconds, b"CO2", self.field(self.position)
        return mavlink.MAVLink_named_value_float_message(*fields)

    def _scaled_pressure(self):
        pressure = 984 - self.position[2] / 8.5
        return mavlink.MAVLink_scaled_pressure_message(self._milliseconds, pressure, 0, 2000)


def step(peers, seconds):
    """Peers that share a wire all hear what comes on it."""
    for wire in dict.fromkeys(peer.wire for peer in peers):
        heard = mavlink.MAVLink(None).parse_buffer(wire.read()) or []
        for peer in peers:
            if peer.wire is wire:
                peer.step(seconds, heard)


def place_of(goal):
    """A `COMMAND_INT`'s, in metres from home."""
    return HOME.to_local(goal.x / 1e7, goal.y / 1e7, goal.z)


def _degrees(position):
    return (round(1e7 * float(angle)) for angle in HOME.to_geodetic(*position[:2]))
