"""The release's executables and parameter file. The other tests here use its topics."""

import os
from pathlib import Path

import numpy as np
import yaml
from ament_index_python.packages import get_package_prefix

from kfgp_ros.core import Grid
from kfgp_ros.nodes.conversions import grid_of
from support.dense_gp import DenseGP
from support.estimator_node import EstimatorNode
from support.messages import placed

RELEASED = Path(__file__).parent / "estimator" / "data" / "released_adaptive.yaml"
EXECUTABLES = (
    "adaptive_estimator",
    "field_sensor",
    "follower",
    "log_player",
    "planner",
    "simulator",
)


def test_the_executables_are_installed():
    prefix = Path(get_package_prefix("kfgp_ros"))
    for path in (prefix / "bin/kfgp", *(prefix / "lib/kfgp_ros" / name for name in EXECUTABLES)):
        assert os.access(path, os.X_OK), path


def test_the_released_file_keeps_its_model_and_its_grid(rig):
    node, random = EstimatorNode(rig, files=[RELEASED]), np.random.default_rng(0)
    places, times = random.uniform(0, 600, (60, 2)), np.full(60, 1000.0)
    values = 2 + np.sin(places[:, 0] / 100)  # a learner would leave the model's mean at once
    node.send(*map(placed, times, places, values))
    node.wait_for_counts(samples_used=60, tiles=1)
    field, grid = node.next_grid(), Grid([0, 0], [600, 600], 10)
    assert grid_of(field.grid, 2) == grid
    model = yaml.safe_load(RELEASED.read_text())["/**"]["ros__parameters"]["model"]
    exact = DenseGP(model).fit(places, times, values).predict(grid.points, 1000.0)
    np.testing.assert_allclose([field.mean, field.variance], exact, atol=1e-3)
    assert not rig.status("model")
    assert not rig.status("fleet")
