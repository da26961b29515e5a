"""The bridge node: autopilots' positions, readings and wind out, the planner's goals in."""

from functools import partial

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Vector3, Vector3Stamped
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Header
from std_srvs.srv import SetBool

from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.logs.extras import require
from kfgp_ros.mavlink.news import FIX_TOPIC, READING_TOPIC, WIND_TOPIC, Fix, Sample
from kfgp_ros.msg import ScalarMeasurement
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.mission.drones import GOAL_TOPIC, LATEST
from kfgp_ros.nodes.moments import moment_of
from kfgp_ros.nodes.playback import real_timer
from kfgp_ros.nodes.running import SchemaNode, run

_GROUPS = (
    *("mavlink", "planner", "follower", "robots", "frame_id", "datum", "geoid_height"),
    "diagnostics",
)
_POLL = 0.02  # real seconds
_DEPTH = 100


class MavlinkBridge(SchemaNode):
    def __init__(self) -> None:
        super().__init__("mavlink_bridge", _GROUPS)
        require("pymavlink", "the MAVLink bridge")
        from kfgp_ros.mavlink.bridge import Bridge

        self._bridge = Bridge(self.settings)
        self._frame = MapFrame(self.settings, inform=lambda text: None)
        self._fixes, self._readings = (
            {
                robot: self.create_publisher(kind, topic.format(robot=robot), _DEPTH)
                for robot in self._bridge.vehicles
            }
            for kind, topic in ((NavSatFix, FIX_TOPIC), (ScalarMeasurement, READING_TOPIC))
        )
        self._wind = self.create_publisher(Vector3Stamped, WIND_TOPIC, 1)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: dict[str, str] = {}
        for robot in self._bridge.vehicles:
            topic = GOAL_TOPIC.format(robot=robot)
            self.create_subscription(PoseStamped, topic, partial(self._take_goal, robot), LATEST)
        self.create_service(SetBool, "~/enable", self._enable)
        self.create_timer(1.0, self._publish_wind)
        real_timer(self, _POLL, self._exchange)
        real_timer(self, self.settings["diagnostics.period"], self._report)

    def close(self) -> None:
        self._bridge.close()

    def _exchange(self) -> None:
        for robot, news in self._bridge.exchange(moment_of(self.get_clock())):
            header = self._header(news.time, robot)
            if isinstance(news, Sample):
                self._readings[robot].publish(ScalarMeasurement(header=header, value=news.value))
            else:
                self._fixes[robot].publish(_fix_message(header, news))

    def _take_goal(self, robot: str, message: PoseStamped) -> None:
        steering, point = self._bridge.vehicles[robot].steering, message.pose.position
        if frame := self._frame.foreign(message):
            steering.refuse(f"its frame is {frame[:80]!r}, not {self._frame.name!r}")
        else:
            time = self._bridge.clock.time_at(seconds(message.header.stamp))
            steering.offer((point.x, point.y, point.z), time)

    def _enable(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        response.success, response.message = self._bridge.enable(request.data)
        self.get_logger().info(response.message)
        return response

    def _publish_wind(self) -> None:
        if wind := self._bridge.wind:
            header = self._header(self._bridge.clock.now.clock, self._frame.name)
            self._wind.publish(Vector3Stamped(header=header, vector=Vector3(x=wind[0], y=wind[1])))

    def _report(self) -> None:
        statuses, name = self._bridge.statuses(), self.get_fully_qualified_name().lstrip("/")
        header = self._header(self._bridge.clock.now.clock, "")
        messages = [conversions.diagnostic_status(name, status) for status in statuses]
        self._diagnostics.publish(DiagnosticArray(header=header, status=messages))
        for part, _, warning in statuses:
            if warning and warning != self._logged.get(part):
                self.get_logger().warning(f"{part}: {warning}")
            self._logged[part] = warning

    def _header(self, time: float, frame: str) -> Header:
        return conversions.header(max(self._bridge.clock.stamp_of(time), 0.0), frame)


def _fix_message(header: Header, fix: Fix) -> NavSatFix:
    status = NavSatStatus.STATUS_FIX if fix.is_valid else NavSatStatus.STATUS_NO_FIX
    return NavSatFix(header=header, status=NavSatStatus(status=status), **fix.place._asdict())


def main() -> int:
    return run(MavlinkBridge)
