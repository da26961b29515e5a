"""The ROS side of gazebo.launch.py, with our simulator in the place of Gazebo and its bridge."""

import numpy as np
import yaml
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from kfgp_ros.logs.parameter_files import write_parameters
from kfgp_ros.mission.recording import Score
from kfgp_ros.msg import FieldGrid, ScalarMeasurement
from kfgp_ros.nodes.conversions import field_map
from kfgp_ros.nodes.launching.plans import plan
from support import messages
from support.mission_nodes import Stage, position_in, time_of
from support.missions import ROOT, cloud
from support.ros import LATCHED, RELIABLE


def endpoints_of_simulator(rig):
    """Topic, type and direction, as the bridge's configuration would have them."""
    node, found = rig.node, set()
    for topic, _ in node.get_topic_names_and_types():
        for direction, endpoints in (
            ("GZ_TO_ROS", node.get_publishers_info_by_topic(topic)),
            ("ROS_TO_GZ", node.get_subscriptions_info_by_topic(topic)),
        ):
            for each in endpoints:
                is_own = (each.node_namespace, each.node_name) == (rig.namespace, "simulator")
                # Every node has these, and on simulated time listens to the clock.
                is_clock = (topic, direction) == ("/clock", "ROS_TO_GZ")
                if is_own and not is_clock and topic not in ("/rosout", "/parameter_events"):
                    assert each.qos_profile.reliability == ReliabilityPolicy.RELIABLE
                    assert each.qos_profile.durability == DurabilityPolicy.VOLATILE
                    found.add((topic.removeprefix(f"{rig.namespace}/"), each.topic_type, direction))
    return found


def test_the_mission_runs_over_the_bridges_topics_and_feeds_rviz(rig, tmp_path):
    path = tmp_path / "mission.yaml"
    changes = {
        "sim.cloud.base": [200, -200, 700],
        "memory.max_locations": 100,
        "grid.resolution": 40,
    }
    write_parameters(path, cloud(changes))
    arguments = {"params_file": str(path), "drones": "2", "headless": "true"}
    mission = plan("gazebo", arguments, ROOT, tmp_path)
    for process in mission.processes[:-1]:
        rig.start(process.executable, files=process.parameters)
    grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    truths = rig.listen(FieldGrid, "field_sensor/truth", LATCHED)
    odometry = rig.listen(Odometry, "drone_1/odometry")
    layout = yaml.safe_load((ROOT / "config" / "mission.rviz").read_text())
    kinds = {f"rviz_default_plugins/{kind.__name__}": kind for kind in (PointCloud2, MarkerArray)}
    views = [
        rig.listen(
            kinds[display["Class"]],
            topic["Value"],
            LATCHED if "Durability Policy" in topic else RELIABLE,
        )
        for display in layout["Visualization Manager"]["Displays"]
        for topic in [display["Topic"]]
    ]
    rig.wait_for(lambda: rig.node.count_subscribers(f"{rig.namespace}/drone_1/odometry") >= 5)
    bridge = {"sim": {"interface": "gazebo", "speed": 8.0}}
    rig.start("simulator", bridge, [tmp_path / "field_sensor.yaml"])

    def has_found_the_cloud():
        if not (grids and truths):
            return False
        return Score.of(field_map(grids[-1], 3), field_map(truths[-1], 3), 2e-4).overlap > 0.5

    rig.wait_for(has_found_the_cloud)
    rig.wait_for(lambda: all(views), "a message for each of RViz's displays")
    entries = yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    wanted = {(e["ros_topic_name"], e["ros_type_name"], e["direction"]) for e in entries}
    # Which node owns an endpoint is discovered apart from the endpoint, and may be known later.
    rig.wait_for(lambda: endpoints_of_simulator(rig) >= wanted, "the simulator's endpoints")
    assert endpoints_of_simulator(rig) == wanted

    # The rig may match the simulator long after the other nodes have, and miss the first poses.
    rig.wait_for(lambda: odometry, "odometry")
    start = position_in(odometry[0])
    rig.wait_for(lambda: np.linalg.norm(position_in(odometry[-1]) - start) > 50, "50 m of flight")
    last = odometry[-1]
    assert (last.header.frame_id, last.child_frame_id) == ("map", "drone_1/base_link")


def test_the_field_sensor_samples_at_each_pose_and_restarts_with_the_world(rig, tmp_path):
    np.savez(tmp_path / "ramp.npz", time=[0, 1000], x=[0, 400], value=[[0, 400], [1000, 1400]])
    sim = {"field": "file", "file": str(tmp_path / "ramp.npz"), "noise_variance": 0}
    stage = Stage(rig, "field_sensor", {"sim": sim})
    readings = rig.listen(ScalarMeasurement, "a/measurement")
    first = stage.latest(readings)
    stage.places["a"] = 300, 0, 0
    later = stage.latest(readings, lambda reading: reading.value > 300)
    np.testing.assert_allclose(later.value - first.value, 200 + time_of(later) - time_of(first))
    stage.latest(readings, lambda reading: reading.value > 305)
    stage.time = 0
    again = stage.latest(readings, lambda reading: time_of(reading) < 100)
    assert 300 <= again.value <= 300 + time_of(again)
    assert again.header == messages.header(time_of(again), "a")
