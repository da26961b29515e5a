import re

import numpy as np
import pytest

from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.mission.gazebo_window import cloud_markers


def upward_triangles(markers):
    """Their areas, and their corners in the world as (n, 3, 3)."""
    vectors = re.findall(r"\{x:(\S+) y:(\S+) z:(\S+?)\}", markers.split("marker{")[1])
    middle, *points = np.array(vectors, dtype=float)
    corners = (middle + points).reshape(-1, 3, 3)
    areas = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] / 2
    return areas[areas > 0], corners[areas > 0]


@pytest.mark.parametrize("size", [[70], [70, 40], [70, 40, 0], [70, 40, 30]])
def test_the_triangles_cover_just_the_cells_above_the_threshold(size):
    grid = Grid([5e6, -20, 700][: len(size)], size, 10)
    values = np.random.default_rng(0).random(grid.cell_count)
    areas, corners = upward_triangles(cloud_markers(FieldMap.exact(grid, 0, values), 0.6, 50))
    assert areas.sum() == pytest.approx(100 * np.sum(values > 0.6))
    centres = np.hstack([grid.points, np.tile([0, 0, 50][len(size) :], (len(values), 1))])[:, None]
    covered = (centres >= corners.min(axis=1)) & (centres <= corners.max(axis=1))
    np.testing.assert_array_equal(covered.all(axis=2).any(axis=1), values > 0.6)


def test_a_large_ragged_cloud_is_thinned_to_fit_on_a_command_line():
    grid = Grid([0, 0, 0], [123.4, 123.4, 30], 1.234)
    values = np.random.default_rng(0).random(grid.cell_count)
    markers = cloud_markers(FieldMap.exact(grid, 0, values), None, 0)
    assert 30_000 < len(markers) < 128 * 1024


def test_a_clear_sky_still_sends_points_to_replace_the_last_cloud():
    grid = Grid([0, 0], [50, 50], 10)
    markers = cloud_markers(FieldMap.exact(grid, 0, np.zeros(25)), 0.5, 0)
    assert "point" in markers.split("marker{")[1]
    assert not len(upward_triangles(markers)[0])
