"""The ready parameter files, against messages as their drones send them."""

from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import TwistWithCovarianceStamped
from sensor_msgs.msg import NavSatFix, RelativeHumidity, Temperature

from kfgp_ros.intake.pipeline import Pipeline
from kfgp_ros.logs.parameter_files import read_parameters
from support.estimator_node import EstimatorNode
from support.messages import fix, header, pose

CONFIG = Path(__file__).resolve().parents[3] / "config"


def test_the_commented_example_is_valid():
    pipeline = Pipeline(read_parameters(CONFIG / "adaptive.yaml"), print, print)
    assert pipeline.grid_at(0).counts == (60, 60)


def test_mavros_drones_are_mapped_in_one_frame(rig):
    node = EstimatorNode(rig, files=[CONFIG / "mavros.yaml"])
    # MAVROS publishes all three best-effort, and leaves the wind's frame empty.
    poses, sensor, winds = (
        node.best_effort_publisher(topic, stream, throwaway)
        for topic, stream, throwaway in [
            ("drone_1/mavros/local_position/pose", ("drone_1", "poses"), pose(0, (0, 0))),
            ("drone_1/mavros/imu/temperature_baro", ("drone_1", "samples"), Temperature()),
            ("drone_0/mavros/wind_estimation", ("wind", "wind"), TwistWithCovarianceStamped()),
        ]
    )
    estimate = TwistWithCovarianceStamped(header=header(1000))
    estimate.twist.twist.linear.y = 2.0
    winds.publish(estimate)
    poses.publish(pose(1000, (25, 45, 30)))
    sensor.publish(Temperature(header=header(1000, "base_link"), temperature=23.0))
    node.wait_for_counts(samples_used=1, wind="[0.0, 2.0]")
    mean, _ = node.query([(35, 65), (25, 65), (35, 45)], 1010)
    assert np.argmax(mean) == 0
    assert mean[0] == pytest.approx(22.8, abs=0.05)


def test_gps_drones_are_mapped_about_the_first_fix(rig):
    node = EstimatorNode(rig, files=[CONFIG / "gps_drones.yaml"])
    fixes = rig.publisher(NavSatFix, "drone_0/fix")
    sensor = rig.publisher(RelativeHumidity, "drone_0/humidity")
    fixes.publish(fix(998, 45, 5, 200))
    fixes.publish(fix(1000, 45.002, 5, 200))
    sensor.publish(RelativeHumidity(header=header(999), relative_humidity=0.8))
    node.wait_for_counts(samples_used=1)
    assert node.query([(0, 111.132)])[0] == pytest.approx(79.8, abs=0.01)
    rig.wait_for(lambda: node.grids[-1].grid.origin.y == 220 - 500)
    assert node.grids[-1].unit == "%"
