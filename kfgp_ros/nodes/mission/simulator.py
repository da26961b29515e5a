"""The simulator node: drones in a known field, with their poses, readings and the clock."""

import math
import time
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

from kfgp_ros.intake.clock import seconds
from kfgp_ros.mission.gazebo import BODY_FRAME, COMMAND_TOPIC, ODOMETRY_TOPIC, QUEUE_DEPTH
from kfgp_ros.mission.simulation import Simulation, SpeedGovernor
from kfgp_ros.mission.vehicles import RESPONSE_TIME
from kfgp_ros.msg import VarianceMap
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.mission import drones
from kfgp_ros.nodes.mission.sensors import Sensors
from kfgp_ros.nodes.playback import Playback, real_timer
from kfgp_ros.nodes.running import SchemaNode, run

_GROUPS = ("sim", "follower", "model", "grid", "robots", "frame_id", "quantity", "unit")
_LINGER = 1.0  # real seconds for the last messages to arrive
_GRID_SLACK = 1.5  # simulated seconds by which a grid may be late


class Simulator(SchemaNode):
    def __init__(self) -> None:
        super().__init__("simulator", _GROUPS)
        settings = self.settings
        as_gazebo = settings["sim.interface"] == "gazebo"
        if as_gazebo:
            if not settings["use_sim_time"]:
                raise ValueError("sim.interface is 'gazebo', which needs use_sim_time")
            settings = settings.changed({"sim.flight": "commanded"})
        self._simulation = Simulation(settings)
        self._playback = Playback(self, 0.0, settings["sim.speed"], "sim.speed")
        self._sensors = None if as_gazebo else Sensors(self)
        kind, topic = (Odometry, ODOMETRY_TOPIC) if as_gazebo else (PoseStamped, "{robot}/pose")
        depth = QUEUE_DEPTH if as_gazebo else 100
        self._poses = [
            self.create_publisher(kind, topic.format(robot=robot), depth)
            for robot in settings["robots"]
        ]
        commanded = settings["robots"] if settings["sim.flight"] == "commanded" else ()
        topics = [COMMAND_TOPIC.format(robot=robot) for robot in commanded]
        self._commands = [
            self.create_subscription(Twist, topic, partial(self._obey, index), QUEUE_DEPTH)
            for index, topic in enumerate(topics)
        ]

        self._step = 1 / settings["sim.pose_rate"]
        self._governor = SpeedGovernor(self._step if settings["sim.speed"] > 1 else 0.0)
        if settings["sim.speed"] > 1 and settings["grid.rate"] and not as_gazebo:
            topic = "adaptive_estimator/variance"
            self.create_subscription(VarianceMap, topic, self._note_grid, drones.LATEST)
        if settings["sim.speed"] > 1 and not as_gazebo:
            for robot in commanded:
                topic = drones.GOAL_TOPIC.format(robot=robot)
                self.create_subscription(PoseStamped, topic, self._note_goal, drones.LATEST)
        self._start_by: float | None = time.monotonic() + settings["sim.wait"]
        # After a stall it catches up at twice its pace, not in a leap that no follower could steer.
        steps_per_second = 2 * settings["sim.speed"] * settings["sim.pose_rate"]
        self._burst = math.ceil(steps_per_second / 500)
        self._timer = real_timer(self, min(self._burst / steps_per_second, 0.05), self._tick)

    def _obey(self, drone: int, message: Twist) -> None:
        command = drones.command_of(message)
        self._governor.expect(str(drone), self._simulation.time + RESPONSE_TIME / 4)
        if np.isfinite(command).all():
            self._simulation.commands[drone] = command
        else:
            text = f"{self.settings['robots'][drone]}: a command is ignored; it is not finite"
            self.get_logger().warning(text, throttle_duration_sec=5.0)

    def _note_grid(self, message: VarianceMap) -> None:
        made = seconds(message.header.stamp) - self.settings["grid.horizon"]
        self._governor.expect("estimator", made + 1 / self.settings["grid.rate"] + _GRID_SLACK)

    def _note_goal(self, message: PoseStamped) -> None:
        made = seconds(message.header.stamp) or self._simulation.time
        wait = max(1.5 / self.settings["planner.rate"], self.settings["follower.timeout"] / 2)
        self._governor.expect("planner", made + wait)

    def _tick(self) -> None:
        if self._start_by is not None:
            if time.monotonic() < self._start_by and not self._is_connected():
                return
            self._start_by = None
            self._playback.restart()
            self.get_logger().info(f"flying {', '.join(self.settings['robots'])}")
        simulation = self._simulation
        for _ in range(self._burst):
            is_due = simulation.time + self._step <= self._playback.due
            if not (is_due and self._governor.allows_step(simulation.time, time.monotonic())):
                return
            simulation.step()
            self._publish()
            if simulation.is_over:
                self._timer.cancel()
                real_timer(self, _LINGER, partial(setattr, self, "finished", True))
                return

    def _is_connected(self) -> bool:
        return (
            all(publisher.get_subscription_count() for publisher in self._poses)
            and all(self.count_publishers(listener.topic_name) for listener in self._commands)
            and (self._sensors is None or self._sensors.are_heard)
        )

    def _publish(self) -> None:
        elapsed, positions = self._simulation.time, self._simulation.fleet.positions
        stamp = self._playback.stamped(elapsed)
        self._playback.announce(elapsed)
        for index, robot in enumerate(self.settings["robots"]):
            self._poses[index].publish(self._pose_message(index, robot, stamp))
            if self._sensors:
                self._sensors.sample(robot, positions[index], elapsed, stamp)
        if self._sensors:
            self._sensors.reveal(positions, elapsed, stamp)

    def _pose_message(self, index: int, robot: str, stamp: float) -> Any:
        fleet, header = self._simulation.fleet, conversions.header(stamp, self.settings["frame_id"])
        pose = drones.pose(fleet.positions[index], fleet.headings[index])
        if self._sensors:
            return PoseStamped(header=header, pose=pose)
        message = Odometry(header=header, child_frame_id=BODY_FRAME.format(robot=robot))
        message.pose.pose = pose
        message.twist.twist = drones.twist(self._simulation.commands[index])
        return message


def main() -> int:
    return run(Simulator)
