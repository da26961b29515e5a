"""The map's check of itself."""

from dataclasses import replace

import numpy as np
import pytest

from kfgp_ros.core import ConstantTime, FieldEstimator, Matern32Space, Matern32Time, Memory, Model
from kfgp_ros.core.mapper import InnovationMonitor
from kfgp_ros.core.maps.doubts import _straight_legs, doubts
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.map_check import MapCheck
from support import lanes

STILL = Model(Matern32Space([70, 70]), ConstantTime(), mean=50, variance=100, noise_variance=0.3)
SURVEY = lanes.surveyed(lanes.terrain()).samples


def found(model, samples, memory=None):
    estimator = FieldEstimator(model, memory)
    estimator.feed(samples)
    return " ".join(doubts(estimator, samples))


def test_a_sound_map_raises_no_doubt():
    assert not found(STILL, SURVEY)


def test_a_slow_sensor_is_undone_before_the_map_is_judged():
    slow = lanes.surveyed(lanes.terrain(), response=15, delay=4, noise=0.05).samples
    assert not found(replace(STILL, response_time=15, delay=4, noise_variance=0.01), slow)


def test_a_field_that_is_known_to_change_may_differ_from_old_readings():
    ground = lanes.terrain()
    turning = lanes.surveyed(
        lambda places, times: 50 + (ground(places, 0) - 50) * np.cos(times / 200),
        lanes.lanes(count=5, laps=2),
    ).samples
    assert not found(replace(STILL, time=Matern32Time(300)), turning)
    assert "contradicts" in found(STILL, turning)


def test_a_lost_hot_spot_is_named():
    survey = lanes.surveyed(lanes.hot_spots(width=0.03)).samples
    text = found(replace(STILL, space=Matern32Space([900, 900]), mean=2, variance=1), survey)
    assert "contradicts" in text
    assert f"they show {survey.values.max():.4g}" in text


def test_lanes_that_disagree_are_predicted_worse_than_by_their_mean():
    values = 50 + 10 * (-1.0) ** np.round(SURVEY.positions[:, 1] / 30 - 0.5)
    text = found(STILL, replace(SURVEY, values=values), Memory(max_locations=100))
    assert "held-out legs" in text


def test_a_live_map_is_checked_as_it_grows_but_not_at_every_report():
    check, estimator = MapCheck(), FieldEstimator(STILL, Memory(max_locations=100))
    estimator.keep_history()
    estimator.feed(SURVEY[:200])
    assert not check(estimator, now=0)
    estimator.feed(replace(SURVEY[:200], times=SURVEY.times[200:400], values=np.zeros(200)))
    assert not check(estimator, now=1)
    assert "contradicts" in check(estimator, now=11)[0]


def test_whole_lanes_are_held_out():
    lengths = sorted(map(len, _straight_legs(SURVEY)))
    assert len(lengths) < 20
    assert lengths[-10] >= 55


@pytest.mark.parametrize("values", [np.zeros(80), np.arange(80.0) % 2])
def test_a_hover_has_no_legs_to_judge(values):
    assert not found(STILL, Samples.of(np.zeros((80, 2)), np.arange(80), values))


def test_a_learning_model_is_doubted_for_a_lasting_surprise_alone():
    monitor = InnovationMonitor(is_learning=True)
    monitor.add(5000, 16)
    assert not monitor.verdict
    for _ in range(5):
        monitor.add(16 * 9, 16)
    assert "surprise" in monitor.verdict
