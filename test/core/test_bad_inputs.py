"""Bad input is refused by name, and the estimator stays as it was."""

import copy

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, Grid, Matern32Space, Matern32Time, Memory, Model
from support.samples import assert_same_map, estimator_of, feed, model_of, scattered

GOOD = {
    "positions": [[1.0, 2.0], [2.0, 3.0]],
    "times": [21.0, 22.0],
    "values": [3.0, 4.0],
    "variances": [0.1, 0.0],
    "sources": ["a", "b"],
}
POINTS = scattered(30, seed=3)[0]


@pytest.fixture
def estimator():
    return feed(estimator_of(model_of(), max_locations=20), scattered(60), 20)


@pytest.mark.parametrize(
    ("name", "bad", "message"),
    [
        ("positions", [[1, 2], [np.nan, 3]], r"positions\[1, 0\] is nan; it must be finite"),
        ("positions", [[1, 2], [2, 1e200]], r"positions\[1, 1\] is 1e\+200; it must be at most"),
        ("positions", [[1, 2, 3], [2, 3, 4]], r"shape \(2, 3\); this model needs \(n, 2\)"),
        ("positions", [1, 2], r"positions has shape \(2,\)"),
        ("positions", [[1, 2], [3]], "positions"),
        ("times", [21, np.inf], r"times\[1\] is inf"),
        ("times", [21, 22, 23], r"times has shape \(3,\), but there are 2 positions"),
        ("times", np.array(["2026-01-01"] * 2, "datetime64[s]"), "times must be .* real numbers"),
        ("values", [3, None], r"values\[1\] is nan"),
        ("values", [3, 1e300], r"values\[1\] is 1e\+300"),
        ("values", [3, "high"], "values must be an array of real numbers"),
        ("values", [3, 1j], "values must be an array of real numbers"),
        ("values", np.ma.array([3, 4], mask=[0, 1]), "values .* not masked"),
        ("values", 3.0, r"values has shape \(1,\)"),
        ("variances", [0.1, -0.1], r"variances\[1\] is -0.1; it must be at least 0"),
        ("variances", [np.nan, 0.1], r"variances\[0\] is nan"),
        ("sources", ["a"], r"sources has shape \(1,\)"),
    ],
)
def test_a_bad_update(estimator, name, bad, message):
    before = copy.copy(estimator)
    with pytest.raises(ValueError, match=message):
        estimator.update(**{**GOOD, name: bad})
    assert (estimator.time, estimator.sample_count) == (before.time, 60)
    assert_same_map(estimator, before, POINTS, tolerance=0)


def test_a_failure_late_in_a_long_update_undoes_its_earlier_blocks():
    estimator = estimator_of(model_of(bias={"variance": 0.1}), max_locations=10)
    with pytest.raises(ValueError, match="the limit is 1024 names"):
        estimator.update(*scattered(1100), sources=np.arange(1100))
    assert (estimator.time, estimator.sample_count, estimator.offsets()) == (None, 0, {})


def test_an_empty_update_is_no_update(estimator):
    before = copy.copy(estimator)
    estimator.update([], [], [])
    assert_same_map(estimator, before, POINTS, tolerance=0)
    assert [layer.shape for layer in estimator.predict([])] == [(0,), (0,)]


def test_a_copy_is_independent(estimator):
    twin, before = copy.copy(estimator), estimator.predict(POINTS)
    twin.update(*scattered(50, seed=1, duration=40.0))
    twin.notes["flight"] = 2
    assert not estimator.notes
    np.testing.assert_array_equal(estimator.predict(POINTS), before)


def test_the_callers_arrays_are_neither_changed_nor_kept():
    columns = scattered(40)
    originals = [column.copy() for column in columns]
    estimator = estimator_of(model_of(), max_locations=10, eviction="farthest")
    estimator.update(*columns)
    for column, original in zip(columns, originals, strict=True):
        np.testing.assert_array_equal(column, original)
        column.fill(np.nan)
    estimator.locations.fill(np.nan)
    expected = estimator_of(model_of(), max_locations=10, eviction="farthest")
    expected.update(*originals)
    assert_same_map(estimator, expected, POINTS, tolerance=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.predict([[np.nan, 0]]), r"points\[0, 0\] is nan"),
        (lambda e: e.predict([[0, 0, 0]]), r"needs \(n, 2\)"),
        (lambda e: e.predict([[0, 0]], 1.0), "before the latest sample"),
        (lambda e: e.predict([[0, 0]], np.nan), r"time\[0\] is nan"),
        (lambda e: e.predict_grid(Grid([0], [1], 0.1)), "the grid has 1 axes, not 2"),
        (lambda e: e.set_wind([np.nan, 0]), "model.wind is"),
        (lambda e: e.set_wind([1.0]), "one speed for each of the 2 axes"),
        (lambda e: e.set_noise(-1.0), "model.noise_variance is -1.0"),
        (lambda e: e.set_memory(Memory(0)), "memory.max_locations is 0"),
        (lambda e: e.fix_locations(POINTS), "do not fit memory.max_locations, 20"),
    ],
)
def test_other_bad_calls(estimator, call, message):
    before = copy.copy(estimator)
    with pytest.raises(ValueError, match=message):
        call(estimator)
    assert_same_map(estimator, before, POINTS, 30.0, tolerance=0)


def test_typed_objects_give_the_same_estimator_as_parameters():
    model = Model(
        Matern32Space([1.0, 1.6]), Matern32Time(6.0), mean=3, variance=2, noise_variance=0.05
    )
    typed, named = (
        FieldEstimator(model, Memory(20)),
        estimator_of(model_of("matern32"), max_locations=20),
    )
    assert (typed.model, typed.memory) == (named.model, named.memory)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Model("matern32", Matern32Time(1)), "it must be a SpaceKernel"),
        (lambda: Model(Matern32Space([1]), Matern32Space([1])), "it must be a TimeKernel"),
        (lambda: Matern32Space([1, -1]), "model.space.length_scale is"),
        (lambda: Matern32Space([1, 1, 1, 1]), "a list of 1 to 3 items"),
        (lambda: FieldEstimator(model_of()), "it must be a Model, or use from_parameters"),
        (lambda: FieldEstimator(estimator_of(model_of()).model, 100), "it must be a Memory"),
        (lambda: Matern32Time(0), "model.time.length_scale is 0"),
        (lambda: Memory(eviction="oldest"), "it must be an EvictionPolicy"),
        (lambda: Memory(10**9), "from 1 to 10000"),
        (lambda: estimator_of(model_of(time="matern52"), max_locations=9000), "at most 6666"),
    ],
)
def test_bad_settings(build, message):
    with pytest.raises(ValueError, match=message):
        build()
