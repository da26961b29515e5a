import numpy as np
import pytest

from kfgp_ros.logs.gridded import read_replay
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.mission.loop import fly
from kfgp_ros.mission.recording import Score
from support.missions import ROOT, cloud, learning_cloud, least_distance, positions_of, small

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


def test_the_variance_planner_is_no_worse_than_a_sweep_where_all_air_is_alike():
    changes = {"sim.duration": 200, "grid.size": [300, 300], "memory.max_locations": 120}
    parameters = small({**QUICK, **changes, "model.wind": [0.5, 0.2]})
    planned, swept = (
        np.mean([each.estimate.variance for each in fly(flight, 0.1).settled])
        for flight in (parameters.changed({"sim.flight": f}) for f in ("commanded", "lawnmower"))
    )
    assert planned < 1.02 * swept


def test_the_shipped_mission_learns_the_wind_and_outlines_the_cloud():
    changes = {"sim.duration": 130, "sim.cloud.base": [0, -100, 700], "memory.max_locations": 150}
    parameters = learning_cloud({**QUICK, **changes})
    frames = fly(parameters, 0.1).frames
    before, last = frames[-6], frames[-1]
    drift = np.subtract(last.estimate.grid.origin, before.estimate.grid.origin) / 50
    assert np.linalg.norm(np.subtract(parameters["model.wind"], parameters["sim.wind"])) > 1.99
    assert np.linalg.norm(drift - parameters["sim.wind"]) < 1
    assert Score.of(last.estimate, last.truth, 2e-4).overlap > 0.6
    assert all(each.truth.grid == each.estimate.grid for each in frames)


@pytest.mark.parametrize(("name", "error"), [("cloud_mission", 8.7288e-05), ("adaptive", 1.0321)])
def test_a_released_parameter_file_gives_the_map_that_it_gave(name, error):
    parameters = read_parameters(ROOT / "test" / "mission" / "data" / f"{name}_v1.yaml")
    changes = {"sim.flight": "lawnmower", "sim.duration": 20, "sim.seed": 2}
    assert fly(parameters.changed(changes), 0.1).score(None).error == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize("size", [[400, 400], [400, 400, 0], [400, 400, 120]], ids=str)
def test_one_frame_of_a_simulated_cloud_is_flown_flat_sliced_and_whole(tmp_path, size):
    axes = {"z": np.arange(440, 900, 40), "y": np.arange(0, 420, 20), "x": np.arange(0, 380, 20)}
    z, y, x = np.meshgrid(*axes.values(), indexing="ij")
    water = np.maximum(6e-4 - 3e-8 * ((x - 200) ** 2 + (y - 220) ** 2 + (z - 680) ** 2), 0)
    np.savez(tmp_path / "cloud.npz", **axes, value=water.astype(np.float32))
    count, wind = len(size), [8.5, 3, 0][: len(size)]
    changes = {
        "sim": {"field": "file", "file": str(tmp_path / "cloud.npz"), "altitude": 680},
        "model": {"wind": wind, "space.length_scale": [80, 80, 60][:count]},
        "grid": {"origin": [0, 0, 680 - size[-1] / 2][:count], "size": size, "resolution": 40},
    }
    parameters = cloud({**QUICK, **changes, "sim.duration": 60})
    last = fly(parameters, 0.02, replay=read_replay(parameters)).frames[-1]
    assert Score.of(last.estimate, last.truth, 2e-4).overlap > 0.5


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
