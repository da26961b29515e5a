"""Batches that differ are converted, or refused by name and without harm."""

import math

import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from support.estimator_node import MODEL
from support.sharing import Member, batch

HERE, THERE = [45.0, 5.0, 200.0], [45.001, 5.002, 230.0]
ROAMING = {"follow": "tracks"}


@pytest.mark.parametrize(
    ("changes", "fault", "detail"),
    [
        ({"values": [21.0, math.nan, 21.0]}, "malformed", "values[1] is nan"),
        ({"values": [21.0, 1e40, 21.0]}, "malformed", "values[1] is 1e+40"),
        ({"values": [21.0]}, "malformed", "1 values for 3 times"),
        ({"variances": [0.0, -1.0, 0.0]}, "malformed", "variances[1]"),
        ({"times": [1000.0, math.inf, 1000.0]}, "malformed", "times[1]"),
        ({"positions": [0.0] * 5}, "malformed", "5 positions"),
        ({"positions": [1e300] * 6}, "malformed", "positions[0, 0]"),
        ({"source_indices": [0, 1, 0]}, "malformed", "an index of 1"),
        ({"sources": ["k" * 257]}, "malformed", "longer than 256"),
        ({"dimension": 0}, "malformed", "dimension is 0"),
        ({"datum": [45.0]}, "malformed", "datum has 1"),
        ({"datum": [95.0, 0.0, 0.0]}, "malformed", "latitude"),
        ({"first": 2**64 - 1}, "malformed", "first number"),
        ({"sender": ""}, "malformed", "sender"),
        ({"count": 1025}, "oversized", "1025"),
        ({"quantity": "ozone"}, "wrong_quantity", "'ozone', not ''"),
        ({"unit": "ppb"}, "wrong_unit", "'ppb', not ''"),
        ({"frame": "odom"}, "wrong_frame", "'odom', not 'map'"),
        ({"datum": HERE}, "wrong_datum", "only it has one"),
        ({"dimension": 1, "positions": [0.0] * 3}, "wrong_dimension", "1, not 2"),
        ({"time": 200_100.0}, "future_stamp", "by 94.0 s"),
        ({"time": 1.0}, "too_old", "by 199999 s"),
    ],
)
def test_a_refusal_names_the_cause_and_spoils_nothing(changes, fault, detail):
    ground, message = Member(time=200_000.0, robots=["a"]), batch(**{"time": 200_000.0, **changes})
    ground.hear(message)
    if fault == "future_stamp":
        ground.wait(6)
        ground.hear()
    assert ground.count == 0
    assert ground.status("peer")[f"samples_rejected.{fault}"] == len(message.times)
    assert fault in ground.status("peer")["warning"]
    assert ground.warned(fault, detail), ground.log

    ground.hear(batch(time=200_000.0))
    assert ground.count == 3


def test_a_wild_reading_is_gated():
    ground = Member()
    ground.hear(batch(values=[21.0, 5000.0, 21.0]))
    assert (ground.count, ground.status()["samples_rejected.outlier"]) == (2, 1)


def test_a_batch_that_is_a_little_early_waits_for_the_clock():
    ground = Member()
    ground.hear(batch(time=1002.0))
    assert ground.status()["samples_waiting"] == 3
    ground.wait(2)
    ground.hear()
    assert ground.count == 3


@pytest.mark.parametrize("axes", [2, 3])
def test_another_datum_is_converted_and_a_spare_axis_dropped(axes):
    model = {**MODEL, "space": {"length_scale": [30.0] * axes}}
    ground = Member(datum=HERE, model=model, grid={"origin": None, "size": None, **ROAMING})
    fix = (45.0005, 5.0007, 260.0)
    theirs = Datum(*THERE).to_local(*fix).tolist()
    ground.hear(batch(1, frame="kite/map", datum=THERE, dimension=3, positions=theirs))
    (position,) = ground.pipeline.estimator.history.positions
    np.testing.assert_allclose(position, Datum(*HERE).to_local(*fix)[:axes], atol=1e-6)


@pytest.mark.parametrize("datum", [[], [-45.0, -175.0, 0.0]])
def test_no_datum_or_one_across_the_earth_is_refused(datum):
    ground = Member(datum=HERE)
    ground.hear(batch(datum=datum))
    assert (ground.count, ground.status()["samples_rejected.wrong_datum"]) == (0, 3)


@pytest.mark.parametrize("robots", [[], ["a"]])
def test_an_empty_map_takes_the_first_peers_datum(robots):
    ground = Member(robots=robots, inputs={"pose": {"type": "NavSatFix"}})
    ground.hear(batch(datum=HERE, unit="ppb"), batch(datum=THERE))
    assert ground.pipeline.pairing.frame.datum == Datum(*THERE)
    assert ground.count == 3
