"""What the follower does for a drone that starts on the ground and leans in flight."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist

from kfgp_ros.mission.vehicles import leaning
from kfgp_ros.nodes.mission.drones import command_of
from support import messages
from support.mission_nodes import Stage


def test_a_level_command_stays_level_however_the_drone_leans():
    # Facing y, with its nose 30° down.
    s, c = math.sin(math.pi / 12) / math.sqrt(2), math.cos(math.pi / 12) / math.sqrt(2)
    command = np.array([10.0, 2.0, 0.0, 0.3])
    np.testing.assert_allclose(leaning(command, (-s, s, c, c)), [math.sqrt(75), 2, 5, 0.3])
    np.testing.assert_array_equal(leaning(command, (0, 0, 0, 0)), command)


def test_a_drone_climbs_straight_up_and_then_keeps_above_its_least_altitude(rig):
    stage = Stage(rig, "follower", {"follower.min_altitude": 70.0, "follower.leans": True})
    commands, goals = rig.listen(Twist, "a/cmd_vel"), rig.publisher(PoseStamped, "a/goal")
    stage.repeated[goals] = lambda: messages.pose(stage.time, (400, 100, 0), "map")
    assert list(command_of(stage.latest(commands, lambda twist: twist.linear.z))) == [0, 0, 3, 0]
    stage.places["a"] = 100, 100, 69
    assert list(command_of(stage.latest(commands, lambda twist: twist.linear.x))) == [15, 0, 1, 0]
