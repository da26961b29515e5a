import math
import time

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, Twist
from rosgraph_msgs.msg import Clock

from kfgp_ros.intake.clock import seconds
from kfgp_ros.mission.fields.catalogue import named_field
from kfgp_ros.mission.recording import Score
from kfgp_ros.msg import FieldGrid, ScalarMeasurement, VarianceMap
from kfgp_ros.nodes.conversions import field_map
from kfgp_ros.nodes.mission import drones
from support import messages
from support.mission_nodes import position_in, time_of
from support.missions import ROOT, small
from support.ros import LATCHED


def simulator(rig, **sim):
    """Returns once it flies, with the poses and readings of its one drone."""
    poses, readings = (
        rig.listen(PoseStamped, "a/pose"),
        rig.listen(ScalarMeasurement, "a/measurement"),
    )
    changes = {"robots": ["a"], "use_sim_time": "speed" in sim, "sim": {"wait": 60, **sim}}
    process = rig.start("simulator", small(changes).nested())
    rig.wait_for(lambda: poses and readings, "the first messages")
    return process, poses, readings


def test_poses_readings_truth_and_clock_agree_and_run_faster_than_real_time(rig):
    clocks, truths = rig.listen(Clock, "/clock"), rig.listen(FieldGrid, "simulator/truth")
    process, poses, readings = simulator(rig, speed=50, duration=100, seed=3)
    began = time.monotonic()
    rig.wait_for(lambda: clocks and seconds(clocks[-1].clock) == time_of(poses[-1]) == 100)
    rig.wait_for(lambda: truths and time_of(truths[-1]) == time_of(readings[-1]) == 100)
    assert time.monotonic() - began < 50
    assert process.wait() == 0

    np.testing.assert_allclose(np.diff([time_of(pose) for pose in poses]), 0.2, atol=1e-8)
    field, places = named_field(small({"sim.seed": 3})), {time_of(p): position_in(p) for p in poses}
    noise = [
        reading.value - field.at(places[time_of(reading)][None, :2], time_of(reading))[0]
        for reading in readings[-200:]
    ]
    assert np.sqrt(np.mean(np.square(noise))) == pytest.approx(0.1, rel=0.15)
    truth = field_map(truths[-1], 2)
    np.testing.assert_allclose(truth.mean, field.at(truth.grid.points, 100), atol=1e-6)


def test_on_the_wall_clock_it_replays_a_file_and_leaves_the_clock_alone(rig, tmp_path):
    np.savez(tmp_path / "ramp.npz", x=[0, 400], value=[0, 800])
    file = str(tmp_path / "ramp.npz")
    process, poses, readings = simulator(rig, field="file", file=file, noise_variance=0)
    assert readings[0].value == pytest.approx(2 * position_in(poses[0])[0], abs=5)
    assert time_of(poses[0]) == pytest.approx(time.time(), abs=60)
    own = rig.node.get_publishers_info_by_topic("/clock")
    assert rig.namespace not in [publisher.node_namespace for publisher in own]
    assert process.stop() == 0


def test_a_commanded_drone_obeys_within_its_limits_and_ignores_nan(rig):
    commands = rig.node.create_publisher(Twist, "a/cmd_vel", 10)
    process, poses, _ = simulator(rig, speed=10, flight="commanded")
    start = position_in(poses[-1])

    def send(*command):
        return lambda: commands.publish(drones.twist(np.array(command, float)))

    rig.wait_for(lambda: position_in(poses[-1])[1] > start[1], meanwhile=send(1000, 0, -1000, 0))
    rig.wait_for(lambda: "not finite" in process.output, meanwhile=send(math.nan, 0, 0, 0))
    poses.clear()
    rig.wait_for(lambda: len(poses) > 1)
    np.testing.assert_allclose(
        position_in(poses[1]) - position_in(poses[0]), [0, 3, -0.6], atol=1e-9
    )


@pytest.mark.parametrize(
    ("kind", "topic"), [(VarianceMap, "adaptive_estimator/variance"), (PoseStamped, "a/goal")]
)
def test_it_slows_to_real_time_for_an_estimator_or_a_planner_that_lags(rig, kind, topic):
    answers = rig.node.create_publisher(kind, topic, 10)
    rig.node.create_publisher(Twist, "a/cmd_vel", 10)
    _, poses, _ = simulator(rig, speed=20, flight="commanded")
    arrivals = []
    rig.node.create_subscription(PoseStamped, "a/pose", lambda _: arrivals.append(time.time()), 100)

    def send(lag):
        return lambda: answers.publish(kind(header=messages.header(time_of(poses[-1]) + lag)))

    def steps_per_second():
        return 5 / (arrivals[-1] - arrivals[-6]) if len(arrivals) > 5 else math.nan

    rig.wait_for(lambda: steps_per_second() < 5.5, meanwhile=send(-60))
    rig.wait_for(lambda: steps_per_second() > 30, meanwhile=send(0))


def test_the_truth_has_the_estimators_cells_with_twelve_drones_and_a_wrong_wind(rig):
    changes = {"robots": [f"d{n}" for n in range(12)], "use_sim_time": True}
    changes |= {"model.wind": [7.0, 0.0], "grid.follow": "wind", "memory.max_locations": 30}
    changes["sim"] = {"speed": 10.0, "wait": 60.0, "wind": [3.0, 5.0], "pose_rate": 1.0}
    grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    truths = rig.listen(FieldGrid, "simulator/truth", LATCHED)
    for executable in "adaptive_estimator", "simulator":
        rig.start(executable, small(changes).nested())

    def pairs():
        by_time = {time_of(grid): grid for grid in grids if time_of(grid) > 5}
        return [(by_time[time_of(each)], each) for each in truths if time_of(each) in by_time]

    rig.wait_for(lambda: len(pairs()) >= 12)
    field = named_field(small(changes))
    for estimate, truth in pairs():
        assert truth.grid == estimate.grid
        actual = field.at(field_map(truth, 2).points, time_of(truth))
        np.testing.assert_allclose(truth.mean, actual, atol=1e-5)


def test_the_estimator_maps_the_simulated_field_with_the_released_file(rig):
    changes = {"use_sim_time": True, "sim": {"speed": 20.0, "duration": 0.0, "wait": 60.0}}
    changes["grid"] = {"rate": 0.2}
    grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    truths = rig.listen(FieldGrid, "simulator/truth", LATCHED)
    for executable in "adaptive_estimator", "simulator":
        rig.start(executable, changes, [ROOT / "test" / "mission" / "data" / "adaptive_v1.yaml"])
    # The simulator flies on, since this listener may be matched late.
    rig.wait_for(lambda: truths)
    grid = rig.wait_for(
        lambda: grids and time_of(grids[-1]) > max(75, time_of(truths[0])) and grids[-1]
    )
    rig.wait_for(lambda: time_of(truths[-1]) >= time_of(grid))
    truth = min(truths, key=lambda each: abs(time_of(each) - time_of(grid)))
    score = Score.of(field_map(grid, 2), field_map(truth, 2), None)
    assert score.error < 0.75
    assert 0.9 < score.coverage < 0.99


@pytest.mark.parametrize(
    ("executable", "changes", "cause"),
    [
        ("simulator", {"sim.speed": 2}, "without use_sim_time"),
        ("simulator", {"sim.field": "file", "sim.file": "absent.nc"}, "absent.nc: No such file"),
        ("planner", {"planner.mode": "edge"}, "needs `threshold`"),
        ("follower", {"follower.min_speed": 20}, "above follower.max_speed"),
        ("planner", {"planner.fence.file": "absent.plan"}, "absent.plan, but it cannot be read"),
    ],
)
def test_bad_parameters_are_refused_in_one_line(rig, executable, changes, cause):
    process = rig.start(executable, small(changes).nested())
    assert process.wait() == 1
    (line,) = process.output.splitlines()
    assert cause in line
