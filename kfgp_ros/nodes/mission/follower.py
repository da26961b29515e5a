"""The follower node: turns each drone's goal into velocity commands."""

from functools import partial

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist

from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.ledger import Rejection
from kfgp_ros.mission.gazebo import COMMAND_TOPIC, QUEUE_DEPTH
from kfgp_ros.mission.vehicles import Limits, leaning, lifted, steer
from kfgp_ros.nodes.mission.drones import (
    GOAL_TOPIC,
    LATEST,
    PoseListener,
    Sighting,
    fleet_of,
    now,
    twist,
)
from kfgp_ros.nodes.running import SchemaNode, run

_GROUPS = ("follower", "robots", "frame_id", "inputs", "per_robot")


class Follower(SchemaNode):
    """Answers every pose with a command. A drone keeps its last one, so silence needs a stop."""

    def __init__(self) -> None:
        super().__init__("follower", _GROUPS)
        self._limits = Limits.from_parameters(self.settings)
        self._timeout = self.settings["follower.timeout"]
        self._poses_heard = PoseListener(self, self._steer)
        self._goals: dict[str, tuple[float, Array]] = {}
        self._commands = {}
        for robot in self.settings["robots"]:
            # Reliable, or Gazebo's bridge would not match it.
            topic = COMMAND_TOPIC.format(robot=robot)
            self._commands[robot] = self.create_publisher(Twist, topic, QUEUE_DEPTH)
            topic = GOAL_TOPIC.format(robot=robot)
            self.create_subscription(PoseStamped, topic, partial(self._take_goal, robot), LATEST)
        self.create_timer(self._timeout / 4, self._stop_the_unseen)

    def close(self) -> None:
        for publisher in self._commands.values():
            publisher.publish(Twist())

    def _take_goal(self, robot: str, message: PoseStamped) -> None:
        frame, point = self._poses_heard.frame, message.pose.position
        try:
            frame.require(message)
            self._goals[robot] = now(self), np.array(frame.position(point.x, point.y, point.z))
        except Rejection as rejection:
            text = f"{robot}: a goal is ignored; its frame or position is wrong: {rejection.detail}"
            self.get_logger().warning(text, throttle_duration_sec=5.0)

    def _steer(self, robot: str, sighting: Sighting) -> None:
        arrival, goal = self._goals.get(robot, (-np.inf, sighting.position))
        command = np.zeros(4)
        if self._is_fresh(arrival) and self._is_fresh(sighting.time):
            if (lowest := self.settings["follower.min_altitude"]) is not None:
                goal = lifted(sighting.position, goal, lowest)
            (command,) = steer(fleet_of([sighting]), goal[None], self._limits)
            if self.settings["follower.leans"]:
                command = leaning(command, sighting.orientation)
        self._commands[robot].publish(twist(command))

    def _stop_the_unseen(self) -> None:
        for robot, sighting in self._poses_heard.latest.items():
            if not self._is_fresh(sighting.time):
                self._commands[robot].publish(Twist())
                self.get_logger().warning(
                    f"{robot} is stopped: its pose is stamped {now(self) - sighting.time:.1f} s "
                    "ago. If it is still sent, check use_sim_time or set inputs.stamp to arrival",
                    throttle_duration_sec=5.0,
                )

    def _is_fresh(self, time: float) -> bool:
        return abs(now(self) - time) <= self._timeout


def main() -> int:
    return run(Follower)
