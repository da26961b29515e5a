"""Says on `/diagnostics`, and in the log, why a drone is not on its way."""

import re
import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from kfgp_ros.intake.health import Status
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.mission.drones import now
from kfgp_ros.nodes.playback import real_timer
from kfgp_ros.nodes.running import SchemaNode

_START = 10.0  # real seconds


class DroneStatus:
    """`trouble` gives a robot's, or nothing, and whether it lasts until an operator acts."""

    def __init__(self, node: SchemaNode, trouble: Callable[[str], tuple[str, bool]]) -> None:
        self._node, self._trouble = node, trouble
        self._name = node.get_fully_qualified_name().lstrip("/")
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: dict[str, str] = {}
        self._started = time.monotonic()
        real_timer(node, node.settings["diagnostics.period"], self._publish)

    def log(self, robot: str) -> None:
        """Its trouble, if that is news. A figure that counts up is none."""
        text, lasts = self._trouble(robot)
        # Poses, maps and goals are all missing for a moment at the start.
        is_starting = robot not in self._logged and time.monotonic() < self._started + _START
        if text and is_starting and not lasts:
            return
        kind = re.sub(r"[\d.]+", "", text)
        if text and kind != self._logged.get(robot):
            self._node.get_logger().warning(f"{robot} {text}")
        self._logged[robot] = kind

    def _publish(self) -> None:
        report = DiagnosticArray(header=conversions.header(now(self._node), ""))
        for robot in self._node.settings["robots"]:
            self.log(robot)
            text, lasts = self._trouble(robot)
            status = conversions.diagnostic_status(self._name, Status(robot, {}, text))
            if lasts:
                status.level = DiagnosticStatus.ERROR
            report.status.append(status)
        self._publisher.publish(report)
