import numpy as np
import pytest

from kfgp_ros.core import Grid
from kfgp_ros.core.maps.field_map import Region, exceedance


@pytest.mark.parametrize("unit", [1, 1e-4])
def test_exceedance_is_the_normal_tail(unit):
    mean, variance = np.array([5, 7, 1.08, 6, 4]), np.array([4, 4, 4, 0, 0])
    probability = exceedance(mean * unit, variance * unit**2, 5 * unit)
    np.testing.assert_allclose(probability, [0.5, 0.8413, 0.025, 1, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("height", "size", "dimension"), [(30, 4 / 3 * np.pi * 10**3, 3), (0, np.pi * 10**2, 2)]
)
def test_a_ball_has_its_centre_and_its_volume_or_area(height, size, dimension):
    centre = np.array([12, 31, 100])
    grid = Grid([0, 10, 100 - height / 2], [40, 50, height], 0.5)
    region = Region.above(-10, grid, -np.linalg.norm(grid.points - centre, axis=1))
    assert region.centre == pytest.approx(centre)
    assert (region.size, region.dimension) == (pytest.approx(size, rel=0.01), dimension)


def test_an_empty_region_has_no_centre():
    region = Region.above(1, Grid([0, 0], [2, 3], 1), np.ones(6))
    assert region.size == 0
    assert np.isnan(region.centre).all()
