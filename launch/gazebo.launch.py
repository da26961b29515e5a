"""The cloud mission with Gazebo Harmonic's drones, its bridge and the field sensor.

`ros2 launch kfgp_ros gazebo.launch.py --show-args` describes the arguments.
"""

from launch import LaunchDescription

from kfgp_ros.nodes.launching.description import describe


def generate_launch_description() -> LaunchDescription:
    return describe("gazebo")
