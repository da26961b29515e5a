"""An estimator that shares samples with the others: on one robot, on the ground, or all simulated.

`ros2 launch kfgp_ros fleet.launch.py --show-args` describes the arguments.
"""

from launch import LaunchDescription

from kfgp_ros.nodes.launching import fleet
from kfgp_ros.nodes.launching.description import describe_plan


def generate_launch_description() -> LaunchDescription:
    return describe_plan(fleet.ARGUMENTS, fleet.plan)
