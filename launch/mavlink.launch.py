"""A live map from autopilots on MAVLink, and the planner's goals to them once that is enabled.

`ros2 launch kfgp_ros mavlink.launch.py --show-args` describes the arguments.
"""

from launch import LaunchDescription

from kfgp_ros.nodes.launching import mavlink
from kfgp_ros.nodes.launching.description import describe_plan


def generate_launch_description() -> LaunchDescription:
    return describe_plan(mavlink.ARGUMENTS, mavlink.plan)
