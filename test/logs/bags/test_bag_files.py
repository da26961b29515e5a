"""Bags as recorders leave them: with strange topics, compressed, or with wrong metadata."""

import sqlite3
from contextlib import closing

import pytest
import yaml
from rosbags import rosbag2

from kfgp_ros.logs.bags.files import zstd
from kfgp_ros.logs.bags.storage import open_bags
from support.bags import Bag

TOPIC = "/red/measurement"


def saved(folder, kind, name="flight", start=0):
    bag = Bag(kind, {"odd/msg/Thing": "float32 oddity"})
    for second in range(start, start + 5):
        bag.reading(TOPIC, 10 + second, second)
        bag.add("/odd", 10 + second, "odd/Thing", oddity=1.0)
    return bag.save(folder, name)


def read(path, topic=TOPIC):
    with open_bags([path]) as bags:
        return [message.value for _, _, message in bags.messages({topic})], bags.warnings


def edit_metadata(path, change):
    whole = yaml.safe_load((path / "metadata.yaml").read_text())
    about = whole["rosbag2_bagfile_information"]
    change({each["topic_metadata"]["name"]: each for each in about["topics_with_message_count"]})
    (path / "metadata.yaml").write_text(yaml.safe_dump(whole))


def execute(path, *statements):
    with closing(sqlite3.connect(next(path.glob("*.db3")))) as database, database:
        for statement in statements:
            database.execute(statement)


@pytest.mark.parametrize(
    "change",
    [
        "encoding = 'unknown'",
        "encoded_message_definition = '?!'",
        "type_description_hash = 'RIHS01_0'",
    ],
)
def test_another_topics_definition_does_not_matter_in_sqlite(tmp_path, change):
    path = saved(tmp_path, "sqlite")
    execute(
        path,
        f"UPDATE message_definitions SET {change} WHERE topic_type LIKE 'odd%'",
        "UPDATE topics SET serialization_format = 'protobuf' WHERE name = '/odd'",
    )
    edit_metadata(
        path, lambda topics: topics["/odd"]["topic_metadata"].update(serialization_format="x")
    )
    assert read(path) == ([0, 1, 2, 3, 4], [])
    with pytest.raises(ValueError, match="/odd as 'protobuf'"):
        read(path, "/odd")


@pytest.mark.parametrize(
    ("kind", "sound", "spoiled", "message"),
    [
        ("mcap", b"Thing\x07\0\0\0ros2msg", b"Thing\x07\0\0\0unknown", "does not describe odd"),
        ("mcap", b"float32 oddity", b"float32 ?!?!?!", "describes odd/msg/Thing in a way"),
        ("ros1", b"float32 oddity", b"float32 ?!?!?!", "describes odd/msg/Thing in a way"),
    ],
)
def test_nor_in_other_files(tmp_path, kind, sound, spoiled, message):
    path = saved(tmp_path, kind)
    file = next(path.glob("*.mcap")) if path.is_dir() else path
    head, _, tail = file.read_bytes().rpartition(sound)  # in the index, which has no checksum
    file.write_bytes(head + spoiled + tail)
    assert read(path) == ([0, 1, 2, 3, 4], [])
    with pytest.raises(ValueError, match=message):
        read(path, "/odd")


def test_a_type_may_be_described_in_idl(tmp_path):
    path = saved(tmp_path, "sqlite")
    idl = (
        "=" * 80
        + "\nIDL: odd/msg/Thing\nmodule odd { module msg { struct Thing { float value; }; }; };"
    )
    change = f"encoding = 'ros2idl', encoded_message_definition = '{idl}'"
    execute(path, f"UPDATE message_definitions SET {change} WHERE topic_type LIKE 'odd%'")
    assert read(path, "/odd")[0] == [1] * 5


@pytest.mark.parametrize("kind", ["mcap", "sqlite"])
def test_other_qos_in_the_metadata_hides_nothing_and_another_count_is_named(tmp_path, kind):
    never = {"sec": 0, "nsec": 0}
    qos = dict.fromkeys(("history", "depth", "reliability", "durability", "liveliness"), 1)
    qos |= dict.fromkeys(("deadline", "lifespan", "liveliness_lease_duration"), never)
    profiles = yaml.safe_dump([qos | {"avoid_ros_namespace_conventions": False}])
    path = saved(tmp_path, kind)
    edit_metadata(
        path, lambda all: all[TOPIC]["topic_metadata"].update(offered_qos_profiles=profiles)
    )
    assert read(path) == ([0, 1, 2, 3, 4], [])
    edit_metadata(path, lambda topics: topics[TOPIC].update(message_count=9))
    assert read(path)[1] == [f"{path} states 9 messages on {TOPIC}, but holds 5"]


@pytest.mark.parametrize("kind", ["mcap", "sqlite"])
@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
def test_a_compressed_bag_is_read_with_or_without_its_metadata(tmp_path, monkeypatch, kind, mode):
    class Compressing(rosbag2.Writer):
        def open(self):
            self.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
            super().open()

    monkeypatch.setattr(rosbag2, "Writer", Compressing)
    path = saved(tmp_path, kind)
    assert read(path) == ([0, 1, 2, 3, 4], [])
    (path / "metadata.yaml").write_text("")
    assert read(path) == ([0, 1, 2, 3, 4], [])
    (path / "metadata.yaml").unlink()
    assert read(path) == read(next(path.iterdir())) == ([0, 1, 2, 3, 4], [])


def test_a_recorder_that_was_cut_off_leaves_compressed_and_plain_parts(tmp_path):
    first, last = (
        next(saved(tmp_path, "sqlite", name, start).glob("*.db3")).read_bytes()
        for name, start in (("a", 0), ("b", 5))
    )
    path = tmp_path / "cut"
    path.mkdir()
    (path / "cut_0.db3.zstd").write_bytes(zstd.compress(first))
    (path / "cut_1.db3").write_bytes(last)
    (path / "cut_1.db3.zstd").write_bytes(zstd.compress(last)[:50])
    assert read(path) == ([*range(10)], [])
    (path / "cut_1.db3").unlink()
    with pytest.raises(ValueError, match=r"cannot be read as a bag \(cut_1\.db3\.zstd: "):
        read(path)


def test_a_part_that_the_metadata_lists_must_be_there(tmp_path):
    path = saved(tmp_path, "mcap")
    (path / "flight.mcap").unlink()
    with pytest.raises(ValueError, match=r"lacks 'flight\.mcap'"):
        read(path)
