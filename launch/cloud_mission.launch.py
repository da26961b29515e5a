"""Simulated drones map a drifting cloud: the simulator, estimator, planner and follower.

`ros2 launch kfgp_ros cloud_mission.launch.py --show-args` describes the arguments.
"""

from launch import LaunchDescription

from kfgp_ros.nodes.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe("cloud_mission")
