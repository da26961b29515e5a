"""The estimator, with the simulator, the planner and RViz on request.

`ros2 launch kfgp_ros adaptive.launch.py --show-args` describes the arguments.
"""

from launch import LaunchDescription

from kfgp_ros.nodes.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe("adaptive")
