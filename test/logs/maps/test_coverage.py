"""Which tracks call for a volume, a plane or a profile."""

import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.maps.placement.covering import covering, flattened, share_inside
from kfgp_ros.logs.layers import fills_a_volume, is_sounding
from kfgp_ros.logs.log import Log
from kfgp_ros.parameters import Parameters

RANDOM = np.random.default_rng(0)
X, Y, U = RANDOM.uniform(size=(3, 3000))
WOBBLE = RANDOM.normal(0, 3, 3000)


@pytest.mark.parametrize(
    ("columns", "is_gps", "kind"),
    [
        ((100 * X, 100 * Y, 240 + WOBBLE), True, "plane"),
        ((5000 * X, 5000 * Y, 200 * X + WOBBLE), True, "plane"),  # a car in the hills
        ((300 * X * (U > 0.1), 300 * Y * (U > 0.1), np.minimum(800 * U, 80)), True, "plane"),
        ((700 * X, 700 * Y, 30 * np.ceil(3 * U)), True, "volume"),
        ((1e5 * X, 1e5 * Y, 3000 * U), True, "volume"),
        ((4 * X, 4 * Y, 2 * U), False, "volume"),
        ((X, Y, 900 * U), True, "profile"),
        ((0 * X, 0 * Y, 0 * U), False, "plane"),
    ],
)
def test_heights_count_only_where_they_differ_over_one_place(columns, is_gps, kind):
    datum, zeros = Datum(47, 8) if is_gps else None, np.zeros(3000, int)
    log = Log(np.column_stack(columns), zeros, zeros, zeros, zeros, ("a",), datum)
    assert ("profile" if is_sounding(log) else "volume" if fills_a_volume(log) else "plane") == kind


def test_a_wide_volume_has_a_layer_and_its_picture_at_the_height_that_was_flown():
    heights = np.tile([430.0, 430.0, 430.0, 5200.0], 10)
    positions = np.column_stack([np.linspace(0, [5e5, 4e5], 40), heights])
    grid = covering(positions, Parameters({"model.space.length_scale": [1e5, 1e5, 800]}))
    assert grid.resolution > 800
    assert np.abs(grid.axes[2] - 430).min() < 1e-6
    assert share_inside(positions, grid) == 1
    assert flattened(grid, positions).axes[2].tolist() == [430]
