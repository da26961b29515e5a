"""The ready parameter files, against messages as their drones send them."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import TwistWithCovarianceStamped
from sensor_msgs.msg import FluidPressure, NavSatFix, RelativeHumidity, Temperature

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.srv import QueryField
from support import autopilots
from support.estimator_node import EstimatorNode
from support.messages import fix, header, point, pose

CONFIG = Path(__file__).resolve().parents[3] / "config"
MAVROS_GUESS = {"mean": 95_020.0, "variance": 4.0, "noise_variance": 0.04, "bias.variance": 0.25}
MAVROS_GUESS |= {"space.length_scale": [50.0, 50.0], "time.length_scale": 300.0}


def test_the_commented_example_is_valid():
    pipeline = LiveMap(read_parameters(CONFIG / "adaptive.yaml"), print, print)
    assert pipeline.grid_at(0).counts == (60, 60)


def test_mavros_drones_are_mapped_in_one_frame(rig):
    node = EstimatorNode(rig, files=[CONFIG / "mavros.yaml"], model=MAVROS_GUESS)
    # MAVROS publishes all three best-effort, and leaves the wind's frame empty.
    poses, sensor, winds = (
        node.best_effort_publisher(topic, stream, throwaway)
        for topic, stream, throwaway in [
            ("drone_1/mavros/local_position/pose", ("drone_1", "poses"), pose(0, (0, 0))),
            ("drone_1/mavros/imu/static_pressure", ("drone_1", "samples"), FluidPressure()),
            ("drone_0/mavros/wind_estimation", ("wind", "wind"), TwistWithCovarianceStamped()),
        ]
    )
    estimate = TwistWithCovarianceStamped(header=header(1000))
    estimate.twist.twist.linear.y = 2.0
    winds.publish(estimate)
    poses.publish(pose(1000, (25, 45, 30)))
    sensor.publish(FluidPressure(header=header(1000, "base_link"), fluid_pressure=95_023.0))
    node.wait_for_counts(samples_used=1, wind="[0.0, 2.0]")
    mean, _ = node.query([(35, 65), (25, 65), (35, 45)], 1010)
    assert np.argmax(mean) == 0
    assert mean[0] == pytest.approx(95_022.8, abs=0.05)


def test_gps_drones_are_mapped_about_the_first_fix(rig):
    node = EstimatorNode(rig, files=[CONFIG / "gps_drones.yaml"])
    fixes = rig.publisher(NavSatFix, "drone_0/fix")
    sensor = rig.publisher(RelativeHumidity, "drone_0/humidity")
    fixes.publish(fix(998, 45, 5, 200))
    fixes.publish(fix(1000, 45.002, 5, 200))
    sensor.publish(RelativeHumidity(header=header(999), relative_humidity=0.8))
    node.wait_for_counts(samples_used=1)
    assert node.query([(0, 111.132)])[0] == pytest.approx(79.8, abs=0.01)
    rig.wait_for(lambda: covers(node.grids[-1].grid, 0, 111))
    assert node.grids[-1].unit == "%"


def covers(grid, x, y):
    east, north = x - grid.origin.x, y - grid.origin.y
    return 0 < east < grid.nx * grid.resolution.x and 0 < north < grid.ny * grid.resolution.y


@pytest.mark.parametrize("name", ["ardupilot", "gps_drones", "mavros", "px4"])
def test_the_files_for_real_robots_learn_and_follow_the_tracks(name):
    pipeline = LiveMap(read_parameters(CONFIG / f"{name}.yaml"), print, print)
    assert pipeline.estimator.is_learning
    assert pipeline.parameters["grid.follow"] == "tracks"


def test_ardupilots_stamps_from_boot_meet_a_sensor_on_the_nodes_clock(rig):
    node = EstimatorNode(
        rig, files=[CONFIG / "ardupilot.yaml"], model={"learn": False}, datum=[47.0, 8.0]
    )
    poses = node.best_effort_publisher("ap/navsat", ("ap", "poses"), fix(1, 0, 0))
    sensor = rig.publisher(Temperature, "ap/temperature")
    for count, now in enumerate((1010, 1012), start=1):
        node.set_clock(now)
        poses.publish(fix(now - 973, *Datum(47, 8).to_geodetic(10 * now - 10100, 5)))
        node.wait_for_counts("ap", poses_used=count)
    sensor.publish(Temperature(header=header(1011.75), temperature=1.0))
    node.wait_for_counts("ap", samples_used=1)
    mean, _ = node.query([(16.5, 5), (17.5, 5), (18.5, 5)])
    assert np.argmax(mean) == 1


def test_px4_drones_with_origins_of_their_own_land_in_one_frame(rig):
    environment, datum = autopilots.built_environment(), autopilots.DATUM
    settings = {
        "robots": list(autopilots.HOVERING),
        "datum": [datum.latitude, datum.longitude, datum.altitude],
        "geoid_height": autopilots.GEOID_HEIGHT,
        "inputs.pose.type": "autopilot_msgs/VehicleLocalPosition",
        "per_robot.px4_3.pose": autopilots.ODOMETRY
        | {"type": "autopilot_msgs/VehicleOdometry", "offset": [-100.0, 50.0, 0.0]},
        "per_robot.px4_4.pose": autopilots.GLOBAL
        | {"type": "autopilot_msgs/VehicleGlobalPosition"},
        "wind.type": "autopilot_msgs/Wind",
        "model": {"learn": False, "dimension": 3, "mean": 20.0, "variance": 9.0},
        "model.space.length_scale": [10.0, 10.0, 10.0],
        "grid.rate": 0.0,
        "diagnostics.period": 0.2,
    }
    rig.start("adaptive_estimator", settings, [CONFIG / "px4.yaml"], environment=environment)
    command = [sys.executable, "-m", "support.autopilots", rig.namespace]
    with subprocess.Popen(command, env=os.environ | environment) as drones:
        try:
            rig.wait_for(lambda: rig.status().get("wind") == "[0.5, -1.0, 0.0]")
            used = {robot: rig.status(robot)["samples_used"] for robot in autopilots.HOVERING}
            rig.wait_for(lambda: all(rig.status(r)["samples_used"] > used[r] + 3 for r in used))
            points = [point(*place) for _, place in autopilots.HOVERING.values()]
            answer = rig.call(
                QueryField, "adaptive_estimator/query", QueryField.Request(points=points)
            )
        finally:
            drones.kill()
    assert answer.mean == pytest.approx([21, 22, 23, 24], abs=0.3)


def test_px4s_file_names_the_messages_that_are_missing(rig):
    process = rig.start(
        "adaptive_estimator", {"wind.type": "absent_msgs/Wind"}, [CONFIG / "px4.yaml"]
    )
    assert process.wait() == 1
    assert "wind.type is absent_msgs/msg/Wind, which is not installed" in process.output
