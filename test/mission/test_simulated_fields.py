import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.core.maps.field_map import Region
from kfgp_ros.mission.fields.catalogue import named_field
from kfgp_ros.mission.sensing import Cadence, SlowSensor, TrueField
from support.missions import cloud, small

BORDER = 2e-4
WIND = np.array([8.5, 3.0, 0.0])


def cumulus(seed=0):
    return named_field(cloud({"sim.seed": seed, "sim.cloud.base": [0, 0, 700]}))


def region_at(field, time):
    grid = Grid([-400, -400, 600], [800, 800, 500], 25).shifted(WIND * time)
    return Region.above(BORDER, grid, field.on_grid(grid, time))


@pytest.mark.parametrize("seed", range(3))
def test_a_cumulus_has_the_given_size_and_is_zero_outside(seed):
    grid = Grid([-400, -400, 600], [800, 800, 500], 20).shifted(WIND * 270)
    water = cumulus(seed).on_grid(grid, 270)
    inside = grid.points[water > 0] - WIND * 270
    assert water.min() == 0
    assert 4e-4 < water.max() <= 6e-4
    assert 180 < np.hypot(inside[:, 0], inside[:, 1]).max() < 260
    assert 700 < inside[:, 2].min() < 720
    assert 930 < inside[:, 2].max() < 1020


def test_its_edge_is_far_sharper_than_the_models_length_scale():
    line = np.column_stack([np.arange(400.0), np.zeros(400), np.full(400, 780)])
    water = cumulus().at(line, 0)
    last_in_core, last_wet = np.flatnonzero(water > 3e-4)[-1], np.flatnonzero(water)[-1]
    assert 0 < last_wet - last_in_core < 20


def test_it_grows_decays_and_drifts_with_the_wind():
    young, grown, old = (region_at(cumulus(), time) for time in (0, 270, 650))
    assert grown.size > 1.5 * young.size
    assert grown.size > 4 * old.size > 0
    assert region_at(cumulus(), 720).size == 0
    np.testing.assert_allclose(grown.centre[:2], WIND[:2] * 270, atol=40)


def test_the_seed_fixes_the_cloud():
    assert region_at(cumulus(1), 0).size == region_at(cumulus(1), 0).size
    assert region_at(cumulus(1), 0).size != region_at(cumulus(2), 0).size


@pytest.mark.parametrize(
    ("space", "time"),
    [
        ("gaussian", "exponential"),
        ("exponential", "matern32"),
        ("matern32", "damped_cosine"),
        ("matern52", "matern52"),
        ("matern52", "gaussian"),
        ("gaussian", "constant"),
    ],
)
def test_a_prior_draw_has_the_covariance_that_the_estimator_assumes(space, time):
    model = {"mean": 5.0, "variance": 4.0, "noise_variance": 1e-9, "wind": [1.0, -2.0]}
    model["space"] = {"kernel": space, "length_scale": [40.0, 20.0]}
    model["time"] = {"kernel": time, "length_scale": 30.0, "period": 200.0}
    offset, lag = np.array([30.0, -20.0]), 15.0
    estimator = FieldEstimator.from_parameters({"model": model})
    estimator.update([[0, 0]], [0], [6.0])
    correlation = estimator.predict([offset], lag)[0][0] - 5

    points, pairs = np.random.default_rng(0).uniform(0, 1e4, (500, 2)), []
    for seed in range(8):
        field = named_field(small({"model": model, "sim.seed": seed}))
        pairs.append([field.at(points, 0), field.at(points + offset, lag)])
    here, there = np.hstack(pairs)
    assert here.mean() == pytest.approx(5, abs=0.15)
    assert here.var() == pytest.approx(4, rel=0.1)
    assert np.corrcoef(here, there)[0, 1] == pytest.approx(correlation, abs=0.05)


@pytest.mark.parametrize("size", [[90], [90, 60], [90, 60, 30], [90, 0, 30]])
def test_a_prior_draw_is_the_same_on_a_grid_as_at_its_points(size):
    field = named_field(small({"model.space.length_scale": [40] * len(size)}))
    grid = Grid([7] * len(size), size, 10)
    np.testing.assert_allclose(field.on_grid(grid, 12), field.at(grid.points, 12), atol=1e-9)


@pytest.mark.parametrize(
    ("changes", "deviation"),
    [({}, 0.1), ({"sim.noise_variance": 4}, 2), ({"model.relative_noise": 0.01}, 10)],
)
def test_readings_carry_the_stated_noise(changes, deviation):
    true_field = TrueField(small({"model.mean": 1000, **changes}))
    assert true_field.readings(np.zeros((2000, 3)), 0).std() == pytest.approx(deviation, rel=0.06)


def test_the_true_grid_moves_with_the_true_wind():
    true_field = TrueField(
        small({"grid.follow": "wind", "model.wind": [0, 0], "sim.wind": [4, -2]})
    )
    assert list(true_field.own_grid(np.zeros((1, 3)), 50).origin) == [200, -100]


@pytest.mark.parametrize(("rate", "count"), [(0, 0), (1, 100), (2.5, 250), (3, 300), (50, 500)])
def test_a_cadence_keeps_its_rate(rate, count):
    cadence = Cadence(rate)
    assert sum(cadence.is_due(step / 5) for step in range(500)) == count


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sim.field": "cumulus"}, "needs three entries"),
        ({"sim.field": "file"}, "to replay a file, set both"),
        ({"sim.wind": [1]}, "sim.wind .* each of the 2 axes"),
    ],
)
def test_a_field_that_cannot_be_made_is_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        named_field(small(changes))


@pytest.mark.parametrize(("response", "delay"), [(4, 0), (0, 2.5), (4, 2)])
def test_a_slow_sensor_follows_a_ramp_as_its_equation_says(response, delay):
    sensor, times = SlowSensor(response, delay), np.arange(30.0)
    shown = [sensor.shown(np.array([3 * time]), time)[0] for time in times]
    since = np.maximum(times - delay, 0)
    behind = -response * np.expm1(-since / response) if response else 0
    np.testing.assert_allclose(shown, 3 * (since - behind), atol=1e-9)
    assert sensor.shown(np.array([7.0]), 0.0) == 7


def test_each_simulated_drone_has_a_slow_sensor_of_its_own():
    quick = TrueField(small({"sim.noise_variance": 0}))
    slow = TrueField(small({"sim.noise_variance": 0, "sim.sensor.delay": 2}))
    places = np.random.default_rng(0).uniform(0, 50, (6, 2, 1, 3))
    true, shown = (
        [
            [field.readings(place, time, name) for name, place in zip("ab", pair, strict=True)]
            for time, pair in enumerate(places)
        ]
        for field in (quick, slow)
    )
    np.testing.assert_allclose(shown[2:], true[:-2])
