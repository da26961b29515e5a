"""The messages of one or more bags, in the order in which they were recorded."""

import heapq
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from kfgp_ros.logs.bags.files import BagFile, Channel, find_parts, open_file
from kfgp_ros.logs.unpacking import TooLargeError

# As in msg/, which pip does not install.
OWN_TYPES = {
    "kfgp_ros/msg/ScalarMeasurement": "std_msgs/Header header\nfloat64 value\nfloat64 variance",
    "kfgp_ros/msg/PointMeasurement": (
        "std_msgs/Header header\ngeometry_msgs/Point position\n"
        "float64 value\nfloat64 variance\nstring source"
    ),
}

_REPAIRS = {".bag": "rosbag reindex", ".mcap": "mcap recover", ".zstd": "zstd -d"}


class Bags:
    """`types` has the message types of each topic that holds a message, by its full name.

    Only the topics that are asked for are parsed, so no other can spoil a bag. After `messages`,
    `warnings` names those that gave another number of messages than their bag states.
    """

    def __init__(self, files: dict[Path, list[BagFile]], stated: dict[Path, Counter[str]]) -> None:
        self._files, self._stated = files, stated
        self.types: dict[str, set[str]] = {}
        self.warnings: list[str] = []
        for path, parts in files.items():
            held: Counter[str] = Counter()
            for channel in (channel for part in parts for channel in part.channels):
                if channel.count:
                    self.types.setdefault(channel.topic, set()).add(channel.type_name)
                    held[channel.topic] += channel.count
            stated.setdefault(path, held)

    def count(self, topics: Collection[str]) -> int:
        parts = (part for parts in self._files.values() for part in parts)
        return sum(channel.count for part in parts for channel in _channels(part, topics))

    def messages(self, topics: Collection[str]) -> Iterator[tuple[float, str, Any]]:
        """When each was recorded, its topic, and the message."""
        read: dict[Path, Counter[str]] = {path: Counter() for path in self._files}
        streams = [
            _messages(path, part, topics, read[path])
            for path, parts in self._files.items()
            for part in parts
        ]
        yield from heapq.merge(*streams, key=lambda entry: entry[0])
        self.warnings = [
            f"{path} states {stated[topic]:,} messages on {topic}, but holds {read[path][topic]:,}"
            for path, stated in self._stated.items()
            for topic in sorted(topics)
            if stated[topic] != read[path][topic]
        ]


@contextmanager
def open_bags(paths: Sequence[Path]) -> Iterator[Bags]:
    files: dict[Path, list[BagFile]] = {}
    stated: dict[Path, Counter[str]] = {}
    with ExitStack() as stack:
        for given in paths:
            path = given.parent if given.name == "metadata.yaml" else given
            parts, counts = find_parts(path)
            for part in parts:
                with _blaming(path, part):
                    files.setdefault(path, []).append(open_file(part, stack))
            if counts is not None:
                stated[path] = counts
        yield Bags(files, stated)


@cache
def humble_types() -> Typestore:
    """For Humble's SQLite bags, the last kind that does not describe its own messages."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, definition in OWN_TYPES.items():
        store.register(get_types_from_msg(definition, name))
    return store


def _channels(file: BagFile, topics: Collection[str]) -> list[Channel]:
    return [channel for channel in file.channels if channel.topic in topics and channel.count]


def _messages(
    path: Path, file: BagFile, topics: Collection[str], read: Counter[str]
) -> Iterator[tuple[float, str, Any]]:
    stores = {channel: _types(path, channel) for channel in _channels(file, topics)}
    if not stores:  # rosbags would take that for all of them
        return
    with _blaming(path, file.path):
        for channel, nanoseconds, data in file.messages(list(stores)):
            store = stores[channel]
            decode = store.deserialize_cdr if channel.encoding == "cdr" else store.deserialize_ros1
            read[channel.topic] += 1
            yield nanoseconds / 10**9, channel.topic, decode(data, channel.type_name)


def _types(path: Path, channel: Channel) -> Typestore:
    if channel.encoding not in ("cdr", "ros1"):
        raise ValueError(f"{path} has {channel.topic} as {channel.encoding!r}, not as ROS messages")
    try:
        store = _described(channel.type_name, channel.definition, channel.is_idl)
    except Exception as error:  # the parsers' errors have no common class
        raise ValueError(
            f"{path} describes {channel.type_name} in a way that cannot be read ({_short(error)})"
        ) from error
    if channel.type_name not in store.fielddefs:
        raise ValueError(
            f"{path} does not describe {channel.type_name}; convert it to MCAP with "
            "`ros2 bag convert` where that type is installed"
        )
    return store


@cache
def _described(type_name: str, definition: str, is_idl: bool) -> Typestore:
    if not definition:
        return humble_types()
    store = get_typestore(Stores.EMPTY)
    if not is_idl:
        store.register(get_types_from_msg(definition, type_name))
        return store
    for text in filter(str.strip, re.split(r"={80}\nIDL: .*\n", definition)):
        store.register(get_types_from_idl(text))
    return store


def _short(error: Exception) -> str:
    return " ".join(str(error).split())[:300] or type(error).__name__


@contextmanager
def _blaming(path: Path, part: Path) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise ValueError(f"{part} {error}") from None
    except Exception as error:  # damage comes up as the errors of several decoders
        cause = _short(error) if part == path else f"{part.name}: {_short(error)}"
        repair = _REPAIRS.get(part.suffix, "ros2 bag reindex")
        raise ValueError(
            f"{path} cannot be read as a bag ({cause}); if it was cut short, try `{repair}`"
        ) from error
