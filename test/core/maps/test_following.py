import numpy as np
import pytest

from kfgp_ros.core import Grid
from kfgp_ros.core.maps.placement.following import followed

DRIFT = np.array([94.0, -26.0, 12.0])
ROBOTS = np.array([[500.0, 0, 900], [510, 10, 900], [700, 200, 900]])


@pytest.mark.parametrize(
    ("follow", "height", "robots", "origin"),
    [
        ("none", 40, ROBOTS, (1, 2, 3)),
        ("wind", 40, ROBOTS, (91, -28, 13)),
        ("wind", 0, ROBOTS, (91, -28, 3)),
        ("robots", 40, ROBOTS, (551, 72, 3)),
        ("robots", 40, np.empty(0), (1, 2, 3)),
    ],
)
def test_the_grid_moves_by_whole_cells(follow, height, robots, origin):
    size = [100, 60, height]
    assert followed(Grid([1, 2, 3], size, 10), follow, DRIFT, robots) == Grid(origin, size, 10)


def test_a_line_follows_too():
    assert followed(Grid([0], [10], 1), "robots", DRIFT[:1], np.array([[50.0]])).origin == (45,)
