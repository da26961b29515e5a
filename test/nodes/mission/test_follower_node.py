import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from std_srvs.srv import Trigger

from kfgp_ros.nodes.mission.drones import command_of
from support import messages
from support.mission_nodes import Stage
from support.missions import small


def is_stop(command):
    return not command_of(command).any()


def is_move(command):
    return not is_stop(command)


def test_goals_become_commands_and_any_silence_a_stop(rig):
    stage = Stage(rig, "follower")
    commands, goals = rig.listen(Twist, "a/cmd_vel"), rig.publisher(PoseStamped, "a/goal")
    assert is_stop(stage.latest(commands))

    def aim(goal, frame="map"):
        stage.repeated[goals] = lambda: messages.pose(stage.time, goal, frame)

    aim((400, 100, 51))
    assert list(command_of(stage.latest(commands, is_move))) == [15, 0, 1, 0]
    aim((0, 400, 0))
    turning = stage.latest(commands, lambda command: command.angular.z)
    assert list(command_of(turning)) == [0, 0, -3, 1]

    for bad in [(400, 100, 50), "odom"], [(math.nan, 0, 0)]:
        aim(*bad)
        stage.latest(commands, is_stop)
        aim((400, 100, 50))
        stage.latest(commands, is_move)
    assert "a goal is ignored" in stage.process.output

    place = stage.places.pop("a")
    stage.latest(commands, is_stop)
    stage.until(lambda: "a is stopped" in stage.process.output)
    stage.places["a"] = place
    stage.latest(commands, is_move)
    assert stage.process.stop() == 0
    rig.wait_for(lambda: is_stop(commands[-1]), "a last stop")


def test_poses_are_read_as_the_estimator_reads_them(rig):
    pose = {"type": "Odometry", "topic": "{robot}/odom", "axes": "ned", "offset": [10, 0]}
    rig.start("follower", small({"inputs": {"pose": pose, "stamp": "arrival"}}).nested())
    commands, goals = rig.listen(Twist, "a/cmd_vel"), rig.publisher(PoseStamped, "a/goal")
    odometry, message = rig.publisher(Odometry, "a/odom"), Odometry()
    message.pose.pose.position = messages.point(5, 20, -30)  # facing north, at (30, 5, 30)
    rig.wait_for(
        lambda: commands and is_move(commands[-1]),
        meanwhile=lambda: (goals.publish(messages.pose(0, (30, 9, 32))), odometry.publish(message)),
    )
    assert command_of(commands[-1]) == pytest.approx([4, 0, 2, 0])


def test_null_poses_old_goals_and_a_leap_stop_it_and_the_status_says_why(rig):
    rig.start("follower", small({"robots": ["a"], "inputs.pose.type": "Odometry"}).nested())
    commands, goals = rig.listen(Twist, "a/cmd_vel"), rig.publisher(PoseStamped, "a/goal")
    poses, state = rig.publisher(Odometry, "a/pose"), {}

    def send():
        # A receiver's noise, or it would be frozen.
        place = np.add(state["place"], (time.time() % 1e-3, 0, 0))
        pose = messages.odometry(time.time(), (0, 0, 0) if state["is_null"] else place)
        pose.pose.covariance[0] = 9999.0 if state["is_null"] else 0.1
        poses.publish(pose)
        goals.publish(messages.pose(time.time() - state["age"], (900, 100, 50)))

    def expect(level, cause, place=(100, 100, 50), is_null=False, age=0):
        state.update(place=place, is_null=is_null, age=age)

        def is_said():
            status = rig.status("a", "follower")
            return status.get("level") == level and cause in status["message"]

        rig.wait_for(is_said, cause, meanwhile=send)
        commands.clear()
        rig.wait_for(lambda: len(commands) > 2, meanwhile=send)
        assert is_stop(commands[-1]) == bool(level)

    expect(1, "its goal is stamped 60", age=60)
    expect(0, "ok")
    expect(1, "null_pose", is_null=True)
    expect(0, "ok")
    expect(2, "leapt by 600 m", place=(100, 700, 50))
    assert rig.call(Trigger, "follower/resume").message == "resumed: a"
    expect(0, "ok", place=(100, 700, 50))
