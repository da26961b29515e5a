import numpy as np
import pytest

from kfgp_ros.core import Grid
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_GRID_CELLS


def test_values_stand_at_cell_centres_with_x_fastest():
    grid = Grid([10, -20, 5], [8, 6, 4], 2)
    assert grid.counts == (4, 3, 2)
    for ix, iy, iz in np.ndindex(4, 3, 2):
        centre = [11 + 2 * ix, -19 + 2 * iy, 6 + 2 * iz]
        assert grid.points[(iz * 3 + iy) * 4 + ix].tolist() == centre


@pytest.mark.parametrize("axis", range(3))
def test_a_size_of_zero_is_one_slice_at_the_origin(axis):
    grid = Grid([7, 7, 7], np.where(np.arange(3) == axis, 0, 4), 2)
    assert (grid.cell_count, grid.edges[axis]) == (4, 0)
    assert set(grid.points[:, axis]) == {7}


@pytest.mark.parametrize(("size", "cells"), [(0.9, 3), (1.0, 4), (0.01, 1), (2.1, 7)])
def test_cells_cover_the_size_and_rounding_adds_none(size, cells):
    assert Grid([0], [size], 0.3).counts == (cells,)


def test_the_default_grid_comes_from_the_length_scales():
    grid = Grid.from_parameters(Parameters({"model.space.length_scale": [40, 20, 8]}))
    assert grid == Grid([-300, -150, 0], [600, 300, 0], 2)


@pytest.mark.parametrize(
    ("origin", "size", "resolution", "reason"),
    [
        ([0, 0], [1e12, 1e12], 1e-9, f"the limit is {MAX_GRID_CELLS}"),
        ([0, 0], [2001, 2000], 1, "4002000 cells"),
        ([0, 0], [5], 1, "as many entries"),
        ([0], [-5], 1, r"grid.size is \[-5\]"),
        ([np.nan], [5], 1, r"grid.origin is \[nan\]"),
        ([0], [5], 0, "grid.resolution is 0"),
        ([0], [5], None, "grid.resolution is missing"),
    ],
)
def test_a_bad_grid_is_refused_by_name(origin, size, resolution, reason):
    with pytest.raises(ValueError, match=reason):
        Grid(origin, size, resolution)


def test_a_grid_must_have_the_models_axes():
    with pytest.raises(ValueError, match=r"grid\.size is .* the 2 axes"):
        Grid.from_parameters(Parameters({"grid.size": [1, 1, 1]}))
