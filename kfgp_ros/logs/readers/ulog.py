"""PX4's ULog. Needs pyulog."""

import io
import re
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from kfgp_ros.logs.extras import require
from kfgp_ros.logs.readers import messages
from kfgp_ros.logs.readers.messages import TIME, Autopilot, Messages, Positions, Topic, valid
from kfgp_ros.logs.tables.errors import TableError
from kfgp_ros.logs.tables.text import open_bytes

_RECEIVERS = ("vehicle_gps_position", "sensor_gps")
_GLOBAL, _LOCAL = ("vehicle_global_position", *_RECEIVERS), "vehicle_local_position"
_YEAR_2000 = 946_684_800e6  # in µs


def _load(path: Path, value: str | None) -> Messages:
    """A second instance of a topic is topic_1."""
    if value is None:
        return _parsed(path, [*_GLOBAL, _LOCAL])
    if (topic := messages.topic_in(value)) != value:
        log = _parsed(path, [topic, re.sub(r"_\d+$", "", topic), *_RECEIVERS])
        if messages.matches(log.topics, value):
            return log
    return _parsed(path, None)


def _parsed(path: Path, names: Sequence[str] | None) -> Messages:
    require("pyulog", "reading a ULog")
    from pyulog import ULog

    with open_bytes(path) as stream, redirect_stdout(io.StringIO()):
        try:
            log = ULog(stream, names)
        except Exception as error:  # damage comes up as the errors of several decoders
            raise TableError(f"is a damaged ULog ({str(error)[:100]!r})") from None
    topics = {
        each.name + (f"_{each.multi_id}" if each.multi_id else ""): each.data
        for each in log.data_list
        if TIME in each.data
    }
    return Messages(topics, log.file_corruption, _boot_time(topics))


def _positions(log: Messages) -> Positions:
    """Local ones only where there is no fix."""
    tracks = {name: topic for name, topic in log.topics.items() if _is_track(topic)}
    if _LOCAL in tracks and not any(valid(tracks[n]).sum() > 1 for n in _GLOBAL if n in tracks):
        x, y, z = (tracks[_LOCAL][axis] for axis in "xyz")
        return _LOCAL, {("east", "m"): y, ("north", "m"): x, ("up", "m"): -z}
    name = messages.best_track(Messages(tracks, log.is_damaged), _GLOBAL)
    topic = tracks[name]
    if "latitude_deg" in topic:
        fields = {"latitude_deg": "deg", "longitude_deg": "deg", "altitude_msl_m": "m"}
        return name, {(field.split("_")[0], unit): topic[field] for field, unit in fields.items()}
    units = ("deg", "deg", "m") if topic["lat"].dtype.kind == "f" else ("degE7", "degE7", "mm")
    return name, {pair: topic[pair[0]] for pair in zip(("lat", "lon", "alt"), units, strict=True)}


def _is_track(topic: Topic) -> bool:
    forms = ("x y z", "lat lon alt", "latitude_deg longitude_deg altitude_msl_m")
    return any(set(form.split()) <= topic.keys() for form in forms)


def _boot_time(topics: Mapping[str, Topic]) -> float | None:
    """In seconds since 1970, if a receiver tells."""
    for topic in (topics[name] for name in _RECEIVERS if name in topics):
        utc = np.asarray(topic.get("time_utc_usec", 0), float)
        if (known := valid(topic) & (utc > _YEAR_2000)).any():
            received = topic[TIME].astype(float) + topic.get("timestamp_time_relative", 0)
            return float(np.median((utc - received)[known])) / 1e6
    return None


AUTOPILOT = Autopilot("ULog", _load, _positions)
