"""What a PX4 drone would send. Run as a program, it publishes that for a few hovering drones."""

import fcntl
import math
import os
import subprocess
import sys
import time
import zlib
from pathlib import Path

import numpy as np

from kfgp_ros.core.geodesy import Datum

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "support" / "autopilot_msgs"
DEFINITIONS = {path.stem: path.read_text() for path in sorted(PACKAGE.glob("msg/*.msg"))}

DATUM, GEOID_HEIGHT = Datum(62.0, 8.5, 540.0), 47.0
TOPICS = {
    "VehicleLocalPosition": "vehicle_local_position_v1",
    "VehicleOdometry": "vehicle_odometry",
    "VehicleGlobalPosition": "vehicle_global_position",
    "Wind": "wind",
}
# As docs/robots.md gives them. The local position's are in config/px4.yaml.
ODOMETRY = {
    "topic": "{robot}/fmu/out/vehicle_odometry",
    "fields": ["position[0]", "position[1]", "position[2]"],
    "valid": ["pose_frame=1"],
    "resets": ["reset_counter"],
    "origin": [""],
}
GLOBAL = {
    "topic": "{robot}/fmu/out/vehicle_global_position",
    "fields": ["lat", "lon", "alt_ellipsoid"],
    "axes": "geodetic",
    "altitude": "ellipsoid",
    "valid": ["lat_lon_valid", "alt_valid"],
    "resets": ["lat_lon_reset_counter", "alt_reset_counter"],
    "origin": [""],
}
# Each drone's origin and place, in the map.
HOVERING = {
    "px4_1": ((0, 0, 0), (20, 10, 30)),
    "px4_2": ((3000, -500, 12), (2000, 700, 60)),
    "px4_3": ((-100, 50, 0), (-150, 90, 20)),
    "px4_4": ((0, 0, 0), (500, 500, 80)),
}


def telemetry(since_boot, origin, place, is_valid=True, resets=0):
    """The fields of each type. `origin` and `place` are in the map frame of `DATUM`."""
    home, here = (tuple(map(float, DATUM.to_geodetic(*point[:2]))) for point in (origin, place))
    north, east = _on_sphere(home, here)
    down, sea_level = float(origin[2] - place[2]), DATUM.altitude - GEOID_HEIGHT
    stamps = dict.fromkeys(["timestamp", "timestamp_sample"], round(1e6 * since_boot))
    local = dict.fromkeys(["xy_valid", "z_valid", "xy_global", "z_global"], is_valid)
    local |= {"x": north, "y": east, "z": down, "xy_reset_counter": resets, "z_reset_counter": 0}
    local |= {"ref_lat": home[0], "ref_lon": home[1], "ref_alt": sea_level + origin[2]}
    position = np.array([north, east, down] if is_valid else [math.nan] * 3, dtype=np.float32)
    odometry = {"pose_frame": 1, "position": position, "reset_counter": resets}
    fix = {"lat": here[0], "lon": here[1], "lat_lon_valid": is_valid, "alt_valid": is_valid}
    fix |= {"alt": sea_level + place[2], "alt_ellipsoid": DATUM.altitude + place[2]}
    fix |= {"lat_lon_reset_counter": resets, "alt_reset_counter": 0}
    wind = {"windspeed_north": -1.0, "windspeed_east": 0.5}
    wind |= {"variance_north": 0.1, "variance_east": 0.1}
    return {
        kind: stamps | each for kind, each in zip(TOPICS, (local, odometry, fix, wind), strict=True)
    }


def _on_sphere(home, here):
    """North and east as PX4 counts them: the great circle's length, along its first bearing."""
    (lat0, lon0), (lat, lon) = np.radians(home), np.radians(here)
    east = math.cos(lat) * math.sin(lon - lon0)
    north = math.cos(lat0) * math.sin(lat) - math.sin(lat0) * math.cos(lat) * math.cos(lon - lon0)
    sine = math.hypot(east, north)
    metres = 6_371_000 * (math.asin(sine) / sine if sine else 1)
    return metres * north, metres * east


def built_environment():
    """The variables with which a process finds `autopilot_msgs`. It is built once, and kept."""
    sources = sorted(path for path in PACKAGE.rglob("*") if path.is_file())
    key = zlib.crc32(b"".join([sys.prefix.encode(), *(path.read_bytes() for path in sources)]))
    folder = ROOT / ".workspace" / f"autopilot_msgs-{key:08x}"
    prefix, done = folder / "install", folder / "done"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # tests in two workers may ask at once
        if not done.exists():
            configure = ["cmake", "-S", PACKAGE, "-B", folder, f"-DCMAKE_INSTALL_PREFIX={prefix}"]
            configure += ["-DBUILD_TESTING=OFF", f"-DPython3_EXECUTABLE={sys.executable}"]
            subprocess.run(configure, check=True)
            subprocess.run(["cmake", "--build", folder, "--target", "install"], check=True)
            done.touch()
    added = {
        "AMENT_PREFIX_PATH": [prefix],
        "LD_LIBRARY_PATH": [prefix / "lib"],
        "PYTHONPATH": [ROOT, next(prefix.rglob("*-packages"))],
    }
    return {
        name: os.pathsep.join([*map(str, paths), *filter(None, [os.environ.get(name)])])
        for name, paths in added.items()
    }


def hover(namespace):
    """Until the process is ended. The first drone reads 21, the second 22, and so on."""
    import autopilot_msgs.msg
    import rclpy
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
    from sensor_msgs.msg import Temperature

    rclpy.init(args=[])
    node, publishers = rclpy.create_node("px4", namespace=namespace), {}
    qos = QoSProfile(
        depth=1,
        reliability=ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL,
    )

    def publish(topic, message):
        if topic not in publishers:
            publishers[topic] = node.create_publisher(type(message), topic, qos)
        publishers[topic].publish(message)

    booted, parent = time.monotonic(), os.getppid()
    while os.getppid() == parent:
        for number, (robot, points) in enumerate(HOVERING.items(), start=1):
            for kind, fields in telemetry(time.monotonic() - booted + 50 * number, *points).items():
                message = getattr(autopilot_msgs.msg, kind)(**fields)
                publish(f"{robot}/fmu/out/{TOPICS[kind]}", message)
            reading = Temperature(temperature=20.0 + number)
            reading.header.stamp = node.get_clock().now().to_msg()
            publish(f"{robot}/temperature", reading)
        time.sleep(0.2)


if __name__ == "__main__":
    hover(sys.argv[1])
