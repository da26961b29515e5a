import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum


# From PROJ (pyproj 3.7.2): +proj=cart, then +proj=topocentric, on WGS 84 at height 0.
@pytest.mark.parametrize(
    ("origin", "point", "east_north"),
    [
        ((47.32, 5.04), (47.33, 5.02), (-1511.7289, 1111.9657)),
        ((39.0, -105.5), (41.2, -101.3), (351982.0394, 252342.8314)),
        ((-16.8, 179.99), (-16.9, -179.95), (6392.5274, -11067.7254)),
        ((-89.99, 0.0), (-89.98, 140.0), (1435.9101, -2828.1907)),
    ],
    ids=["town", "state", "antimeridian", "pole"],
)
def test_agrees_with_proj(origin, point, east_north):
    datum = Datum(*origin, altitude=200.0)
    assert datum.to_local(*point, 230.0) == pytest.approx([*east_north, 30.0], abs=1e-4)
    assert datum.to_geodetic(*east_north) == pytest.approx(point, abs=1e-5)


def test_round_trip_anywhere_keeps_shape_and_place():
    rng = np.random.default_rng(0)
    for _ in range(50):
        datum = Datum(rng.uniform(-90, 90), rng.uniform(-180, 180))
        east, north = rng.uniform(-1e6, 1e6, (2, 4, 5))
        local = datum.to_local(*datum.to_geodetic(east, north), 7.0)
        np.testing.assert_allclose(local, np.dstack([east, north, east * 0 + 7]), atol=1e-6)


def test_a_point_beyond_the_rim_has_no_latitude():
    assert np.isnan(Datum(0.0, 0.0).to_geodetic(7e6, 0.0)).all()


@pytest.mark.parametrize(
    ("arguments", "name"),
    [((91, 0), "latitude"), ((0, np.nan), "longitude"), ((0, 0, np.inf), "altitude")],
)
def test_an_impossible_datum_is_refused(arguments, name):
    with pytest.raises(ValueError, match=name):
        Datum(*arguments)
