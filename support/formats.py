"""Writes small ICARTT, GPX, ULog, DataFlash and MAVLink files, by their specifications."""

import struct
from datetime import datetime, timedelta

import numpy as np
from pymavlink.dialects.v20 import common

_ULOG_TYPES = {"u8": "uint64_t", "u1": "uint8_t", "i4": "int32_t", "f4": "float", "f8": "double"}


def icartt(variables, rows, comments=(), time="Time_Start"):
    """Each variable is (name, unit, scale factor, missing-data code)."""
    names, units, factors, codes = zip(*variables, strict=True)
    header = [
        *("Doe, Sam", "A laboratory", "An instrument", "A campaign", "1, 1"),
        *("2023, 07, 30, 2023, 09, 01", "1", f"{time}, seconds, since 00:00 UTC", str(len(names))),
        ", ".join(map(str, factors)),
        ", ".join(map(str, codes)),
        *(f"{name}, {unit}, a long name" for name, unit in zip(names, units, strict=True)),
        *("1", "Flown from 2 airfields", str(len(comments) + 1), *comments),
        ", ".join([time, *names]),
    ]
    body = [", ".join(map(str, row)) for row in rows]
    return "\n".join([f"{len(header) + 1}, 1001, V02_2016", *header, *body, ""])


def gpx(fixes):
    """Each fix is (seconds since 1970, latitude, longitude, elevation)."""
    points = "".join(
        f'<trkpt lat="{latitude}" lon="{longitude}"><ele>{elevation}</ele>'
        f"<time>{(datetime(1970, 1, 1) + timedelta(seconds=time)).isoformat()}Z</time></trkpt>\n"
        for time, latitude, longitude, elevation in fixes
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">\n'
        '<metadata><time>2001-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="1"/>\n'
        f"<trk><name>Café</name><trkseg>\n{points}</trkseg></trk></gpx>\n"
    )


def ulog(*topics):
    """Each topic is (name, instance, {field: array})."""

    def message(kind, payload):
        return struct.pack("<HB", len(payload), ord(kind)) + payload

    formats, data = {}, []
    for number, (name, instance, fields) in enumerate(topics):
        table = np.rec.fromarrays(list(fields.values()), names=list(fields))
        types = (f"{_ULOG_TYPES[array.dtype.str[1:]]} {field};" for field, array in fields.items())
        formats[name] = message("F", f"{name}:{''.join(types)}".encode())
        data.append(message("A", struct.pack("<BH", instance, number) + name.encode()))
        data += [message("D", struct.pack("<H", number) + row.tobytes()) for row in table]
    return b"".join([b"ULog\x01\x12\x35\x01", bytes(8), *formats.values(), *data])


_DATAFLASH_CODES = {"L": "i", "c": "h", "N": "16s", "n": "4s", "Z": "64s"}


def dataflash(formats, records):
    """Formats are {name: (codes, columns)}, and records (name, *the numbers as stored)."""
    formats = {"FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"), **formats}
    numbers = {name: 0x80 + index for index, name in enumerate(formats)}
    packings = {
        name: struct.Struct("<" + "".join(_DATAFLASH_CODES.get(code, code) for code in codes))
        for name, (codes, _) in formats.items()
    }
    definitions = [
        ("FMT", numbers[name], packings[name].size + 3, *(text.encode() for text in (name, *form)))
        for name, form in formats.items()
    ]
    return b"".join(
        bytes([0xA3, 0x95, numbers[name]]) + packings[name].pack(*fields)
        for name, *fields in (*definitions, *records)
    )


def tlog(entries, version=2):
    """Each entry is (seconds since 1970, system, message name, fields); other fields are 0."""
    packets = []
    for time, system, name, fields in entries:
        kind = getattr(common, f"MAVLink_{name.lower()}_message")
        message = kind(**dict.fromkeys(kind.fieldnames, 0) | fields)
        packet = message.pack(common.MAVLink(None, system), force_mavlink1=version == 1)
        packets.append(struct.pack(">Q", round(time * 1e6)) + packet)
    return b"".join(packets)
