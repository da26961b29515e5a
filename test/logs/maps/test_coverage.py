"""Which tracks call for a volume, a plane or a profile."""

import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps.coverage import fills_a_volume, is_sounding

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
