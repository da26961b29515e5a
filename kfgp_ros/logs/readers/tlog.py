"""A ground station's MAVLink log: each packet follows the time at which it came. Needs pymavlink.

pymavlink decodes the packets, but does not find them: its reader takes the times after damage
from the wrong bytes.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.logs.extras import require
from kfgp_ros.logs.readers import messages
from kfgp_ros.logs.readers.messages import SOURCE, TIME, Autopilot, Messages, Positions, Topic
from kfgp_ros.logs.tables.text import open_bytes

_PACKET = re.compile(rb"\x00[\x00-\x0f].{6}[\xfd\xfe]..", re.DOTALL)
_STAMP = 8  # bytes
_TRACKS = ("GLOBAL_POSITION_INT", "GPS_RAW_INT")
_LOCAL = "LOCAL_POSITION_NED"
_NAMED = ("NAMED_VALUE_FLOAT", "NAMED_VALUE_INT")


class _Packets:
    """Each message whose checksum holds, with its microseconds since 1970."""

    def __init__(self, data: bytes) -> None:
        from pymavlink.dialects.v20 import ardupilotmega

        self._data, self._link, self.is_damaged = data, ardupilotmega.MAVLink(None), False

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        data, position, expected = self._data, 0, 0
        while found := _PACKET.search(data, position):
            start = found.start() + _STAMP
            mark, length, flags = data[start : start + 3]
            end = start + length + (8 if mark == 0xFE else 12 + 13 * (flags & 1))
            try:
                message = self._link.decode(bytearray(data[start:end]))
            except Exception:  # damage comes up as the errors of several decoders
                position = found.start() + 1
                continue
            self.is_damaged |= found.start() != expected
            position = expected = end
            if not message.get_type().startswith("UNKNOWN"):
                yield int.from_bytes(data[found.start() : start], "big"), message
        self.is_damaged |= expected != len(data)


def _load(path: Path, value: str | None) -> Messages:
    """A value that is sent by name is a topic of that name."""
    require("pymavlink", "reading a MAVLink log")
    with open_bytes(path) as stream:
        packets = _Packets(stream.read())
    rows: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
    is_wanted: dict[str, bool] = {}
    units: dict[str, str] = {}
    fixes: dict[int, int] = {}  # the latest type of each vehicle's
    for stamp, message in packets:
        kind, system = message.get_type(), message.get_srcSystem()
        name = str(message.name) if kind in _NAMED else kind
        if is_wanted.get(name, True):  # of the others, the first shows the fields
            row = {field: getattr(message, field) for field in message.get_fieldnames()}
            if kind == "GPS_RAW_INT":
                fixes[system] = message.fix_type
            elif kind == "GLOBAL_POSITION_INT":  # it goes on when the fix is lost
                row["fix_type"] = fixes.get(system, 3)
            rows[name].append(row | {TIME: stamp, SOURCE: f"system {system}"})
            if name not in is_wanted:
                is_meant = messages.matches({name: row}, value or "") or name == value
                is_wanted[name] = name in (*_TRACKS, _LOCAL) or bool(is_meant)
                units |= {f"{name}.{key}": unit for key, unit in message.fieldunits_by_name.items()}
    vehicles = {row[SOURCE] for name in (*_TRACKS, _LOCAL) for row in rows.get(name, ())}
    topics = {name: _topic(each, len(vehicles) > 1) for name, each in rows.items()}
    return Messages(topics, packets.is_damaged, units=units)


def _topic(rows: list[dict[str, Any]], has_vehicles: bool) -> Topic:
    topic = messages.as_topic(rows)
    if not has_vehicles and len(np.unique(topic[SOURCE])) == 1:
        del topic[SOURCE]
    return topic


def _positions(log: Messages) -> Positions:
    """Local ones only where there is no fix."""
    topics = log.topics
    fixed = (topics[n]["lat"][messages.valid(topics[n])].any() for n in _TRACKS if n in topics)
    if _LOCAL in topics and not any(fixed):
        x, y, z = (topics[_LOCAL][axis] for axis in "xyz")
        return _LOCAL, {("east", "m"): y, ("north", "m"): x, ("up", "m"): -z}
    name = messages.best_track(log, _TRACKS)
    units = {"lat": "degE7", "lon": "degE7", "alt": "mm"}
    return name, {pair: topics[name][pair[0]] for pair in units.items()}


AUTOPILOT = Autopilot("MAVLink log", _load, _positions)
