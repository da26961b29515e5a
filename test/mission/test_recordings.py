import numpy as np
import pytest
from PIL import Image, ImageSequence

from kfgp_ros.core import Grid
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.mission.loop import fly
from kfgp_ros.mission.recording import Recording, Score
from kfgp_ros.plotting.mission import write_animation, write_picture
from support.missions import cloud, small


def line(values, origin=0, time=0, variance=0):
    grid = Grid([origin], [len(values)], 1)
    return FieldMap(grid, time, np.array(values, float), np.full(len(values), variance))


def test_a_score_counts_the_cells_that_both_grids_have():
    estimate, truth = line([99, 1, 4, 4, 0], variance=1), line([1, 4, 0, 3, 99], origin=1)
    assert Score.of(estimate, truth, threshold=2) == Score(2.5, 0.5, 1 / 3)
    assert np.isnan(Score.of(estimate, truth, threshold=None).overlap)
    with pytest.raises(ValueError, match="share no cell"):
        Score.of(estimate, line([1], origin=50), None)


def test_each_truth_is_paired_with_the_nearest_estimate_at_most():
    estimates = [line([0], time=time) for time in (0, 0, 0.9, 1.3, 3.2, 4, 4, 4)]
    frames = Recording.paired(estimates, [line([0], time=t) for t in (1, 2, 3, 4)], {}).frames
    assert [(each.truth.time, each.estimate.time) for each in frames] == [
        (1, 0.9),
        (3, 3.2),
        (4, 4),
    ]


def test_a_published_band_is_scored_in_place_of_the_mean_and_the_variance():
    estimates, truths = ([line([3, 3], time=time) for time in (1, 2)] for _ in range(2))
    band = np.array([[0, 0], [0, 3], [1, 9]])
    recording = Recording.paired(estimates, truths, {}, {2: band})
    assert [each.truth.time for each in recording.frames] == [2]
    assert recording.score(threshold=2) == Score(0, 0.5, 0.5)


def test_the_picture_shows_the_cloud_where_it_is(tmp_path):
    changes = {"sim.duration": 1, "sim.cloud.base": [250, 250, 750], "robots": ["a"]}
    write_picture(tmp_path / "cloud.png", fly(cloud(changes), 1), cloud())
    with Image.open(tmp_path / "cloud.png") as picture:
        # The first panel's north-east quarter, and its other three.
        red = [picture.getpixel((x, y))[0] for x in (365, 160) for y in (200, 405)]
    assert red[0] > 120
    assert max(red[1:]) < 30


@pytest.mark.parametrize("size", [[200], [200, 100], [100, 100, 60], [200, 0, 60]], ids=str)
def test_any_map_is_animated_and_labels_stay_text(tmp_path, size):
    shape = {"model.space.length_scale": [40] * len(size), "grid.origin": [0] * len(size)}
    labels = {"quantity": r"$\oops{$", "unit": "$", "threshold": 0}
    parameters = small({**shape, **labels, "grid.size": size, "sim.duration": 4})
    write_animation(tmp_path / "map.gif", fly(parameters, 0.5), parameters)
    with Image.open(tmp_path / "map.gif") as animation:
        frames = [frame.convert("RGB").tobytes() for frame in ImageSequence.Iterator(animation)]
    assert len(set(frames)) == 3
