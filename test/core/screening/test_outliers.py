"""The gate without a model, and no-data codes. test/intake has the gate with a model."""

import numpy as np
import pytest

from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.codes import is_no_data_code
from kfgp_ros.core.screening.gate import Gate
from kfgp_ros.core.screening.glitches import lone_spikes

CODES = [-9999, 65535, -999, -99.9, 9999, 999.9, 99999, -999999, -8888, 32767, -32768, 655.35, -1]
CODES += [4294967295, -127, 9.96921e36, float(np.float32(-9999.9)), float(np.float32(6553.5))]


def rejected(values, block, z_scores=lambda values: None):
    found, count = [], len(values)
    gate = Gate(8.0, 3, lambda sample, _: found.append(int(sample.times[0])))
    samples = Samples.of(np.zeros(count), np.arange(count), values)
    passed = [gate.screen(part, z_scores(part.values)) for part in samples.blocks(block)]
    passed += gate.expire(np.inf)
    assert sum(map(len, passed)) + len(found) == count
    return sorted(found)


def noise(count, level=0.0, deviation=1.0):
    return np.random.default_rng(0).normal(level, deviation, count)


@pytest.mark.parametrize("block", [1, 256])
@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("z_scores", [lambda values: None, lambda values: (values - 425) / 5])
def test_runs_of_a_no_data_code_are_rejected_even_at_the_start(code, block, z_scores):
    values = noise(60, 425)
    rows = [*range(8), *range(30, 36)]
    values[rows] = code
    assert rejected(values, block, z_scores) == rows


@pytest.mark.parametrize("value", [0, 1, 99.9, 100, 425, 1000, 1013.25, -40, 9.99, 5000, -88])
def test_usual_numbers_are_no_codes(value):
    assert not is_no_data_code(value)


@pytest.mark.parametrize("z_scores", [lambda values: None, lambda values: (values - 99990) / 20])
def test_a_code_among_its_like_is_a_reading(z_scores):
    values = np.rint(noise(200, 99990, 10))
    values[[50, 51, 52]] = 99999
    assert rejected(values, 16, z_scores) == []


@pytest.mark.parametrize("block", [1, 7, 256])
@pytest.mark.parametrize("unit", [1e-8, 1, 1e6])
def test_without_a_model_glitches_go_and_peaks_stay(block, unit):
    values = noise(400, 0, 0.01)
    values[50] = 0.3  # one touch of a plume
    values[100:104] = [3, 8, 5, 2]
    values[200:207] = [1, 4, 9, 12, 7, 3, 1]
    values[300] = 25
    values[[30, 350]] = [1200, 12_000]
    assert rejected(unit * values, block) == [30, 350]


def test_a_few_glitches_in_a_short_log_do_not_vouch_for_each_other():
    values = noise(80, 12, 0.5)
    values[[20, 45, 76]] = [180, 181, 180]
    assert np.flatnonzero(lone_spikes(values, np.zeros(80))).tolist() == [20, 45, 76]


def test_frequent_lone_puffs_are_the_field():
    values = noise(1000, 0, 0.01)
    values[::25] = np.random.default_rng(1).uniform(2, 9, 40)
    assert not lone_spikes(values, np.zeros(1000)).any()


@pytest.mark.parametrize("block", [1, 256])
@pytest.mark.parametrize("z_scores", [lambda values: None, lambda values: (values - 425) / 5])
@pytest.mark.parametrize(("length", "goes"), [(3, True), (8, True), (30, False)])
def test_a_noisy_sensor_frozen_far_off_is_a_step_only_if_it_stays(length, goes, block, z_scores):
    values = noise(100, 425)
    values[40 : 40 + length] = 5000
    assert rejected(values, block, z_scores) == list(range(40, 40 + length)) * goes


@pytest.mark.parametrize("block", [1, 256])
@pytest.mark.parametrize("next_reading", [430, 434])
def test_a_sound_reading_that_surprises_a_little_confirms_no_glitches(block, next_reading):
    values = noise(100, 425)
    values[40:44] = [1e6, 1e6, 1e6, next_reading]
    found = rejected(values, block, lambda values: values - 425)
    assert found == [40, 41, 42] + [43] * (next_reading > 433)


@pytest.mark.parametrize("block", [1, 256])
def test_glitches_that_recur_do_not_vouch_for_each_other(block):
    values, glitches = noise(1000, 425), list(range(400, 1000, 60))
    values[glitches] += 300
    assert rejected(values, block, lambda _: None) == glitches
