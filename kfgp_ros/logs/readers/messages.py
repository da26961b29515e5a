"""An autopilot's log as two tables: one field of one topic, and the vehicle's track."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.readers.arrays import arrays_layout
from kfgp_ros.logs.tables.errors import TableError, flag
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.layout import Layout

# By field. TIME is in microseconds, and SOURCE tells several sensors or vehicles apart.
Topic = Mapping[str, NDArray]
TIME, SOURCE = "timestamp", "_source"
# The topic, and its columns by name and unit.
Positions = tuple[str, dict[tuple[str, str], NDArray]]

_LEAST_VALID = {"fix_type": 2, "lat_lon_valid": 1, "xy_valid": 1}
_BOOKKEEPING = re.compile("timestamp|device_id|_padding|_source|TimeUS")


@dataclass(frozen=True)
class Messages:
    """`boot_time` is when the stamps are 0, in seconds since 1970. `units` are by topic.field."""

    topics: Mapping[str, Topic]
    is_damaged: bool
    boot_time: float | None = None
    units: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Autopilot:
    """A kind of log. `load` gives at least what `--value` could mean, and all about the track."""

    kind: str
    load: Callable[[Path, str | None], Messages]
    positions: Callable[[Messages], Positions]

    def readings_layout(self, path: Path, value: str) -> Layout:
        """`value` is topic.field, or a field that is unique."""
        log = self.load(path, value)
        if len(found := matches(log.topics, value)) != 1:
            raise TableError(self._choices(log, value, found))
        topic, name = found[0]
        text = f"{topic}.{name}"
        column = replace(Heading.parse(1, name), text=text, implied_unit=log.units.get(text, ""))
        return self._layout(log, topic, {column: log.topics[topic][name]}, dated=True)

    def track_layout(self, path: Path, dated: bool) -> Layout:
        """Its times are dates if that is wanted and GPS gave them; otherwise as stamped."""
        log = self.load(path, None)
        topic, columns = self.positions(log)
        flags = _LEAST_VALID.keys() & log.topics[topic].keys()
        columns |= {(name, ""): log.topics[topic][name] for name in sorted(flags)}
        named = {
            Heading(index, text, text, unit): column
            for index, ((text, unit), column) in enumerate(columns.items(), 1)
        }
        return replace(self._layout(log, topic, named, dated), is_above_sea=True)

    def _layout(
        self, log: Messages, name: str, columns: Mapping[Heading, NDArray], dated: bool
    ) -> Layout:
        topic = log.topics[name]
        columns = {Heading(0, TIME, TIME, "us"): topic[TIME], **columns}
        if SOURCE in topic:
            is_sensor = topic[SOURCE].dtype.kind != "U"
            columns[Heading(len(columns), "I" if is_sensor else "source", "source")] = topic[SOURCE]
        return replace(
            arrays_layout(f"{self.kind}, topic {name}, a line being one of its messages", columns),
            time_origin=log.boot_time if dated else None,
            least_fix_type=2,
            warnings=("it is damaged in places, where messages are missing",) * log.is_damaged,
        )

    def _choices(self, log: Messages, value: str, found: list[tuple[str, str]]) -> str:
        if not log.topics:
            return f"is a {self.kind} without messages"
        if found:
            return f"{flag('value')} {value!r} could be {', '.join(map('.'.join, found))}; give one"
        if (topic := topic_in(value)) in log.topics:
            fields = [name for name in log.topics[topic] if not _BOOKKEEPING.search(name)]
            return f"give {flag('value')} {topic}.FIELD, with one of {', '.join(fields)}"
        return (
            f"is a {self.kind}{f' without {value!r}' if value else ''}; give {flag('value')} "
            f"TOPIC.FIELD, or a topic alone to see its fields. It has {', '.join(log.topics)}"
        )


def topic_in(value: str) -> str:
    return re.split("[./]", value)[0]


def matches(topics: Mapping[str, Iterable[str]], value: str) -> list[tuple[str, str]]:
    """The topics and fields that `--value` could mean."""
    wanted = value.casefold().replace("/", ".")
    return [
        (name, part)
        for name, topic in topics.items()
        for part in topic
        if wanted in (each.casefold() for each in (part, f"{name}.{part}", f"{name}_0.{part}"))
    ]


def valid(topic: Topic) -> NDArray[np.bool_]:
    """Which messages have a fix."""
    is_valid = np.ones(len(topic[TIME]), bool)
    for name, least in _LEAST_VALID.items():
        is_valid &= topic.get(name, least) >= least
    return is_valid


def best_track(log: Messages, names: Sequence[str]) -> str:
    """The first of these, which is the estimator's, unless it began much later than GPS."""
    stamps = {n: log.topics[n][TIME][valid(log.topics[n])] for n in names if n in log.topics}
    if not stamps:
        raise TableError(f"has no positions: none of {', '.join(names)} was logged")
    spans = {name: float(np.ptp(each)) if each.size else -1 for name, each in stamps.items()}
    longest = max(spans.values())
    return next(name for name, span in spans.items() if span > 0.9 * longest or span == longest)


def as_topic(rows: Sequence[Mapping[str, object]]) -> dict[str, NDArray]:
    """Decoded messages of one type, by field. A list's entries become field[0] and so on."""
    topic: dict[str, NDArray] = {}
    for name in rows[0]:
        column = np.array([row.get(name, np.nan) for row in rows])
        if column.ndim == 1:
            topic[name] = column
        else:
            topic |= {f"{name}[{index}]": entries for index, entries in enumerate(column.T)}
    return topic
