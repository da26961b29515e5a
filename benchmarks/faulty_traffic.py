"""A patrol's messages, with the faults of real robots mixed in."""

import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import TransformStamped, TwistWithCovarianceStamped

from benchmarks.patrol import MODEL, Patrol
from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.fields.prior import PriorDraw
from kfgp_ros.parameters import Parameters
from support.messages import fix, header, pose, reading

DRONES, RATE, POSE_RATE = 8, 10, 2
ROBOTS = [f"drone_{index}" for index in range(DRONES)]
BURSTING, FADING, SHARED, RESETTING, STICKING, VOIDING, BY_GPS, BY_TF = ROBOTS
INPUTS = {
    "robots": ROBOTS,
    "wind": {"topic": "wind", "type": "TwistWithCovarianceStamped"},
    "per_robot": {
        BY_GPS: {"pose": {"type": "NavSatFix"}},
        BY_TF: {"pose": {"type": "tf", "frame": "sensor"}},
    },
}

_SHARE = 0.002  # of the messages, for each fault of a single message
_DATUM = Datum(45.0, 8.1)
_DAY = 86400


class Content(NamedTuple):
    role: str
    robot: str
    stamp: float
    numbers: Any
    frame: str = "map"


class _QuickDraw(PriorDraw):
    """Cosines in single precision cost a tenth, and err by far less than the sensors' noise."""

    def at(self, points: Array, time: float) -> Array:
        phases = points @ self._vectors.T + (self._frequencies * time + self._phases) % math.tau
        return self._mean + self._amplitude * np.cos(phases.astype(np.float32)).sum(axis=1)


class Traffic:
    """The map's origin is where the GPS drone starts, which the estimator has to find out."""

    def __init__(self, seed: int) -> None:
        self.patrol, self._random = Patrol(DRONES, seed), np.random.default_rng(seed)
        model, wind = Parameters({"model": MODEL}), np.array(MODEL["wind"])
        self.patrol.field = _QuickDraw(model, wind, self._random)
        self.origin = self.patrol.positions(0)[ROBOTS.index(BY_GPS)]
        self.samples = 0
        self._delayed: list[Content] = []
        self._stuck_at = 0.0
        # Each message is refilled, since making one costs more than all that the intake does.
        self._pose, self._fix, self._reading = pose(0, (0, 0)), fix(0, 0, 0), reading(0, 0)
        self._wind, self._transform = TwistWithCovarianceStamped(), TransformStamped()
        self._transform.header, self._transform.child_frame_id = header(0, "map"), "sensor"

    def during(self, second: int, epoch: float, is_last: bool = False) -> list[Content]:
        """What arrives in that second of the flight, stamped from `epoch`."""
        sent = [self._wind_at(second, epoch), *self._poses(second, epoch)]
        sent += self._readings(second, epoch)
        self._delayed += [content for content in sent if content.robot == BURSTING]
        arrived = [content for content in sent if content.robot != BURSTING]
        if second % 30 == 0 or is_last:
            arrived, self._delayed = arrived + self._delayed, []
        self.samples += sum(content.role == "measurement" for content in arrived)
        return arrived

    def message(self, content: Content) -> Any:
        """It holds until the next call."""
        role, robot, stamp, (first, second), frame = content
        if role == "measurement":
            message = self._reading
            message.value, message.variance = first, second
        elif role == "wind":
            message, velocity = self._wind, self._wind.twist.twist.linear
            velocity.x, velocity.y, message.twist.covariance[0] = first, MODEL["wind"][1], second
        elif robot == BY_GPS:
            message = self._fix
            message.latitude, message.longitude = first, second
        else:
            message = self._transform if role == "tf" else self._pose
            point = message.transform.translation if role == "tf" else message.pose.position
            point.x, point.y, message.header.frame_id = first, second, frame
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(round(stamp * 1e9), 10**9)
        return SimpleNamespace(transforms=[message]) if role == "tf" else message

    def _wind_at(self, second: int, epoch: float) -> Content:
        faults = {17: (math.nan, 0.1), 101: (70.0, 1e4), 211: (70.0, 0.1)}
        return Content(
            "wind", "", epoch + second, faults.get(second % 300, (MODEL["wind"][0], 0.1))
        )

    def _poses(self, second: int, epoch: float) -> Iterator[Content]:
        for elapsed in (second + np.arange(POSE_RATE) / POSE_RATE).tolist():
            stamp, places = epoch + elapsed, self.patrol.positions(elapsed) - self.origin
            for robot, (x, y) in zip(ROBOTS, places.tolist(), strict=True):
                sound = Content("pose", robot, stamp, (x, y))
                if robot == BY_TF:
                    yield sound._replace(role="tf", robot="")
                elif robot == BY_GPS:
                    latitude, longitude = map(float, _DATUM.to_geodetic(x, y))
                    if elapsed % 1000 == 0:
                        yield sound._replace(stamp=stamp - 0.1, numbers=(latitude, 0.0))
                    yield sound._replace(numbers=(latitude, longitude))
                elif robot == RESETTING and elapsed % 400 == 250:
                    yield sound._replace(numbers=(x + 300, y))
                elif robot == SHARED and 300 <= second % 600 < 310:
                    yield from (sound, Content("pose", robot, stamp + 0.25, (x + 200, y)))
                elif robot != FADING or second % 200 < 190:
                    yield self._spoilt_pose(sound)

    def _spoilt_pose(self, sound: Content) -> Content:
        if (kind := int(self._random.random() / _SHARE)) >= 3:
            return sound
        faults = [{"numbers": (math.nan, 0.0)}, {"frame": "odom"}, {"stamp": sound.stamp + _DAY}]
        return sound._replace(**faults[kind])

    def _readings(self, second: int, epoch: float) -> Iterator[Content]:
        for step in range(RATE):
            elapsed = second + step / RATE
            for robot, value in zip(ROBOTS, self.patrol.readings(elapsed).tolist(), strict=True):
                if robot == STICKING and 3600 <= second % 7200 < 3650:
                    value = self._stuck_at
                elif robot == STICKING:
                    self._stuck_at = value
                elif robot == VOIDING and second % 120 == 60 and step < 3:
                    value = -9999.0 if second % 240 == 60 else 65535.0
                for stamp, *numbers in self._spoilt_readings(epoch + elapsed, value):
                    yield Content("measurement", robot, stamp, numbers)

    def _spoilt_readings(self, stamp: float, value: float) -> list[tuple[float, float, float]]:
        if (kind := int(self._random.random() / _SHARE)) >= 8:
            return [(stamp, value, 0.0)]
        return [
            [(stamp, math.nan, 0.0)],
            [(stamp, math.inf, 0.0)],
            [(stamp, value, -1.0)],
            [(stamp, value + 160, 0.0)],
            [(0.0, value, 0.0)],
            [(stamp + _DAY, value, 0.0)],
            [(stamp - _DAY, value, 0.0)],
            [(stamp, value, 0.0)] * 2,
        ][kind]
