"""The messages of one or more bags, in the order in which they were recorded."""

import heapq
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

# As in msg/, which pip does not install.
OWN_TYPES = {
    "kfgp_ros/msg/ScalarMeasurement": "std_msgs/Header header\nfloat64 value\nfloat64 variance",
    "kfgp_ros/msg/PointMeasurement": (
        "std_msgs/Header header\ngeometry_msgs/Point position\n"
        "float64 value\nfloat64 variance\nstring source"
    ),
}

_REPAIRS = {".bag": "rosbag reindex", ".mcap": "mcap recover"}


class Bags:
    """`types` has the message types of each topic that holds a message, by its full name."""

    def __init__(self, readers: dict[Path, AnyReader]) -> None:
        self._readers = readers
        self.types: dict[str, set[str]] = {}
        for reader in readers.values():
            for connection in reader.connections:
                if connection.msgcount:
                    self.types.setdefault(_full_name(connection), set()).add(connection.msgtype)

    def count(self, topics: Collection[str]) -> int:
        return sum(
            connection.msgcount
            for reader in self._readers.values()
            for connection in _connections(reader, topics)
        )

    def messages(self, topics: Collection[str]) -> Iterator[tuple[float, str, Any]]:
        """When each was recorded, its topic, and the message."""
        streams = [_messages(path, reader, topics) for path, reader in self._readers.items()]
        return heapq.merge(*streams, key=lambda entry: entry[0])


@contextmanager
def open_bags(paths: Sequence[Path]) -> Iterator[Bags]:
    readers: dict[Path, AnyReader] = {}
    fallback = humble_types()
    with ExitStack() as stack:
        for path in (part for given in paths for part in _parts(given)):
            with _blaming(path):
                readers[path] = stack.enter_context(AnyReader([path], default_typestore=fallback))
        yield Bags(readers)


def humble_types() -> Typestore:
    """For Humble's SQLite bags, the last kind that does not describe its own messages."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, definition in OWN_TYPES.items():
        store.register(get_types_from_msg(definition, name))
    return store


def _parts(path: Path) -> list[Path]:
    """A recorder that was cut off leaves its files without metadata.yaml."""
    if path.name == "metadata.yaml":
        return [path.parent]
    if not path.is_dir() or (path / "metadata.yaml").exists():
        return [path]
    if parts := sorted(part for part in path.iterdir() if part.suffix in (".db3", ".mcap")):
        return parts
    raise ValueError(f"{path} is a folder, but not a ROS 2 bag; name the files in it")


def _full_name(connection: Any) -> str:
    return "/" + connection.topic.lstrip("/")


def _connections(reader: AnyReader, topics: Collection[str]) -> list[Any]:
    return [connection for connection in reader.connections if _full_name(connection) in topics]


def _messages(
    path: Path, reader: AnyReader, topics: Collection[str]
) -> Iterator[tuple[float, str, Any]]:
    connections = _connections(reader, topics)
    for connection in connections:
        if connection.msgtype not in reader.typestore.fielddefs:
            raise ValueError(
                f"{path} does not describe {connection.msgtype}; convert it to MCAP with "
                "`ros2 bag convert` where that type is installed"
            )
    if not connections:  # rosbags would take that for all of them
        return
    with _blaming(path):
        for connection, nanoseconds, data in reader.messages(connections):
            message = reader.deserialize(data, connection.msgtype)
            yield nanoseconds / 10**9, _full_name(connection), message


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # damage comes up as the errors of several decoders
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        is_mcap = path.is_dir() and any(path.glob("*.mcap"))
        repair = _REPAIRS.get(".mcap" if is_mcap else path.suffix, "ros2 bag reindex")
        raise ValueError(
            f"{path} cannot be read as a bag ({cause}); if it was cut short, try `{repair}`"
        ) from error
