"""Grids that follow the samples, or a learned model."""

import numpy as np
import pytest

from kfgp_ros.core import Grid
from kfgp_ros.core.mapper import Mapper
from kfgp_ros.core.maps.grid import MOST_CHOSEN_CELLS
from kfgp_ros.core.maps.placement.following import Tracks
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters

FOLLOWING = Parameters({"grid.follow": "tracks"})


def holds(grid, positions):
    offsets, size = np.asarray(positions) - grid.origin, np.array(grid.size)
    return (((offsets >= 0) & (offsets <= size)) | (size == 0)).all(axis=1)


def covering(positions, scales, faded_before=-np.inf, **grid):
    tracks = Tracks()
    for time, position in enumerate(np.asarray(positions, dtype=float)):
        tracks.add(position[None], time)
    return tracks.grid(FOLLOWING.changed({"grid": grid}), scales, faded_before)


@pytest.mark.parametrize("seed", range(24))
def test_any_survey_is_covered_with_bounded_cells_and_little_waste(seed):
    random, axes = np.random.default_rng(seed), 1 + seed % 3
    side, scale = 10 ** random.uniform(-1, 5, 2)
    positions = random.uniform(-5e6, 5e6, axes) + random.uniform(0, side, (150, axes))
    grid = covering(positions, [scale] * axes)
    assert holds(grid, positions).all()
    assert 16 <= grid.cell_count <= MOST_CHOSEN_CELLS
    assert max(grid.size) < 2.5 * side + scale / 2


def test_cells_follow_the_scale_and_keep_their_places_as_the_grid_grows():
    small = covering([[0, 0], [500, 300]], [40, 40])
    large = covering([[0, 0], [500, 300], [-333, 777]], [40, 40])
    assert small.resolution == large.resolution == 10
    assert set(small.axes[0]) < set(large.axes[0])
    assert covering([[0, 0], [500, 300]], [20, 20]).resolution == 5


def test_at_its_bound_the_grid_leaves_only_what_has_faded():
    line = np.arange(2000)[:, None] * [10.0, 10.0]
    moving = covering(line, [40, 40], faded_before=1900)
    assert moving.resolution == 10
    assert holds(moving, line[1900:]).all()
    assert not holds(moving, line[:1700]).any()

    lasting = covering(line, [40, 40])
    assert holds(lasting, line).all()
    assert lasting.cell_count <= MOST_CHOSEN_CELLS


def test_level_flight_is_a_slice_and_a_climb_is_a_volume():
    level = covering([[0, 0, 799], [300, 300, 801]], [40, 40, 40])
    assert (level.origin[2], level.size[2]) == (800, 0)
    climb = [[0, 0, 700], [300, 300, 900]]
    assert covering(climb, [40, 40, 40]).counts[2] > 10
    chosen = covering(climb, [40, 40, 40], origin=[0, 0, 750], size=[1, 1, 0], resolution=7)
    assert (chosen.origin[2], chosen.size[2], chosen.resolution) == (750, 0, 7)


def test_a_mapper_covers_its_samples_those_of_a_checkpoint_and_none_after_a_reset():
    positions = np.array([[5e5, 4e6], [5e5 + 200, 4e6 - 90]])
    mapper = Mapper(FOLLOWING)
    mapper.feed(Samples.of(positions, [0, 1], [1.0, 0.5]))
    assert holds(mapper.map_at(1).grid, positions).all()

    resumed = Mapper(FOLLOWING, estimator=mapper.estimator)
    resumed.feed(Samples.of(positions[:1] + 500, [2], [0.0]))
    assert holds(resumed.grid_at(2), [*positions, positions[0] + 500]).all()

    mapper.reset()
    assert mapper.grid_at(1) == Grid.from_parameters(FOLLOWING)


def test_the_default_grid_follows_the_dimension_and_the_learned_scales():
    learning = Parameters({"model": {"learn": True, "dimension": 3}})
    assert Grid.from_parameters(learning).counts == (60, 60, 1)
    assert Grid.from_parameters(learning, [2100, 1900, 800]).size == (30000, 30000, 0)
    assert Grid.from_parameters(learning, [2000, 2000, 1]).cell_count <= MOST_CHOSEN_CELLS
    wide = learning.changed({"grid.size": [1e5, 1e5, 0]})
    assert 10_000 < Grid.from_parameters(wide).cell_count <= MOST_CHOSEN_CELLS


def test_the_grid_of_a_learning_mapper_takes_on_the_scale_of_the_field():
    random = np.random.default_rng(0)
    positions = random.uniform(0, 3, (300, 2))
    values = 400 + 20 * np.sin(4 * positions[:, 0]) * np.cos(3 * positions[:, 1])
    mapper = Mapper(Parameters({"model.learn": True}))
    for block in Samples.of(positions, np.arange(300) / 5, random.normal(values)).blocks(100):
        mapper.feed(block)
    assert mapper.estimator.is_learned
    assert 0.02 < mapper.grid_at(60).resolution < 0.5
    assert not mapper.innovation.verdict
