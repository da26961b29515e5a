import numpy as np
import pytest

from kfgp_ros.mission.loop import fly
from support.missions import cloud, least_distance, positions_of, small

QUICK = {"memory.max_locations": 100, "grid.rate": 0.25, "sim.pose_rate": 2, "sim.sample_rate": 1}


def test_the_edge_planner_outlines_the_cloud_better_than_a_sweep():
    parameters = cloud({**QUICK, "sim.duration": 180, "sim.cloud.base": [50, -50, 700]})
    planned, swept = (
        fly(parameters.changed({"sim.flight": flight}), 0.1).score(2e-4)
        for flight in ("commanded", "lawnmower")
    )
    assert planned.overlap > max(0.6, swept.overlap + 0.1)


def test_the_variance_planner_leaves_less_doubt_than_a_random_walk():
    parameters = small({**QUICK, "sim.duration": 150})
    planned, walked = (
        fly(parameters.changed({"sim.flight": flight}), 0.1).frames[5:]
        for flight in ("commanded", "random_walk")
    )
    doubts = [np.mean([each.estimate.variance for each in run]) for run in (planned, walked)]
    assert doubts[0] < 0.85 * doubts[1]


def test_a_drifting_cloud_is_lost_without_the_wind_model():
    parameters = cloud({**QUICK, "sim.duration": 150, "sim.flight": "lawnmower"})
    calm = parameters.changed({"model.wind": [0, 0, 0], "sim.wind": parameters["model.wind"]})
    assert fly(parameters, 0.1).score(2e-4).overlap > 2 * fly(calm, 0.1).score(2e-4).overlap


@pytest.mark.parametrize("wind", [[0, 0], [9, 3], [25, 0]], ids=str)
def test_crowded_drones_keep_flying_apart_and_inside_the_fence(wind):
    fence = {"lower": [60, 30], "upper": [340, 270]}
    changes = {"robots": list("abcde"), "planner.fence": fence, "model.wind": wind}
    parameters = small({**QUICK, **changes, "sim.flight": "commanded", "sim.duration": 60})
    positions = positions_of(fly(parameters, 0.01))
    assert least_distance(positions) >= 30
    assert (positions[..., :2] >= fence["lower"]).all()
    assert (positions[..., :2] <= fence["upper"]).all()
    assert np.linalg.norm(np.diff(positions, axis=1), axis=2).sum(axis=1).min() > 200


@pytest.mark.parametrize("flight", ["commanded", "lawnmower", "random_walk"])
@pytest.mark.parametrize("size", [[400], [200, 200, 80], [300, 0, 80]], ids=str)
def test_lines_volumes_and_upright_slices_are_mapped(size, flight):
    grid = {"origin": [0] * len(size), "size": size}
    changes = {"model.space.length_scale": [40] * len(size), "grid": grid, "sim.flight": flight}
    first, *_, last = fly(small({**QUICK, **changes, "sim.duration": 40}), 0.05).frames
    assert last.estimate.variance.mean() < 0.75 * first.estimate.variance.mean()


def test_a_recorded_mission_needs_an_end():
    with pytest.raises(ValueError, match=r"sim\.duration is 0"):
        fly(small(), 1)
