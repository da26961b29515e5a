"""A bag's files, and the topics and undecoded messages in each.

The files describe themselves. metadata.yaml often disagrees with them or is lost, so it serves
only to list them and to check the counts.
"""

import io
import shutil
import sqlite3
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any

import yaml
from rosbags import rosbag1
from rosbags.rosbag2.storage_mcap import McapReader

from kfgp_ros.logs.unpacking import pieces

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_SUFFIXES = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd")
_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_DEFINITIONS = ("ros2msg", "ros2idl", "omgidl")


@dataclass(frozen=True)
class Channel:
    """One topic in one file. `definition` is "" if the file does not describe the type."""

    number: int
    topic: str
    type_name: str
    encoding: str
    count: int
    definition: str
    is_idl: bool


Entries = Iterator[tuple[Channel, int, bytes]]  # with the nanosecond at which each was recorded


@dataclass(frozen=True)
class BagFile:
    path: Path
    channels: list[Channel]
    stored: Callable[[Sequence[Channel]], Entries]

    def messages(self, channels: Sequence[Channel]) -> Entries:
        for channel, nanoseconds, data in self.stored(channels):
            # CDR begins with 0, so this is a recorder's compression of each message.
            is_packed = channel.encoding == "cdr" and data[:4] == _ZSTD_MAGIC
            yield channel, nanoseconds, _unpacked(data) if is_packed else data


def _unpacked(data: bytes) -> bytes:
    with zstd.open(file := io.BytesIO(data)) as packed:
        return b"".join(pieces(packed, file))


def find_parts(path: Path) -> tuple[list[Path], Counter[str] | None]:
    """A bag's files, and its messages by topic as metadata.yaml states them, if it does."""
    if not path.is_dir():
        return [path], None
    try:
        about = yaml.safe_load((path / "metadata.yaml").read_bytes())["rosbag2_bagfile_information"]
        names = [PureWindowsPath(name).name for name in about["relative_file_paths"]]
        counts: Counter[str] = Counter()
        for entry in about["topics_with_message_count"]:
            counts[_full_name(entry["topic_metadata"]["name"])] += int(entry["message_count"])
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, AttributeError):
        names = []
    if names:
        return [_listed_part(path, name) for name in names], counts
    parts = sorted(part for part in path.iterdir() if part.name.endswith(_SUFFIXES))
    if not parts:
        raise ValueError(f"{path} is a folder, but not a ROS 2 bag; name the files in it")
    # The recorder removes a file only once its compressed copy is whole.
    return [part for part in parts if part.with_suffix("") not in parts], None


def _listed_part(folder: Path, name: str) -> Path:
    for spelling in (name, name.removesuffix(".zstd"), f"{name}.zstd"):
        if (folder / spelling).is_file():
            return folder / spelling
    raise ValueError(
        f"{folder} lacks {name!r}, which its metadata.yaml lists; name its files to do without"
    )


def open_file(path: Path, stack: ExitStack) -> BagFile:
    """It stays open until `stack` closes."""
    if path.suffix == ".zstd":
        plain = Path(stack.enter_context(TemporaryDirectory()), path.stem)
        with path.open("rb") as file, zstd.open(file) as packed, plain.open("wb") as unpacked:
            unpacked.writelines(pieces(packed, file))
        return replace(open_file(plain, stack), path=path)
    if path.suffix == ".bag":
        return _through_rosbags(path, stack.enter_context(rosbag1.Reader(path)))
    if path.suffix == ".mcap":
        reader = McapReader(path)
        reader.schemas = _RosSchemas()
        reader.open()
        stack.callback(reader.close)
        return _through_rosbags(path, reader)
    return _sqlite(path, stack)


class _RosSchemas(dict):
    """rosbags refuses a whole file for one schema in another language, unless that is blanked."""

    def __setitem__(self, number: int, schema: Any) -> None:
        is_known = schema.encoding in _DEFINITIONS
        super().__setitem__(number, schema if is_known else schema._replace(encoding="", data=""))


def _through_rosbags(path: Path, reader: Any) -> BagFile:
    connections = {connection.id: connection for connection in reader.connections}
    channels = {
        number: Channel(
            number=number,
            topic=_full_name(connection.topic),
            type_name=connection.msgtype,
            encoding=getattr(connection.ext, "serialization_format", "ros1"),
            count=connection.msgcount,
            definition=connection.msgdef.data,
            is_idl=connection.msgdef.format.name == "IDL",
        )
        for number, connection in connections.items()
    }

    def stored(wanted: Sequence[Channel]) -> Entries:
        chosen = [connections[channel.number] for channel in wanted]
        for connection, nanoseconds, data in reader.messages(chosen):
            yield channels[connection.id], nanoseconds, data

    return BagFile(path, list(channels.values()), stored)


def _sqlite(path: Path, stack: ExitStack) -> BagFile:
    """Read directly, since rosbags refuses a whole file for one definition that is "unknown"."""
    address = _address(path.resolve(), stack)
    query = stack.enter_context(closing(sqlite3.connect(address, uri=True))).execute
    definitions = {}
    if query("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
        rows = query(
            "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
        )
        definitions = {
            name: (text, language != "ros2msg")
            for name, language, text in rows
            if language in _DEFINITIONS
        }
    counts = dict(query("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
    channels = {
        number: Channel(
            number,
            _full_name(topic),
            type_name,
            encoding,
            counts.get(number, 0),
            *definitions.get(type_name, ("", False)),
        )
        for number, topic, type_name, encoding in query(
            "SELECT id, name, type, serialization_format FROM topics"
        )
    }

    def stored(wanted: Sequence[Channel]) -> Entries:
        places = ", ".join("?" * len(wanted))
        for number, nanoseconds, data in query(
            f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({places}) "
            "ORDER BY timestamp",
            [channel.number for channel in wanted],
        ):
            yield channels[number], nanoseconds, data

    return BagFile(path, list(channels.values()), stored)


def _address(path: Path, stack: ExitStack) -> str:
    """After a power cut, messages lie in a journal. Taking it up writes, so a copy is opened."""
    journals = [path.with_name(path.name + ending) for ending in ("-wal", "-journal")]
    if not (journals := [each for each in journals if each.is_file() and each.stat().st_size]):
        return f"{path.as_uri()}?mode=ro&immutable=1"
    folder = Path(stack.enter_context(TemporaryDirectory()))
    for each in (path, *journals):
        shutil.copyfile(each, folder / each.name)
    return (folder / path.name).as_uri()


def _full_name(topic: str) -> str:
    return "/" + topic.lstrip("/")
