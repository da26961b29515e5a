"""The follower node: turns each drone's goal into velocity commands."""

from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from std_srvs.srv import Trigger

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.ledger import Rejection
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.gazebo import COMMAND_TOPIC, QUEUE_DEPTH
from kfgp_ros.mission.pilot import Pilot
from kfgp_ros.mission.sightings import Sighting
from kfgp_ros.nodes.mission.drones import GOAL_TOPIC, LATEST, now, twist
from kfgp_ros.nodes.mission.poses import POSE_GROUPS, PoseListener
from kfgp_ros.nodes.mission.status import DroneStatus
from kfgp_ros.nodes.running import SchemaNode, run

_GROUPS = ("follower", "planner", "diagnostics", *POSE_GROUPS)


class Follower(SchemaNode):
    """Answers every pose with a command. A drone keeps its last one, so silence needs a stop."""

    def __init__(self) -> None:
        super().__init__("follower", _GROUPS)
        self._timeout = self.settings["follower.timeout"]
        self._fence = Fence.from_parameters(self.settings)
        self._start_over()
        self._poses = PoseListener(
            self, self._steer, on_restart=self._start_over, on_lost=self._stop_if_unseen
        )
        self._commands = {}
        for robot in self.settings["robots"]:
            # Reliable, or Gazebo's bridge would not match it.
            topic = COMMAND_TOPIC.format(robot=robot)
            self._commands[robot] = self.create_publisher(Twist, topic, QUEUE_DEPTH)
            topic = GOAL_TOPIC.format(robot=robot)
            self.create_subscription(PoseStamped, topic, partial(self._take_goal, robot), LATEST)
        self.create_timer(self._timeout / 4, self._stop_the_unseen)
        self.create_service(Trigger, "~/resume", self._resume)
        self._status = DroneStatus(self, self._trouble)

    def close(self) -> None:
        for robot, pilot in self._pilots.items():
            self._send(robot, pilot.stop("the follower has ended"))

    def _send(self, robot: str, command: Array) -> None:
        if not self._pilots[robot].is_silent:
            self._commands[robot].publish(twist(command))

    def _start_over(self) -> None:
        robots = self.settings["robots"]
        self._pilots = {robot: Pilot(self.settings, robot, self._fence) for robot in robots}

    def _take_goal(self, robot: str, message: PoseStamped) -> None:
        frame, point, time = self._poses.frame, message.pose.position, self._poses.catch_up()
        try:
            frame.require(message)
            goal = np.array(frame.position(point.x, point.y, point.z))
        except Rejection as rejection:
            text = f"{robot}: a goal is ignored; its frame or position is wrong: {rejection.detail}"
            self.get_logger().warning(text, throttle_duration_sec=5.0)
            return
        self._pilots[robot].aim(goal, seconds(message.header.stamp) or time, time)

    def _steer(self, robot: str, sighting: Sighting) -> None:
        if not self._stop_if_unseen(robot):
            self._send(robot, self._pilots[robot].command(sighting, now(self)))
        self._status.log(robot)

    def _stop_the_unseen(self) -> None:
        self._poses.catch_up()
        for robot in self._pilots:
            self._stop_if_unseen(robot)

    def _stop_if_unseen(self, robot: str) -> bool:
        """One that has never been seen is left alone, since another may be flying it."""
        if (trouble := self._poses.unseen(robot, self._timeout)) and robot in self._poses.latest:
            self._send(robot, self._pilots[robot].stop(trouble))
        return bool(trouble)

    def _resume(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        stopped = [robot for robot, pilot in self._pilots.items() if pilot.is_stopped_for_good]
        for robot in stopped:
            self._pilots[robot].resume()
        response.success, response.message = True, f"resumed: {', '.join(stopped) or 'none'}"
        return response

    def _trouble(self, robot: str) -> tuple[str, bool]:
        pilot = self._pilots[robot]
        if pilot.is_stopped_for_good:
            return f"{pilot.conduct} until {self.get_name()}/resume: {pilot.trouble}", True
        trouble = self._poses.unseen(robot, self._timeout) or pilot.trouble
        return trouble and f"{pilot.conduct}: {trouble}", False


def main() -> int:
    return run(Follower)
