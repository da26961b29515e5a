import math

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped, TwistWithCovarianceStamped, Vector3
from sensor_msgs.msg import Range, Temperature
from std_msgs.msg import Float32MultiArray

from kfgp_ros.intake.topics import input_topics
from support.dense_gp import DenseGP
from support.estimator_node import MODEL
from support.mapping import Mapping, labelled
from support.messages import header, placed, reading, wind


def sensing(message, **measurement):
    flight = Mapping(inputs={"measurement": measurement})
    flight.fly(range(995, 1001))
    flight.send("measurement", message)
    return flight


def test_delay_moves_a_reading_back_along_the_track():
    (sample,) = sensing(reading(1000, 21), delay=2.5).used
    assert (sample.time, sample.position) == (997.5, (-2.5, 0))


def test_calibration_scales_the_value_and_its_variance():
    fahrenheit = Temperature(header=header(1000), temperature=68.0, variance=0.81)
    settings = {"type": "Temperature", "scale": 5 / 9, "offset": -160 / 9}
    (sample,) = sensing(fahrenheit, **settings).used
    assert (sample.value, sample.variance) == pytest.approx((20, 0.25))
    assert sensing(fahrenheit, **settings, noise_variance=3).used[0].variance == 3


@pytest.mark.parametrize("distance", [0.1, 41.0, math.inf])
def test_a_range_outside_its_sensors_limits_is_no_reading(distance):
    message = Range(header=header(1000), range=distance, min_range=0.2, max_range=40.0)
    assert sensing(message, type="Range").rejected() == {"bad_value": 1}


def test_a_list_that_is_too_short_is_counted():
    settings = {"type": "std_msgs/Float32MultiArray", "field": "data[1]"}
    assert sensing(Float32MultiArray(data=[1.0, 21.0]), **settings).values == [21]
    flight = sensing(Float32MultiArray(data=[21.0]), **settings)
    assert flight.rejected() == {"unreadable": 1}
    assert flight.warned("data[1]", "inputs.measurement.field")


@pytest.mark.parametrize("field", ["temprature", "header", "header.frame_id", "temperature[0]"])
def test_a_field_that_can_never_hold_a_number_is_refused_at_the_start(field):
    inputs = {"measurement": {"type": "Temperature", "field": field}}
    parameters = Mapping(inputs=inputs).pipeline.parameters
    with pytest.raises(ValueError, match="not a number in sensor_msgs/msg/Temperature"):
        input_topics(parameters)[-1].check_readable(Temperature(), parameters)


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({"inputs.measurement.type": "std_msgs/Header"}, "field must say"),
        ({"robots": ["a", "a"]}, "robots names a 2 times"),
        ({"robots": ["a", "b"], "inputs.measurement.topic": "heat"}, "heat for 2 robots"),
    ],
)
def test_conflicting_inputs_are_refused(parameters, reason):
    with pytest.raises(ValueError, match=reason):
        Mapping(**parameters)


def test_every_wind_type_is_read():
    velocity = Vector3(x=3.0, y=-1.0, z=math.nan)
    twist, uncertain = TwistStamped(), TwistWithCovarianceStamped()
    twist.header = uncertain.header = header(1000)
    twist.twist.linear = uncertain.twist.twist.linear = velocity
    for message in (velocity, wind(1000, 3, -1), twist, uncertain):
        flight = Mapping(wind={"topic": "wind", "type": type(message).__name__})
        flight.send("wind", message)
        assert flight.pipeline.estimator.wind.tolist() == [3, -1]


def test_bad_wind_leaves_the_wind_as_it_was():
    flight = Mapping(wind={"topic": "wind"})
    bad = [wind(1000, math.nan, 0), wind(1000, 0, math.inf), wind(1000, 9, 9, "base_link")]
    flight.send("wind", wind(1000, 3, -1), *bad, wind(90000, 9, 9))
    assert flight.pipeline.estimator.wind.tolist() == [3, -1]
    causes = {"bad_value": 2, "wrong_frame": 1, "future_stamp": 1}
    assert labelled(flight.pipeline.ledger.wind) == causes


def test_a_changing_wind_gives_the_dense_gp_in_the_drifting_frame():
    random = np.random.default_rng(0)
    times, places = 1000.5 + np.arange(30), random.uniform(0, 100, (30, 2))
    winds, values = random.normal(2, 2, (30, 2)), random.normal(20, 0.3, 30)
    flight = Mapping(wind={"topic": "wind"}, memory={"novelty": 0})
    for time, place, value, speeds in zip(times, places, values, winds, strict=True):
        flight.add("wind", wind(time - 0.5, *speeds))
        flight.wait(1)
        flight.add("placed", placed(time, place, value))
    flight.pipeline.finish()

    travelled = np.vstack([[0, 0], np.cumsum(winds, axis=0)]).T
    exact = DenseGP(
        MODEL,
        drift=lambda at: np.column_stack([np.interp(at, range(1000, 1031), s) for s in travelled]),
    ).fit(places, times, values)
    estimate = flight.pipeline.estimator.predict(places, 1030)
    np.testing.assert_allclose(estimate, exact.predict(places, 1030), atol=1e-5)
