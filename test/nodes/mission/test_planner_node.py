import os
import subprocess
import sys
import time

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import (
    PoseStamped,
    Twist,
    TwistWithCovarianceStamped,
    Vector3,
    Vector3Stamped,
)
from nav_msgs.msg import OccupancyGrid
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import NavSatFix
from shapely.geometry import Point
from visualization_msgs.msg import Marker, MarkerArray

from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.mission.planning import Planner
from kfgp_ros.mission.vehicles import Fleet
from kfgp_ros.msg import FieldGrid, FieldModel
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.mission.planner import PlannerNode
from support import autopilots, fences, messages
from support.mission_nodes import Stage, grid_message, position_in, time_of
from support.missions import ROOT, small, unknown_around
from support.ros import LATCHED


def planner(rig, changes=None):
    stage = Stage(rig, "planner", changes)
    stage.goals = {name: rig.listen(PoseStamped, f"{name}/goal") for name in "ab"}
    stage.grids = rig.publisher(FieldGrid, "adaptive_estimator/field", LATCHED)
    stage.field = unknown_around(stage.parameters, (330, 70), (330, 250)).field
    return stage


def send_grids(stage):
    stage.repeated[stage.grids] = lambda: grid_message(stage.field, stage.time)


def wait_for_hold(stage):
    stage.latest(stage.goals["a"], lambda goal: tuple(position_in(goal)) == stage.places["a"])


def wait_for_flight(stage):
    return stage.latest(stage.goals["a"], lambda goal: position_in(goal)[0] > 250)


def test_drones_fly_on_fresh_grids_and_hold_before_and_after(rig):
    stage = planner(rig)
    wait_for_hold(stage)
    send_grids(stage)
    assert wait_for_flight(stage).header.frame_id == "map"
    fleet = Fleet(np.array(list(stage.places.values()), float), np.zeros(2))
    planned = Planner(stage.parameters).goals(Outlook(stage.field), fleet, 0)
    for goals, expected in zip(stage.goals.values(), planned, strict=True):
        np.testing.assert_allclose(position_in(stage.latest(goals)), expected)

    stage.repeated.clear()
    last_grid = stage.time
    wait_for_hold(stage)
    assert time_of(stage.goals["a"][-1]) > last_grid + 5
    assert "drones hold" in stage.process.output
    # A drone that is pushed away is called back.
    stage.places["a"], pushed = (110, 90, 50), stage.time
    goal = stage.latest(stage.goals["a"], lambda goal: time_of(goal) > pushed + 3)
    assert list(position_in(goal)) == [100, 100, 50]
    send_grids(stage)
    wait_for_flight(stage)


def test_a_silent_drone_gets_no_goal_but_is_avoided_and_bad_grids_are_named(rig):
    stage = planner(rig)
    stage.places["b"] = 200, 100, 50
    bad = grid_message(stage.field, stage.time)
    bad.mean.pop()
    stage.grids.publish(bad)
    stage.until(lambda: "299 means" in stage.process.output)
    send_grids(stage)
    stage.latest(stage.goals["b"], lambda goal: position_in(goal)[0] > 250)
    del stage.places["b"]
    silenced = time_of(messages.pose(stage.time, (0, 0)))  # as rounded in the last pose
    goal = stage.latest(stage.goals["a"], lambda goal: time_of(goal) > silenced + 10)
    assert position_in(goal)[0] <= 135
    assert time_of(stage.goals["b"][-1]) - silenced <= 5
    stage.repeated[stage.grids] = lambda: grid_message(stage.field, stage.time, "odom")
    wait_for_hold(stage)
    stage.until(lambda: "its frame is 'odom'" in stage.process.output)


def test_the_wind_topic_moves_the_goals_and_rviz_gets_markers(rig):
    stage = planner(rig, {"wind.topic": "wind", "grid.follow": "wind"})
    send_grids(stage)
    calm = position_in(wait_for_flight(stage))
    views = rig.listen(MarkerArray, "planner/view/goals")
    ball, arrow, *_ = stage.latest(views, lambda view: len(view.markers) == 4).markers
    assert (ball.type, arrow.type, arrow.header.frame_id) == (Marker.SPHERE, Marker.ARROW, "map")
    arrows = {each.ns: each.points for each in views[-1].markers if each.type == Marker.ARROW}
    np.testing.assert_allclose(conversions.coordinates(arrows["a"], 3), [stage.places["a"], calm])

    def wind():
        message = Vector3Stamped(header=messages.header(stage.time))
        message.vector.y = -6.0
        return message

    stage.repeated[rig.publisher(Vector3Stamped, "wind")] = wind
    goal = stage.latest(stage.goals["a"], lambda goal: position_in(goal)[1] < calm[1] - 60)
    assert position_in(goal)[0] > 250


def test_the_estimators_model_and_exceedance_steer_the_drones(rig):
    stage = planner(rig, {"grid.follow": "wind", "planner.mode": "edge", "threshold": 0.0})
    grid = stage.field.grid
    stage.field = unknown_around(stage.parameters, (330, 70), (30, 30), (330, 250)).field
    send_grids(stage)
    chance = 0.5 * (grid.points[:, 0] > 200)
    stage.repeated[rig.publisher(OccupancyGrid, "adaptive_estimator/exceedance", LATCHED)] = (
        lambda: conversions.occupancy_grid(messages.header(stage.time), grid, chance)
    )
    calm = position_in(wait_for_flight(stage))

    models = rig.publisher(FieldModel, "adaptive_estimator/model", LATCHED)
    models.publish(FieldModel(space_scales=[40.0]))
    stage.until(lambda: "1 space scales, not 2" in stage.process.output)
    models.publish(FieldModel(space_scales=[60.0, 60.0], wind=Vector3(y=-6.0)))
    stage.latest(stage.goals["a"], lambda goal: position_in(goal)[1] < calm[1] - 60)
    views = rig.listen(MarkerArray, "planner/view/goals")
    assert stage.latest(views).markers[0].scale.x == 20

    chance = 0.5 * (grid.points[:, 0] < 200)
    stage.latest(stage.goals["a"], lambda goal: position_in(goal)[0] < 100)


def test_markers_are_built_only_while_someone_subscribes(rig, monkeypatch):
    built = []
    monkeypatch.setattr(
        "kfgp_ros.nodes.mission.planner.goal_markers", lambda *_: built.append(1) or MarkerArray()
    )
    options = f"--ros-args -r __ns:={rig.namespace} -p robots:=[a] -p planner.rate:=20"
    rclpy.init(args=options.split(), signal_handler_options=SignalHandlerOptions.NO)
    node = PlannerNode()
    try:
        rig.executor.add_node(node)
        goals, poses = rig.listen(PoseStamped, "a/goal"), rig.publisher(PoseStamped, "a/pose")

        def fly():
            poses.publish(messages.pose(time.time(), (0, 0)))

        rig.wait_for(lambda: len(goals) > 3, meanwhile=fly)
        assert not built
        views = rig.listen(MarkerArray, "planner/view/goals")
        rig.wait_for(lambda: views and built, meanwhile=fly)
    finally:
        rig.executor.remove_node(node)
        node.destroy_node()
        rclpy.shutdown()


def test_a_plan_file_bounds_planes_that_send_fixes_and_is_shown_and_so_is_the_wind_read(rig):
    changes = fences.saved(rig.folder, fences.plan(scale=5))
    changes |= {"robots": ["a"], "inputs.pose.type": "NavSatFix", "planner.fence.heights": [80, 90]}
    changes |= {"follower.min_speed": 15, "follower.max_speed": 23, "planner.rate": 4}
    changes["wind"] = {"topic": "wind", "type": "geometry_msgs/msg/TwistWithCovarianceStamped"}
    process = rig.start("planner", small(changes).nested())
    goals, fixes = rig.listen(PoseStamped, "a/goal"), rig.publisher(NavSatFix, "a/pose")
    winds, shown = (
        rig.publisher(TwistWithCovarianceStamped, "wind"),
        rig.listen(MarkerArray, "planner/fence", LATCHED),
    )

    def send(speed):
        now = time.time()
        east, north = np.array([300, 700]) + 100 * np.array(
            [np.sin(turn := speed * now / 100), np.cos(turn)]
        )
        fixes.publish(messages.fix(now, *fences.DATUM.to_geodetic(east, north), 450))
        winds.publish(TwistWithCovarianceStamped(header=messages.header(now, "odom")))

    rig.wait_for(
        lambda: "stands still" in rig.status("a", "planner").get("message", ""),
        meanwhile=lambda: send(0),
    )
    assert not goals
    rig.wait_for(
        lambda: goals and shown and "wind: rejected" in process.output, meanwhile=lambda: send(23)
    )
    x, y, z = position_in(goals[-1])
    assert fences.allowed(5).contains(Point(x, y).buffer(108))
    assert z == 80
    lines = [(each.ns, each.points[0].z) for each in shown[0].markers]
    assert lines == [("fence", 80), ("fence", 90), ("keep_out", 80), ("keep_out", 90)]


@pytest.mark.parametrize("name", ["gps_drones", "px4"])
def test_the_files_for_real_drones_give_goals_in_the_estimators_frame(rig, name):
    """PX4's messages come from `support.autopilots`, whose first drone hovers at (20, 10, 30)."""
    environment, datum = autopilots.built_environment(), autopilots.DATUM
    changes = {"robots": ["px4_1"]}
    if name == "px4":
        changes |= {"inputs.pose.type": "autopilot_msgs/VehicleLocalPosition"}
        changes |= {"wind.type": "autopilot_msgs/Wind", "geoid_height": autopilots.GEOID_HEIGHT}
    for node in "planner", "follower":
        rig.start(node, changes, [ROOT / "config" / f"{name}.yaml"], environment=environment)
    goals, commands = rig.listen(PoseStamped, "px4_1/goal"), rig.listen(Twist, "px4_1/cmd_vel")
    fixes = rig.node.create_publisher(NavSatFix, "px4_1/fix", 10)

    def send():
        fixes.publish(messages.fix(time.time(), *datum.to_geodetic(20, 10), datum.altitude + 30))

    command = [sys.executable, "-m", "support.autopilots", rig.namespace]
    with subprocess.Popen(command, env=os.environ | environment) as px4:
        try:
            rig.wait_for(
                lambda: "no datum" in rig.status("px4_1", "planner").get("message", ""),
                meanwhile=send,
            )
            assert not goals
            origin = messages.fix(0, datum.latitude, datum.longitude, datum.altitude)
            rig.publisher(NavSatFix, "adaptive_estimator/datum", LATCHED).publish(origin)
            rig.wait_for(lambda: goals and commands, meanwhile=send)
        finally:
            px4.kill()
    np.testing.assert_allclose(position_in(goals[-1]), [20, 10, 30], atol=0.05)
