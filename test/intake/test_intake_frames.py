import math

import pytest
from sensor_msgs.msg import NavSatStatus

from support.mapping import Mapping
from support.messages import fix, odometry, pose, pose_with_covariance, reading

SPACE = {"model.space.length_scale": [30, 30, 30], "grid.origin": None, "grid.size": None}


def place_of(message, **pose_settings):
    flight = Mapping(inputs={"pose": pose_settings}, **SPACE)
    flight.send("pose", message)
    flight.send("measurement", reading(1000, 20))
    return flight.places[0]


@pytest.mark.parametrize(
    ("kind", "make"),
    [
        ("PoseStamped", pose),
        ("PoseWithCovarianceStamped", pose_with_covariance),
        ("Odometry", odometry),
    ],
)
def test_axes_and_offset_bring_every_pose_type_into_the_map(kind, make):
    message = make(1000, (100, 20, -50))
    assert place_of(message, type=kind) == (100, 20, -50)
    assert place_of(message, type=kind, axes="ned") == (20, 100, 50)
    assert place_of(message, type=kind, axes="ned", offset=[1, 2]) == (21, 102, 50)


@pytest.mark.parametrize("frame", ["", "map", "/map"])
def test_an_empty_frame_is_the_map(frame):
    assert place_of(pose(1000, (1, 2, 3), frame)) == (1, 2, 3)


def test_another_frame_is_refused_by_name_until_its_origin_is_given():
    message = pose(1000, (1, 2, 3), "a/odom")
    flight = Mapping()
    flight.send("pose", message)
    assert flight.rejected(stream="poses") == {"wrong_frame": 1}
    assert flight.warned("a/pose", "'a/odom'", "inputs.pose.offset")
    assert place_of(message, frame="{robot}/odom", offset=[10, 20, 30]) == (11, 22, 33)


def test_the_first_real_fix_is_the_datum_of_the_whole_fleet():
    flight = Mapping(robots=["a", "b"], inputs={"pose": {"type": "NavSatFix"}}, **SPACE)
    searching = fix(997, 12, 34, status=NavSatStatus.STATUS_NO_FIX)
    flight.send("pose", searching, fix(998, 0, 0), fix(999, math.nan, 5), fix(1000, 45, 5, 200))
    flight.send("pose", fix(1000, 45.001, 5.001, 230), robot="b")
    for robot in "ab":
        flight.send("measurement", reading(1000, 20), robot=robot)
    # At 45°, a degree is 78,847 m east and 111,132 m north.
    assert flight.places == [(0, 0, 0), pytest.approx((78.847, 111.132, 30), abs=0.01)]
    assert flight.rejected(stream="poses") == {"no_fix": 2, "bad_position": 1}
    assert flight.warned("datum", "[45.0, 5.0, 200.0]")


def test_a_given_datum_holds_and_a_flat_map_needs_no_altitude():
    flight = Mapping(datum=[45, 5], inputs={"pose": {"type": "NavSatFix"}})
    flight.send("pose", fix(1000, 45.001, 5, math.nan))
    flight.send("measurement", reading(1000, 20))
    assert flight.places == [pytest.approx((0, 111.132), abs=0.01)]


def test_a_datum_off_the_earth_is_refused():
    with pytest.raises(ValueError, match=r"datum is \[120.0, 5.0\].*±90"):
        Mapping(datum=[120, 5])
