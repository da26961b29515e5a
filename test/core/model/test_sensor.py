"""A slow sensor with a given lag, against a dense GP that passes its covariance through one."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from kfgp_ros.core import ConstantTime, FieldEstimator, Matern52Space, Memory, Model
from kfgp_ros.core.model.sensor import Bins
from kfgp_ros.core.samples import Samples
from support.dense_gp import fit_percent
from support.lanes import lanes, surveyed, terrain
from support.samples import assert_same_map

FIELD = terrain(roughness=2.2)
SURVEY = surveyed(FIELD, lanes(count=6), response=6, delay=2, noise=0.05, jitter=0)
SPACE = Matern52Space([80, 80])
MODEL = Model(SPACE, ConstantTime(), 50, 100, 0.0025, response_time=6, delay=2)


def mapped(samples=SURVEY.samples, model=MODEL, block=256, **memory):
    estimator = FieldEstimator(model, Memory(**memory))
    for part in samples.blocks(block):
        estimator.update(*part.columns)
    return estimator


def test_the_map_is_nearly_that_of_a_dense_gp_behind_a_first_order_sensor():
    samples, fine = SURVEY.samples, np.arange(-40, SURVEY.samples.times[-1], 0.25) + 0.125
    track = np.column_stack([np.interp(fine, samples.times, axis) for axis in samples.positions.T])
    ages = samples.times[:, None] - 2 - fine
    weights = np.where(ages > 0, np.exp(-np.abs(ages) / 6), 0)
    weights /= weights.sum(axis=1, keepdims=True)
    gram = 100 * weights @ SPACE.covariance(track, track) @ weights.T + 0.0025 * np.eye(len(ages))
    cross = 100 * SPACE.covariance(SURVEY.points, track) @ weights.T
    exact = 50 + cross @ np.linalg.solve(gram, samples.values - 50)
    exact_variance = 100 - np.einsum("pn,np->p", cross, np.linalg.solve(gram, cross.T))

    mean, variance = mapped().predict(SURVEY.points)
    assert fit_percent(mean, exact, 50) > 97
    # Undoing takes the amplified noise for independent, which errs on the wide side.
    wider = np.sqrt(variance) - np.sqrt(exact_variance)
    assert wider.min() > -0.05
    assert wider.mean() < 0.1
    instant = mapped(model=replace(MODEL, response_time=0, delay=0))
    assert fit_percent(instant.predict(SURVEY.points)[0], exact, 50) < 80


@pytest.mark.parametrize("seed", range(5))
def test_a_ramp_is_undone_exactly_whatever_the_stamps(seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.5, 1.5, 60))
    response, delay = random.uniform(0.1, 20), random.uniform(0, 3)
    # The field is x, which rises at 2 a second. A settled sensor trails it by its whole lag.
    samples = Samples.of(2 * times, times, 2 * (times - response - delay))
    seen = Bins(samples, random.uniform(0, 3)).undone(response, delay)[8:]
    np.testing.assert_allclose(seen.values, seen.positions[:, 0], atol=1e-9)
    np.testing.assert_allclose(seen.times, seen.values / 2, atol=1e-9)


@pytest.mark.parametrize("block", [1, 7])
def test_the_size_of_the_blocks_does_not_matter(block):
    samples = SURVEY.samples[:150]
    small, whole = mapped(samples, block=block, novelty=0), mapped(samples, novelty=0)
    assert (small.sample_count, small.time) == (150, samples.times[-1])
    assert_same_map(small, whole, SURVEY.points, tolerance=1e-3)


def test_each_source_has_a_chain_of_its_own():
    other = surveyed(FIELD, lanes(count=5, start=1), response=6, delay=2, noise=0.05).samples
    both = Samples.joined([SURVEY.samples, replace(other, sources=np.full(len(other), "other"))])
    assert SURVEY.scores(mapped(both.in_order(), block=9))[0] < SURVEY.scores(mapped())[0] < 0.1


@pytest.mark.parametrize("tiles", [1, 50])
def test_a_resumed_run_equals_an_unbroken_one(tiles, tmp_path):
    unbroken = mapped(SURVEY.samples[:201], max_locations=60, tiles=tiles)
    copy.copy(unbroken).save(tmp_path / "map.npz")
    resumed = FieldEstimator.load(tmp_path / "map.npz", MODEL)
    for estimator in (unbroken, resumed):
        estimator.feed(SURVEY.samples[201:])
    assert_same_map(resumed, unbroken, SURVEY.points, tolerance=1e-9)
    assert SURVEY.scores(resumed)[0] < 0.15


def test_a_reading_is_judged_by_what_a_slow_sensor_should_read():
    estimator, coming = mapped(SURVEY.samples[:300]), SURVEY.samples[300:306]
    assert np.abs(estimator.z_scores(*coming.columns)).max() < 3
    assert estimator.z_scores(*replace(coming, values=coming.values + 5).columns)[0] > 5


def test_a_checkpoint_of_another_sensor_is_refused(tmp_path):
    mapped(SURVEY.samples[:20]).save(tmp_path / "map.npz")
    with pytest.raises(ValueError, match=r"model\.sensor\.delay is 2\.0 there and 1\.0 here"):
        FieldEstimator.load(tmp_path / "map.npz", replace(MODEL, delay=1))


def test_a_negative_response_time_is_refused_by_name():
    with pytest.raises(ValueError, match=r"model\.sensor\.response_time is -1"):
        replace(MODEL, response_time=-1)
