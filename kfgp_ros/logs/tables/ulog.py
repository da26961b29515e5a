"""PX4's ULog as two tables: one field of one topic, and the vehicle's track. Needs pyulog."""

import io
import re
from collections.abc import Generator, Mapping, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.extras import require
from kfgp_ros.logs.tables.errors import TableError, flag
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.layout import SAMPLE_LINES, Layout
from kfgp_ros.logs.tables.text import Progress, Row, open_bytes

Topic = Mapping[str, NDArray]

MAGIC = b"ULog\x01\x12\x35"

_RECEIVERS = ("vehicle_gps_position", "sensor_gps")
_LOCAL = "vehicle_local_position"
_TRACKS = ("vehicle_global_position", *_RECEIVERS, _LOCAL)  # the best first
_LEAST_VALID = {"fix_type": 2, "lat_lon_valid": 1, "xy_valid": 1}
_YEAR_2000 = 946_684_800e6  # in µs
_BOOKKEEPING = re.compile("timestamp|device_id|_padding")


def readings_layout(path: Path, value: str | None) -> Layout:
    """`value` is topic.field, topic_1.field for a second instance, or a field that is unique."""
    topic = re.split("[./]", value or "")[0]
    wanted = [topic, re.sub(r"_\d+$", "", topic), *_RECEIVERS]
    log = _load(path, wanted) if topic != (value or "") else None
    if log is None or not _matches(log, value or ""):
        log = _load(path, None)
    matches = _matches(log, value or "")
    if len(matches) != 1:
        raise TableError(_choices(log, value, matches))
    topic, field = matches[0]
    column = replace(Heading.parse(1, field), text=f"{topic}.{field}")
    return _layout(log, topic, {column: log.topics[topic][field]}, dated=True)


def track_layout(path: Path, dated: bool) -> Layout:
    """Its times are dates if that is wanted and GPS gave them; otherwise they count from boot."""
    log = _load(path, _TRACKS)
    found = [name for name in _TRACKS if _is_track(log.topics.get(name, {}))]
    if not found:
        raise TableError(f"has no positions: none of {', '.join(_TRACKS)} was logged")
    name = _best_track(log, found)
    topic = log.topics[name]
    if name == _LOCAL:
        columns = {("east", "m"): topic["y"], ("north", "m"): topic["x"], ("up", "m"): -topic["z"]}
    elif "latitude_deg" in topic:
        fields = {"latitude_deg": "deg", "longitude_deg": "deg", "altitude_msl_m": "m"}
        columns = {(field.split("_")[0], unit): topic[field] for field, unit in fields.items()}
    else:
        units = ("deg", "deg", "m") if topic["lat"].dtype.kind == "f" else ("degE7", "degE7", "mm")
        columns = {pair: topic[pair[0]] for pair in zip(("lat", "lon", "alt"), units, strict=True)}
    columns |= {(field, ""): topic[field] for field in _LEAST_VALID if field in topic}
    headings = [Heading(index, text, text, unit) for index, (text, unit) in enumerate(columns, 1)]
    return _layout(log, name, dict(zip(headings, columns.values(), strict=True)), dated)


@dataclass(frozen=True)
class _Loaded:
    topics: dict[str, Topic]
    is_damaged: bool


def _load(path: Path, names: Sequence[str] | None) -> _Loaded:
    require("pyulog", "reading a ULog")
    from pyulog import ULog

    with open_bytes(path) as stream, redirect_stdout(io.StringIO()):
        try:
            log = ULog(stream, None if names is None else list(names))
        except Exception as error:  # damage comes up as the errors of several decoders
            raise TableError(f"is a damaged ULog ({str(error)[:100]!r})") from None
    topics = {
        each.name + (f"_{each.multi_id}" if each.multi_id else ""): each.data
        for each in log.data_list
        if "timestamp" in each.data
    }
    return _Loaded(topics, log.file_corruption)


def _matches(log: _Loaded, value: str) -> list[tuple[str, str]]:
    wanted = value.casefold().replace("/", ".")
    return [
        (name, field)
        for name, topic in log.topics.items()
        for field in topic
        if wanted in (each.casefold() for each in (field, f"{name}.{field}", f"{name}_0.{field}"))
    ]


def _choices(log: _Loaded, value: str | None, matches: list[tuple[str, str]]) -> str:
    if not log.topics:
        return "is a ULog without messages"
    if matches:
        return f"{flag('value')} {value!r} could be {', '.join(map('.'.join, matches))}; give one"
    topic = re.split("[./]", value or "")[0]
    if topic in log.topics:
        fields = [field for field in log.topics[topic] if not _BOOKKEEPING.search(field)]
        return f"give {flag('value')} {topic}.FIELD, with one of {', '.join(fields)}"
    return (
        f"is a ULog{f' without {value!r}' if value else ''}; give {flag('value')} TOPIC.FIELD, "
        f"or a topic alone to see its fields. It has {', '.join(log.topics)}"
    )


def _valid(topic: Topic) -> NDArray[np.bool_]:
    valid = np.ones(len(topic["timestamp"]), bool)
    for field, least in _LEAST_VALID.items():
        valid &= topic.get(field, least) >= least
    return valid


def _is_track(topic: Topic) -> bool:
    forms = ("x y z", "lat lon alt", "latitude_deg longitude_deg altitude_msl_m")
    return any(set(form.split()) <= topic.keys() for form in forms)


def _best_track(log: _Loaded, found: Sequence[str]) -> str:
    """The estimator's, unless it began much later than GPS. A local one only failing both."""
    spans = {}
    for name in found:
        stamps = log.topics[name]["timestamp"][_valid(log.topics[name])]
        spans[name] = float(np.ptp(stamps)) if stamps.size and name != _LOCAL else 0.0
    longest = max(spans.values())
    return next((name for name in found if spans[name] > 0.9 * longest), found[-1])


def _boot_time(log: _Loaded) -> float | None:
    """In seconds since 1970, if a receiver tells."""
    for topic in (log.topics[name] for name in _RECEIVERS if name in log.topics):
        utc = np.asarray(topic.get("time_utc_usec", 0), float)
        if (known := _valid(topic) & (utc > _YEAR_2000)).any():
            received = topic["timestamp"].astype(float) + topic.get("timestamp_time_relative", 0)
            return float(np.median((utc - received)[known])) / 1e6
    return None


def _layout(log: _Loaded, name: str, columns: Mapping[Heading, NDArray], dated: bool) -> Layout:
    arrays = [log.topics[name]["timestamp"], *columns.values()]

    def row(index: int) -> Row:
        return index + 1, [str(array[index]) for array in arrays]

    def rows(_: Progress | None) -> Generator[Row, None, None]:
        yield from map(row, range(len(arrays[0])))

    return Layout(
        rows=rows,
        form=f"ULog, topic {name}, a line being one of its messages",
        separator=",",
        headings=[Heading(0, "timestamp", "timestamp", "us"), *columns],
        header_line=1,
        least_width=len(arrays),
        sample=[row(index) for index in range(min(SAMPLE_LINES, len(arrays[0])))],
        long=len(arrays[0]) > SAMPLE_LINES,
        decimal=".",
        clock=0,
        time_origin=_boot_time(log) if dated else None,
        least_fix_type=2,
        warnings=("it is damaged in places, where messages are missing",) * log.is_damaged,
    )
