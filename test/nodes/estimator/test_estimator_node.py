import signal
import time

import numpy as np
import pytest

from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import FieldGrid, PointMeasurement
from kfgp_ros.parameters.limits import MAX_GRID_CELLS
from support.dense_gp import DenseGP
from support.estimator_node import CELLS, MODEL, EstimatorNode
from support.messages import placed, pose, reading
from support.ros import LATCHED


def test_best_effort_readings_placed_by_interpolated_poses_give_the_dense_gp(rig):
    node = EstimatorNode(rig, robots=["a"], memory={"novelty": 0}, quantity="$heat", unit="°C")
    poses = node.best_effort_publisher("a/pose", ("a", "poses"), pose(0, (0, 0)))
    sensor = node.best_effort_publisher("a/measurement", ("a", "samples"), reading(0, 0))
    times = 980.25 + np.arange(19)
    values = 20 + np.sin(times / 3)
    for when, value in zip(times, values, strict=True):
        sensor.publish(reading(when, value))
    for when in range(980, 1000):
        poses.publish(pose(when, (5 * (when - 980), 2 * (when - 980))))
    node.wait_for_counts("a", samples_used=19, poses_used=20)

    grid = node.next_grid()
    exact = DenseGP(MODEL).fit(np.outer(times - 980, [5, 2]), times, values)
    mean, variance = exact.predict(CELLS, 1000.0)
    assert (grid.grid.nx, grid.grid.ny, grid.grid.nz) == (10, 6, 1)
    assert (grid.header.frame_id, grid.quantity, grid.unit) == ("map", "$heat", "°C")
    np.testing.assert_allclose(grid.mean, mean, atol=2e-4)
    np.testing.assert_allclose(grid.variance, variance, atol=4e-4)
    np.testing.assert_allclose(node.query(CELLS, 1030.0), exact.predict(CELLS, 1030.0), atol=1e-5)


def test_defaults_alone_map_on_the_wall_clock_until_ctrl_c(rig):
    process = rig.start("adaptive_estimator")
    grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    first = rig.wait_for(lambda: grids)[0]
    assert set(first.mean) == {0.0}
    assert set(first.variance) == {1.0}

    probe = rig.publisher(PointMeasurement, "measurements")
    probe.publish(placed(time.time(), (5, 5), 1.5))
    rig.wait_for(lambda: max(grids[-1].mean) > 1.4)
    assert seconds(grids[-1].header.stamp) == pytest.approx(time.time(), abs=30)

    assert process.stop(signal.SIGINT) == 0
    assert len(process.output.splitlines()) == 1


def test_it_ends_quietly_under_traffic(rig):
    node = EstimatorNode(rig)
    node.send(*(placed(999, (step, 0), 20) for step in range(100)))
    before = node.process.output
    assert node.process.stop(signal.SIGTERM) == 0
    assert node.process.output == before


def test_a_parameter_file_in_a_legacy_code_page_is_refused_with_the_cure(rig):
    path = rig.folder / "legacy.yaml"
    path.write_text("/**:\n  ros__parameters:\n    unit: °C\n", encoding="cp1252")
    process = rig.start("adaptive_estimator", files=[path])
    assert process.wait() == 1
    assert "saved as UTF-8" in process.output


def test_bad_parameters_are_refused_in_one_line(rig):
    refusals = [
        ({"model": {"variance": -1.0}}, ["model.variance is -1.0", "from 1e-100"]),
        ({"memory": {"max_location": 5}}, ["did you mean memory.max_locations?"]),
        ({"grid": {"resolution": 0.01}}, ["grid.resolution 0.01", f"limit is {MAX_GRID_CELLS}"]),
        ({"model": {"wind": [9, 0.5]}}, ["write [9.0, 0.5]"]),
        ({"checkpoint": {"path": "no/such/folder.npz"}}, ["no/such/folder.npz", "writable"]),
        (
            {"robots": ["a"], "inputs": {"measurement": {"type": "no_msgs/Gas", "field": "ppm"}}},
            ["no_msgs/msg/Gas", "not installed"],
        ),
    ]
    processes = [rig.start("adaptive_estimator", parameters) for parameters, _ in refusals]
    for process, (_, words) in zip(processes, refusals, strict=True):
        assert process.wait() == 1
        last_line = process.output.splitlines()[-1]
        assert last_line.startswith("adaptive_estimator: ")
        assert all(word in last_line for word in words), process.output
