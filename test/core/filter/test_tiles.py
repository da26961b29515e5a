"""Tiles, against the dense GP and against a single filter."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, GaussianSpace, Grid, Memory
from kfgp_ros.core.filter.lattice import Lattice
from support.dense_gp import DenseGP, fit_percent
from support.fleets import fly_fleet

SMALL = {"max_locations": 100, "tiles": 200}
BIAS = {"bias": {"variance": 0.25, "length_scale": 1e4}}


def flown(axes=2, **options):
    size = {1: [3000], 2: [450, 450], 3: [250, 250, 200]}[axes]
    return fly_fleet(axes, 6, size, duration=40, waves=200, points=400, **options)


def dense(survey, model=None):
    positions, times, values, _, sources = survey.columns
    return DenseGP(model or survey.model).fit(positions, times, values, sources=sources)


def assert_near(estimator, exact, points, fit=90):
    mean, variance = estimator.predict(points)
    exact_mean, exact_variance = exact.predict(points, estimator.time)
    assert fit_percent(mean, exact_mean, 0) > fit
    assert np.abs(variance - exact_variance).mean() < 0.02


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_tiles_give_nearly_the_dense_map_in_wind_at_points_and_on_grids(axes):
    survey = flown(axes, wind=[3.0, -1.0, 0.5][:axes])
    estimator = survey.mapped(block=100, **SMALL)
    assert estimator.memory_report["tiles"] >= 4
    # In a volume, more of what bears on a place lies beyond the halo.
    assert_near(estimator, dense(survey), survey.points, fit=90 if axes < 3 else 80)
    grid = Grid([-50.0] * axes, [600.0, 500.0, 200.0][:axes], 23.0)
    later = estimator.time + 7
    on_grid, at_points = estimator.predict_grid(grid, later), estimator.predict(grid.points, later)
    np.testing.assert_allclose(on_grid, at_points, atol=1e-4)


def test_within_one_tile_the_map_is_exact():
    survey = fly_fleet(0, 3, [120, 120], duration=20, waves=200, points=50)
    estimator = survey.mapped(block=7, tiles=9, novelty=0)
    assert estimator.memory_report["tiles"] == 1
    exact = dense(survey).predict(survey.points, estimator.time)
    np.testing.assert_allclose(estimator.predict(survey.points), exact, atol=1e-6)


def test_one_tile_is_the_single_filter():
    survey = flown()
    maps = [survey.mapped(**memory).predict(survey.points) for memory in ({}, {"tiles": 1})]
    np.testing.assert_array_equal(*maps)


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_the_weights_add_up_to_one_everywhere(axes):
    points = np.random.default_rng(axes).uniform(-300, 300, (500, axes))
    lattice, total = Lattice.around(points[0], GaussianSpace([9, 20, 5][:axes]), 80), np.zeros(500)
    for key, rows in lattice.members(points, 1.0):
        total[rows] += np.prod(
            [lattice.weights(key, *pair) for pair in enumerate(points[rows].T)], 0
        )
    np.testing.assert_allclose(total, 1)


def test_no_seam_is_steeper_than_the_dense_map():
    survey = flown()
    estimator, steps = survey.mapped(**SMALL), np.linspace(0, 450, 1500)
    for line in (np.c_[steps, steps], np.c_[steps, 0 * steps + 200], np.c_[0 * steps + 170, steps]):
        exact = dense(survey).predict(line, estimator.time)
        for ours, theirs in zip(estimator.predict(line), exact, strict=True):
            assert np.abs(np.diff(ours)).max() < 1.15 * np.abs(np.diff(theirs)).max()


def test_their_size_follows_the_model_and_the_cap():
    def side(scales, cap):
        return Lattice.around(np.zeros(2), GaussianSpace(scales), cap).side

    np.testing.assert_allclose(side([30, 500], 300) / side([10, 10], 300), [3, 50], rtol=0.03)
    assert (side([10, 10], 1200) > 2 * side([10, 10], 300)).all()


def test_late_samples_count():
    survey = flown()
    is_late = survey.columns[4] == "drone_0"
    estimator = FieldEstimator.from_parameters({"model": survey.model, "memory": SMALL})
    for rows in (~is_late, is_late):
        estimator.update(*(column[rows] for column in survey.columns))
        estimator.predict(survey.points)
    assert estimator.sample_count == len(is_late)
    assert_near(estimator, dense(survey), survey.points, fit=85)


def test_sensor_offsets_are_found_and_taken_out():
    survey = fly_fleet(4, 6, [350, 350], duration=60, waves=200, points=400)
    positions, times, values, variances, sources = survey.columns
    values = values + (sources == "drone_0") - 1.0 * (sources == "drone_1")
    survey = replace(survey, columns=(positions, times, values, variances, sources))
    model = survey.model | BIAS
    estimator, exact = survey.mapped(block=30, model=model, **SMALL), dense(survey, model)
    for source, (offset, variance) in estimator.offsets().items():
        assert abs(offset - exact.offset(source, times[-1])[0]) < 2 * variance**0.5 < 0.8
    assert estimator.offsets()["drone_0"][0] - estimator.offsets()["drone_1"][0] > 1.5
    assert survey.scores(estimator)[0] < 0.85 * survey.scores(survey.mapped(**SMALL))[0]


def test_a_floor_acts_as_in_a_single_filter():
    survey = flown()
    model = survey.model | {"floor": 0.0}
    tiled, single = (
        survey.mapped(model=model, **SMALL),
        survey.mapped(model=model, max_locations=500),
    )
    chances = [estimator.exceedance(survey.points, 0.5) for estimator in (tiled, single)]
    assert np.abs(np.subtract(*chances)).mean() < 0.015


def test_a_learned_model_and_warp_get_tiles():
    survey = fly_fleet(1, 6, [500, 500], duration=60, waves=200, points=400)
    positions, times, values, *rest = survey.columns
    skewed = replace(survey, columns=(positions, times, np.exp(values), *rest))
    estimator = skewed.mapped(block=120, model={"learn": True}, **SMALL)
    assert estimator.is_learned
    assert estimator.model.warp
    assert estimator.memory_report["tiles"] > 1
    single = FieldEstimator(estimator.model, Memory(500))
    single.update(*skewed.columns)
    means = [each.map(survey.points).latent_mean for each in (estimator, single)]
    assert fit_percent(*means, estimator.model.mean) > 80


def test_the_innovations_are_honest_and_count_each_sample_once():
    estimator = flown().mapped(block=12, **SMALL)
    assert estimator.sample_count == 480
    assert 0.5 < estimator.squared_innovations / 480 < 1.5


def straight_on(time_kernel, tiles):
    model = {"space": {"length_scale": [5.0, 5.0]}, "time": time_kernel}
    memory = {"max_locations": 30, "tiles": tiles}
    estimator, sizes = FieldEstimator.from_parameters({"model": model, "memory": memory}), []
    for start in range(0, 600, 5):
        times = np.arange(start, start + 5.0)
        estimator.update(np.c_[times, times / 3], times, np.ones(5))
        sizes.append(len(pickle.dumps(estimator)))
        assert estimator.memory_report["tiles"] <= tiles
        assert len(estimator.locations) <= 30 * tiles
    assert max(sizes[80:]) < 1.3 * max(sizes[:80])
    assert estimator.predict([[599, 599 / 3]])[0] > 0.9
    return estimator.memory_report


def test_the_limit_holds_and_dropped_tiles_are_told_of():
    report = straight_on({"kernel": "constant"}, tiles=8)
    assert report["tiles_dropped"] > 50
    assert "raise memory.tiles from 8" in report["advice"]


def test_faded_tiles_go_without_a_word():
    report = straight_on({"length_scale": 5.0}, tiles=60)
    assert (report["tiles_dropped"], report["advice"]) == (0, "")
    assert report["tiles"] < 30


@pytest.mark.parametrize(("side", "is_advised"), [(250, False), (1500, True)])
def test_a_single_filter_that_is_too_small_advises_tiles(side, is_advised):
    survey = fly_fleet(0, 8, [side, side], duration=60, waves=100, points=1)
    report = survey.mapped(max_locations=100).memory_report
    assert ("set memory.tiles" in report["advice"]) == is_advised


def test_a_resumed_run_equals_an_unbroken_one(tmp_path):
    survey = flown(wind=[2.0, 1.0])
    first, second = ([column[rows] for column in survey.columns] for rows in np.s_[:250, 250:])
    unbroken = FieldEstimator.from_parameters({"model": survey.model | BIAS, "memory": SMALL})
    unbroken.update(*first)
    saved = FieldEstimator.from_parameters({"model": survey.model | BIAS, "memory": SMALL})
    saved.update(*first)
    saved.save(tmp_path / "map.npz")
    resumed = FieldEstimator.load(tmp_path / "map.npz")
    for estimator in (unbroken, resumed):
        estimator.update(*second)
    np.testing.assert_allclose(
        resumed.predict(survey.points), unbroken.predict(survey.points), atol=1e-9
    )


@pytest.mark.parametrize("eviction", ["least_informative", "farthest"])
def test_reading_a_copy_never_changes_the_original(eviction):
    survey = flown(wind=[2.0, 1.0])
    given = {"model": survey.model, "memory": SMALL | {"max_locations": 30, "eviction": eviction}}
    read, unread = (FieldEstimator.from_parameters(given) for _ in "ab")
    for start in range(0, 480, 40):
        for estimator in (read, unread):
            estimator.update(*(column[start : start + 40] for column in survey.columns))
        copy.copy(read).predict(survey.points)
    np.testing.assert_array_equal(read.predict(survey.points), unread.predict(survey.points))


def test_a_single_filter_can_go_on_in_tiles_but_not_back():
    survey = flown()
    estimator = survey.mapped(max_locations=400)
    estimator.set_memory(Memory(150, tiles=50))
    assert estimator.memory_report["tiles"] >= 4
    assert_near(estimator, dense(survey), survey.points)
    with pytest.raises(ValueError, match="cannot be joined"):
        estimator.set_memory(Memory(150))
    with pytest.raises(ValueError, match="cannot be fixed"):
        estimator.fix_locations()


def test_a_copy_does_not_see_later_samples():
    survey = flown()
    estimator = survey.mapped(**SMALL)
    twin = copy.copy(estimator)
    estimator.update([[100, 100]], [50], [5.0])
    assert twin.predict([[100, 100]], 50) == survey.mapped(**SMALL).predict([[100, 100]], 50)
