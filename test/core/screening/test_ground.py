"""Readings from the pad stay out of the map; those of boats, cars and hill flights stay in."""

import copy

import numpy as np
import pytest
from scipy.signal import lfilter

from kfgp_ros.core import ConstantTime, FieldEstimator, Matern32Space, Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.ground import on_ground
from support.pads import SORTIE, flown


@pytest.mark.parametrize("rate", [0.5, 1, 10])
@pytest.mark.parametrize("seed", range(3))
def test_the_pad_is_found_before_a_take_off_and_after_a_landing(rate, seed):
    samples = flown(SORTIE, rate, wobble=0.3, seed=seed)
    found, heights = on_ground(samples), flown(SORTIE, rate, wobble=0).positions[:, 2]
    assert found[heights == 0].mean() > 0.98
    assert not found[heights > 3].any()


def test_a_change_of_battery_and_a_landing_elsewhere_are_found():
    again = [(time + 200, *place) for time, *place in SORTIE[2:5]]
    samples = flown([*SORTIE[:-1], (260, 0, 0, 0), *again, (340, 100, 40, 5), (380, 100, 40, 5)])
    found, times = on_ground(samples), samples.times
    assert found[(times > 172) & (times < 260)].all()
    assert found[times > 340].all()
    assert not found[(times > 265) & (times < 335)].any()


@pytest.mark.parametrize(
    "route",
    [
        [(0, 0, 0, 0), (60, 0, 0, 0), (120, 200, 0, 0), (180, 200, 0, 0)],
        [(0, 0, 0, 0), (60, 0, 0, 0), (90, 200, 0, 60), (120, 400, 0, 0), (180, 400, 0, 0)],
        [(0, 0, 0, 50), (10, 40, 0, 90), (40, 200, 0, 20), (60, 200, 0, 20), (70, 200, 0, 60)],
        [(0, 0, 0, 0), (60, 0, 0, 0), (80, 0, 0, -20), (100, 0, 0, 0), (160, 0, 0, 0)],
        [(0, 0, 0, 0), (60, 0, 0, 0), (60.1, 0, 0, 25), (100, 0, 0, 25), (160, 90, 0, 25)],
    ],
    ids=["a boat", "a car over a hill", "hills and a hover", "a winch", "a fix finds its height"],
)
def test_other_vehicles_keep_their_readings(route):
    assert not on_ground(flown(route, wobble=0.3)).any()


def test_a_wandering_altitude_is_no_take_off():
    for seed in range(30):
        samples = flown([(0, 0, 0, 0), (300, 0, 0, 0), (400, 200, 0, 0)], wobble=0)
        steps = np.random.default_rng(seed).normal(0, 0.4, len(samples))
        samples.positions[:, 2] = lfilter([1], [1, -0.98], steps)
        assert not on_ground(samples).any(), seed


@pytest.mark.parametrize("history", [2000, 100])
def test_a_learning_estimator_takes_the_pad_back(history):
    samples = flown([(0, 0, 0, 0), *((time + 200, *place) for time, *place in SORTIE[1:])])
    model = {"learn": True, "dimension": 3}
    estimator = FieldEstimator.from_parameters({"model": model, "memory": {"history": history}})
    estimator.defer_learning()
    estimator.update(*samples[:250].columns)
    waiting, lesson = copy.copy(estimator), estimator.lesson()
    for block in samples[250:].blocks(7):
        estimator.update(*block.columns)
    estimator.adopt(lesson())
    assert not estimator.learning_report["learned"]
    assert estimator.history.values.max() < 10
    assert estimator.ground_count == pytest.approx(on_ground(samples).sum(), abs=2)
    assert estimator.ground_count + estimator.sample_count == len(samples)
    assert (waiting.ground_count, waiting.sample_count) == (0, 250)


def test_what_is_taken_back_leaves_no_trace():
    samples = flown(SORTIE)
    other = Samples(*flown(SORTIE, seed=1).columns[:4], np.full(len(samples), "kite"))
    model = Model(Matern32Space([30, 30, 30]), ConstantTime(), variance=25)
    whole, spared = FieldEstimator(model), FieldEstimator(model)
    whole.feed(samples[:1])
    assert whole._take_back("hawk", (0, 60)) is None
    whole = FieldEstimator(model)
    whole.keep_history()
    whole.feed(Samples.joined([samples[:100], other[70:100]]))
    spared.feed(Samples.joined([samples[60:100], other[70:100]]))
    assert whole._take_back("hawk", (0, 60)) == (60, 40)
    places = samples.positions[::9]
    np.testing.assert_allclose(whole.predict(places), spared.predict(places), atol=0.02)
