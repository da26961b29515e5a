"""One node whose parameters change in flight."""

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from std_srvs.srv import Trigger

from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import ScalarMeasurement
from kfgp_ros.parameters import find
from kfgp_ros.parameters.limits import MAX_GRID_CELLS, MAX_LOCATIONS, MAX_ROBOTS
from kfgp_ros.parameters.schema import SECTIONS
from support.estimator_node import GRID, MODEL, EstimatorNode
from support.messages import placed, pose, reading

USUAL = {
    "robots": ["a"],
    "memory.max_locations": 300,
    "memory.eviction": "least_informative",
    "model.noise_variance": 0.04,
    "grid.horizon": 0,
    **{f"grid.{name}": value for name, value in GRID.items()},
}


@pytest.fixture(scope="module")
def running_node(shared_rig):
    # Floats as people type them.
    time = {"kernel": "matern32", "length_scale": 80}
    model = {**MODEL, "time": time, "wind": [9, 0], "noise_variance": "4e-2"}
    per_robot = {"b": {"pose": {"offset": [500, 0]}}}
    return EstimatorNode(shared_rig, robots=["a"], model=model, per_robot=per_robot)


@pytest.fixture
def node(running_node):
    assert running_node.set(USUAL).successful
    assert running_node.rig.call(Trigger, "adaptive_estimator/reset").success
    return running_node


def ask(node, service, name, **request):
    return node.rig.call(service, f"adaptive_estimator/{name}", service.Request(**request))


def values_of(node, *names):
    values = ask(node, GetParameters, "get_parameters", names=names).values
    return [parameter_value_to_python(value) for value in values]


def test_floats_may_be_written_as_integers_or_text(node):
    assert values_of(node, "model.time.length_scale", "model.wind") == [80, [9, 0]]
    assert node.wait_for_counts(wind="[9.0, 0.0]")
    assert node.set({"model.noise_variance": "1e-8", "grid.size": [90, 60]}).successful


def test_every_parameter_has_a_descriptor_and_only_the_live_ones_are_writable(node):
    listed = ask(node, ListParameters, "list_parameters").result.names
    names = [name for name in listed if name != "start_type_description_service"]
    sections = ("Model", "Memory", "Grid", "Estimator node", "Inputs")
    assert {parameter.name for section in sections for parameter in SECTIONS[section]} < {*names}
    descriptors = ask(node, DescribeParameters, "describe_parameters", names=names).descriptors
    for name, descriptor in zip(names, descriptors, strict=True):
        assert descriptor.description.startswith(find(name).description)
        assert descriptor.additional_constraints
        assert descriptor.read_only != find(name).live, name


def test_a_new_cap_and_policy_hold_at_once(node):
    node.send(*(placed(1000, (100 * step, 0), 21 + step, source="cap") for step in range(4)))
    node.wait_for_counts("cap", samples_used=4)
    own_policy = "support.policies:Easternmost"
    assert node.set({"memory.max_locations": 2, "memory.eviction": own_policy}).successful
    node.wait_for_counts(locations=2, max_locations=2)
    assert node.query([(0, 0), (300, 0)])[0] == pytest.approx([21, 20], abs=0.05)


def test_the_grid_changes_in_flight(node):
    changes = {"grid.origin": [-5, 5], "grid.size": [30, 20], "grid.resolution": 5}
    assert node.set({**changes, "grid.horizon": 60}).successful
    grid = node.next_grid()
    assert (grid.grid.nx, grid.grid.ny, grid.grid.origin.x, len(grid.mean)) == (6, 4, -5, 24)
    assert seconds(grid.header.stamp) == 1060


def test_the_noise_changes_in_flight(node):
    assert node.set({"model.noise_variance": 4}).successful
    node.send(placed(1000, (0, 0), 22, source="noise"))
    node.wait_for_counts("noise", samples_used=1)
    np.testing.assert_allclose(node.query([(0, 0)]), [[21], [2]], atol=1e-6)


def test_a_robot_joins_with_its_own_settings_and_leaves(node):
    assert node.set({"robots": ["a", "b"]}).successful
    poses = node.rig.publisher(PoseStamped, "b/pose")
    sensor = node.rig.publisher(ScalarMeasurement, "b/measurement")
    assert node.set({"per_robot.b.measurement.noise_variance": 12}).successful
    poses.publish(pose(1000, (1, 2)))
    sensor.publish(reading(1000, 24))
    node.wait_for_counts("b", samples_used=1)
    np.testing.assert_allclose(node.query([(501, 2)]), [[21], [3]], atol=1e-6)

    assert node.set({"robots": [""]}).successful
    node.rig.wait_for(lambda: not poses.get_subscription_count() + sensor.get_subscription_count())


def test_robots_come_and_go_while_they_publish(node):
    sensor = node.rig.node.create_publisher(ScalarMeasurement, "c/measurement", 100)
    for turn in range(10):
        assert node.set({"robots": ["c"]}).successful
        node.rig.wait_for(sensor.get_subscription_count)
        for index in range(50):
            sensor.publish(reading(1000, 20 + turn + index / 100))
        assert node.set({"robots": ["a"]}).successful
    status = node.wait_for_counts("c", samples_waiting=0)
    assert status["samples_rejected.robot_removed"] == status["samples_received"]


def test_a_threshold_can_be_set_unset_and_set_again(node):
    for threshold in (21.0, None, 22.0, None):
        assert node.set({"threshold": threshold}).successful
        assert values_of(node, "threshold") == [threshold]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("model.noise_variance", -1.0, ["-1", "from 0"]),
        ("model.noise_variance", float("nan"), ["nan"]),
        ("memory.max_locations", MAX_LOCATIONS + 1, [f"from 1 to {MAX_LOCATIONS}"]),
        ("memory.eviction", "newest", ["newest", "least_informative"]),
        ("memory.eviction", "no.such:Policy", ["No module named"]),
        ("grid.resolution", 1e-3, [f"the limit is {MAX_GRID_CELLS}"]),
        ("grid.size", [1, 2, 3], ["2 axes"]),
        ("grid.rate", None, ["None"]),
        ("robots", ["a", "2nd"], ["2nd", "ROS name"]),
        ("robots", [f"r{n}" for n in range(MAX_ROBOTS + 1)], [f"up to {MAX_ROBOTS}"]),
        ("model.variance", 2.0, ["read-only"]),
        ("checkpoint.path", "elsewhere.npz", ["read-only"]),
        ("use_sim_time", False, ["read-only"]),
        ("memory.max_location", 5, ["did you mean memory.max_locations?"]),
        ("per_robot.z.pose.axes", "ned", ["in flight"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_refusal_gives_its_reason_and_nothing_is_applied(running_node, name, value, words):
    node, before = running_node, values_of(running_node, "grid.horizon")
    result = node.set({"grid.horizon": 77, name: value})
    assert not result.successful
    assert all(word in result.reason for word in (name, *words)), result.reason
    assert values_of(node, "grid.horizon") == before
    assert node.set({"grid.follow": "none"}).successful
    node.set_clock(1000, horizon=before[0])


def test_the_plain_service_judges_one_by_one(node):
    changes = [Parameter("memory.max_locations", value=cap).to_parameter_msg() for cap in (7, 0)]
    results = ask(node, SetParameters, "set_parameters", parameters=changes).results
    assert [result.successful for result in results] == [True, False]
    node.wait_for_counts(max_locations=7)


def test_saving_without_a_path_is_refused(node):
    response = node.rig.call(Trigger, "adaptive_estimator/save")
    assert (response.success, response.message) == (False, "checkpoint.path is not set")
