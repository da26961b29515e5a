"""ArduPilot's DataFlash log, the .bin on its card. Needs pymavlink.

pymavlink decodes the records, but does not find them: its index ends at damage without a word.
"""

import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.logs.extras import require
from kfgp_ros.logs.readers import messages
from kfgp_ros.logs.readers.messages import SOURCE, TIME, Autopilot, Messages, Positions, Topic
from kfgp_ros.logs.tables.autopilots import INSTANCES
from kfgp_ros.logs.tables.text import open_bytes

_SYNC = b"\xa3\x95"
_FMT = 0x80
_TRACKS = ("POS", "GPS")
_NAMED = "NVF"  # numbers that scripts send by name
# GPS counts weeks from 1980, and has been 18 leap seconds ahead of UTC since 2017.
_GPS_EPOCH, _WEEK = 315_964_800 - 18, 604_800


class _Records:
    """Each whole record, as its format and its bytes."""

    def __init__(self, data: bytes) -> None:
        from pymavlink.DFReader import DFFormat

        self._data, self.is_damaged = data, False
        self.formats = {_FMT: DFFormat(_FMT, "FMT", 89, "BBnNZ", "Type,Length,Name,Format,Columns")}

    def __iter__(self) -> Iterator[tuple[Any, bytes]]:
        data, start = self._data, 0
        filled = len(data.rstrip(b"\0\xff"))  # a flash chip's last page is padded
        while 0 <= start < filled:
            is_start = data.startswith(_SYNC, start, len(data) - 1)
            form = self.formats.get(data[start + 2]) if is_start else None
            end = start + form.len if form else 0
            is_last = end == len(data) or filled == end
            if not (end and (is_last or _SYNC.startswith(data[end : end + 2] or b"?"))):
                self.is_damaged, start = True, data.find(_SYNC, start + 1)
                continue
            if form is self.formats[_FMT]:
                self._define(data[start + 3 : end])
            else:
                yield form, data[start + 3 : end]
            start = end

    def _define(self, body: bytes) -> None:
        from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat

        number, length, *texts = struct.unpack("<BB4s16s64s", body)
        name, codes, columns = (text.split(b"\0")[0].decode(errors="replace") for text in texts)
        # pymavlink prints at a code that it does not know.
        if number != _FMT and set(codes) <= set(FORMAT_TO_STRUCT):
            form = DFFormat(number, name, length, codes, columns)
            if struct.calcsize(form.msg_struct) + 3 == length and len(form.columns) == len(codes):
                self.formats[number] = form


def _decoded(form: Any, body: bytes) -> dict[str, Any]:
    from pymavlink.DFReader import DFMessage

    message = DFMessage(form, list(struct.unpack(form.msg_struct, body)), True, None)
    named = zip(form.columns, form.format, strict=True)
    return {name: message.__getattr__(name) for name, code in named if code != "a"}


def _load(path: Path, value: str | None) -> Messages:
    require("pymavlink", "reading ArduPilot's DataFlash log")
    with open_bytes(path) as stream:
        records = _Records(stream.read())
    rows: defaultdict[str, list[dict[str, Any]]] = defaultdict(list)
    is_wanted: dict[str, bool] = {}
    for form, body in records:
        if is_wanted.get(form.name, True):  # of the others, the first shows the fields
            rows[form.name].append(_decoded(form, body))
            if form.name not in is_wanted:
                is_needed = form.name in (*_TRACKS, _NAMED, "FMTU", "UNIT", "MULT")
                is_meant = messages.matches({form.name: form.columns}, value or "")
                is_wanted[form.name] = is_needed or bool(is_meant)
    for row in rows.pop(_NAMED, ()):
        name = str(row.pop("Name", _NAMED))
        rows[name if name not in is_wanted else f"{_NAMED}_{name}"].append(row)
    units = _units(records, rows)
    topics = {name: _topic(name, each) for name, each in rows.items() if "TimeUS" in each[0]}
    if value is None and SOURCE in topics.get("GPS", {}):
        topics["GPS"] = _better_receiver(topics["GPS"])
    return Messages(topics, records.is_damaged, _boot_time(topics.get("GPS", {})), units)


def _units(records: _Records, rows: dict[str, list[dict[str, Any]]]) -> dict[str, str]:
    """By topic.field, as the log states them. It also marks the field that tells sensors apart."""
    labels = {chr(row["Id"] % 256): row["Label"] for row in rows.pop("UNIT", ())}
    factors = {chr(row["Id"] % 256): float(f"{row['Mult']:.7g}") for row in rows.pop("MULT", ())}
    units: dict[str, str] = {}
    for row in rows.pop("FMTU", ()):
        if form := records.formats.get(row["FmtType"]):
            form.set_unit_ids(row["UnitIds"], labels)
            form.set_mult_ids(row["MultIds"].ljust(len(form.columns)), factors)
            units |= {f"{form.name}.{name}": form.get_unit(name) for name in form.columns}
            for message in rows.get(form.name, ()) if form.instance_field else ():
                message[SOURCE] = message[form.instance_field]
    return units


def _topic(name: str, rows: list[dict[str, Any]]) -> Topic:
    topic = messages.as_topic(rows)
    topic[TIME] = topic["TimeUS"]
    instances = [topic[key] for key in (SOURCE, *INSTANCES) if key in topic]
    topic.pop(SOURCE, None)
    if instances and instances[0].dtype.kind == "i" and np.ptp(instances[0]):
        topic[SOURCE] = instances[0]
    if name == "GPS" and "Status" in topic:
        topic["fix_type"] = topic["Status"]
    return topic


def _positions(log: Messages) -> Positions:
    name = messages.best_track(log, _TRACKS)
    topic = log.topics[name]
    return name, {
        ("lat", "deg"): topic["Lat"],
        ("lon", "deg"): topic["Lng"],
        ("alt", "m"): topic["Alt"],
    }


def _better_receiver(fixes: Topic) -> Topic:
    is_its = fixes[SOURCE] == np.bincount(fixes[SOURCE], messages.valid(fixes)).argmax()
    return {name: column[is_its] for name, column in fixes.items() if name != SOURCE}


def _boot_time(fixes: Topic) -> float | None:
    if not {"GWk", "GMS"} <= fixes.keys():
        return None
    known = messages.valid(fixes) & (fixes["GWk"] > 0)
    since_1970 = _GPS_EPOCH + _WEEK * fixes["GWk"].astype(float) + fixes["GMS"] / 1e3
    return float(np.median((since_1970 - fixes[TIME] / 1e6)[known])) if known.any() else None


AUTOPILOT = Autopilot("DataFlash log", _load, _positions)
