"""Writes bags of every kind with rosbags."""

import sqlite3
from contextlib import closing

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from kfgp_ros.logs.bags.storage import OWN_TYPES

KINDS = ("mcap", "sqlite", "humble", "ros1")


class Bag:
    """`humble` is SQLite with no message definitions in it."""

    def __init__(self, kind="mcap", types=()):
        self.kind = kind
        self.store = get_typestore(Stores.ROS1_NOETIC if kind == "ros1" else Stores.ROS2_HUMBLE)
        for name, definition in {**OWN_TYPES, **dict(types)}.items():
            self.store.register(get_types_from_msg(definition, name))
        self.entries = []

    def make(self, type_name, **fields):
        return self.store.types[type_name.replace("/", "/msg/")](**fields)

    def stamp(self, time):
        sec, nanosec = divmod(round(time * 1e9), 10**9)
        return self.make("builtin_interfaces/Time", sec=sec, nanosec=nanosec)

    def header(self, time):
        sequence = {"seq": 0} if self.kind == "ros1" else {}
        return self.make("std_msgs/Header", stamp=self.stamp(time), frame_id="", **sequence)

    def vector(self, coordinates, kind="Point"):
        x, y, z = (*map(float, coordinates), 0.0, 0.0)[:3]
        return self.make(f"geometry_msgs/{kind}", x=x, y=y, z=z)

    def add(self, topic, recorded, type_name, **fields):
        message = self.make(type_name, **fields)
        serialize = self.store.serialize_ros1 if self.kind == "ros1" else self.store.serialize_cdr
        self.add_bytes(
            topic, recorded, message.__msgtype__, serialize(message, message.__msgtype__)
        )

    def add_bytes(self, topic, recorded, full_type_name, data):
        self.entries.append((round(recorded * 1e9), topic, full_type_name, bytes(data)))

    def add_stamped(self, topic, time, type_name, recorded=None, **fields):
        self.add(topic, recorded or time, type_name, header=self.header(time), **fields)

    def pose(self, topic, time, position, recorded=None):
        facing = self.make("geometry_msgs/Quaternion", x=0.0, y=0.0, z=0.0, w=1.0)
        pose = self.make("geometry_msgs/Pose", position=self.vector(position), orientation=facing)
        self.add_stamped(topic, time, "geometry_msgs/PoseStamped", recorded, pose=pose)

    def reading(self, topic, time, value, recorded=None):
        fields = {"value": float(value), "variance": 0.0}
        self.add_stamped(topic, time, "kfgp_ros/ScalarMeasurement", recorded, **fields)

    def clock(self, time, recorded):
        self.add("/clock", recorded, "rosgraph_msgs/Clock", clock=self.stamp(time))

    def save(self, folder, name="flight"):
        if self.kind == "ros1":
            path = folder / f"{name}.bag"
            writer = rosbag1.Writer(path)
        else:
            path = folder / name
            plugin = rosbag2.StoragePlugin["MCAP" if self.kind == "mcap" else "SQLITE3"]
            writer = rosbag2.Writer(path, version=8, storage_plugin=plugin)
        with writer:
            connections = {}
            for recorded, topic, type_name, data in sorted(self.entries, key=lambda each: each[0]):
                if topic not in connections:
                    connections[topic] = writer.add_connection(
                        topic, type_name, typestore=self.store
                    )
                writer.write(connections[topic], recorded, data)
        if self.kind == "humble":
            with closing(sqlite3.connect(next(path.glob("*.db3")))) as database, database:
                database.execute("DROP TABLE message_definitions")
                database.execute("UPDATE schema SET schema_version = 3")
        return path


def crazyflie_bag(data, folder):
    """The two streams as a pose and a `Temperature`, on the drone's own clock."""
    bag = Bag()
    for milliseconds, *position in np.loadtxt(data / "crazyflie" / "pos.csv", delimiter=","):
        bag.pose("/crazyflie/pose", milliseconds / 1000, position)
    for milliseconds, celsius in np.loadtxt(data / "crazyflie" / "temp.csv", delimiter=","):
        fields = {"temperature": celsius, "variance": 0.0}
        bag.add_stamped(
            "/crazyflie/measurement", milliseconds / 1000, "sensor_msgs/Temperature", **fields
        )
    return bag.save(folder, "crazyflie")
