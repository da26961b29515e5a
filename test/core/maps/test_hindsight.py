"""Maps of a past moment and of a whole flight, against the dense GP."""

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.core.maps import hindsight
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters
from support.dense_gp import DenseGP, fit_percent, time_kernel
from support.flights import MODEL, flown
from support.surveys import fly_survey

POINTS = np.random.default_rng(1).uniform(-20, [120, 80], (50, 2))
EXACT = {"novelty": 0.0}
QUICK = MODEL | {"time": {"kernel": "matern32", "length_scale": 20.0}}
LASTING = MODEL | {"time": {"kernel": "constant"}}


def feeder(estimator, samples, block=7, gust=None):
    """`gust` is a time, and the wind from then on."""
    done = 0

    def until(time):
        nonlocal done, gust
        if gust and gust[0] <= time:
            (since, wind), gust = gust, None
            until(since).set_wind(wind, since)
        end = np.searchsorted(samples.times, time, side="right")
        for part in samples[done:end].blocks(block):
            estimator.feed(part)
        done = max(done, end)
        return estimator

    return until


def moment_map(samples, moment, model, where=POINTS, memory=EXACT, **feeding):
    parameters = Parameters({"model": model, "memory": memory})
    smoother = hindsight.smoother(parameters, moment, samples.times[-1])
    return hindsight.moment_map(feeder(smoother, samples, **feeding), where, moment, samples)


def flight_map(samples, model, where=POINTS, memory=EXACT):
    estimator = FieldEstimator.from_parameters({"model": model, "memory": memory})
    return hindsight.flight_map(feeder(estimator, samples, 256), where, samples)


def small_flight(model=MODEL):
    positions, times, values, sources = flown(model=model)
    return Samples.of(positions, times, values, sources=sources)


def assert_dense(field, dense, samples, time):
    dense.fit(samples.positions, samples.times, samples.values, sources=samples.sources)
    mean, variance = dense.predict(field.points, time)
    np.testing.assert_allclose(field.mean, mean, rtol=0, atol=1e-6)
    np.testing.assert_allclose(field.variance, variance, rtol=0, atol=1e-6)


@pytest.mark.parametrize("moment", [990.0, 1000.0, 1010.0, 1012.3, 1029.5, 1040.0])
@pytest.mark.parametrize("kernel", ["exponential", "matern32", "matern52"])
def test_a_moment_equals_the_dense_gp_on_all_samples(kernel, moment):
    model = MODEL | {"time": {"kernel": kernel, "length_scale": 20.0}, "wind": [1.5, -0.5]}
    model |= {"bias": {"variance": 0.5, "length_scale": 60.0}}
    samples = small_flight(model)
    field = moment_map(samples, moment, model)
    assert field.time == moment
    assert_dense(field, DenseGP(model), samples, moment)


def test_a_moment_is_exact_on_a_grid_with_a_lasting_share_and_a_wind_that_changes():
    def drift(times):
        return np.outer(np.maximum(times - 1015.2, 0), [2.0, 1.0])

    def half_lasting(first, second):
        return 0.5 + 0.5 * time_kernel("matern32", 20.0)(first, second)

    model = MODEL | {"time": QUICK["time"] | {"lasting_share": 0.5}}
    samples, grid = small_flight(), Grid([0, 0], [100, 60], 20)
    for moment in (1010.0, 1020.0):
        field = moment_map(samples, moment, model, grid, gust=(1015.2, [2.0, 1.0]))
        assert field.grid == grid
        assert_dense(field, DenseGP(model, time=half_lasting, drift=drift), samples, moment)


def test_a_moment_with_a_warp_is_the_dense_gp_of_the_latent_field():
    latent, knots = small_flight(), ([10.0, 20.0, 30.0], [0.0, 1.0, 101.0])
    values, slopes = np.interp(latent.values, *knots), np.where(latent.values > 20, 10, 0.1)
    samples = Samples.of(latent.positions, latent.times, values, 0.04 * slopes**2)
    field = moment_map(samples, 1010.0, QUICK | {"warp": {"latent": knots[0], "values": knots[1]}})
    mean, variance = DenseGP(QUICK).fit(*latent.columns[:3]).predict(POINTS, 1010.0)
    expected = np.interp(mean + 1.959964 * np.sqrt(variance), *knots)
    np.testing.assert_allclose(field.quantiles([0.975])[:, 0], expected, atol=1e-4)


def test_the_cap_keeps_what_matters_at_the_moment_and_not_at_the_end():
    survey = fly_survey(0, duration=40.0)
    samples = Samples.of(survey.positions, survey.times, survey.values)
    model = survey.model | {"time": {"kernel": "exponential", "length_scale": 5.0}}
    exact, _ = DenseGP(model).fit(*samples.columns[:3]).predict(survey.points[::5], 8.0)
    field = moment_map(samples, 8.0, model, survey.points[::5], {"max_locations": 80}, block=64)
    assert fit_percent(field.mean, exact) > 85


def test_the_flight_map_of_a_lasting_field_is_the_exact_map():
    positions, times, values, _ = flown(300)  # more than one leg
    samples, dense = Samples.of(3 * positions, times, values), DenseGP(LASTING, time=_ones)
    assert_dense(flight_map(samples, LASTING), dense, samples, times[-1])


def _ones(first, second):
    return np.ones((len(first), len(second)))


def out_and_back(returns):
    """At 10 m/s along x, through a plume of 8 at x = 200 that is gone on the way back."""
    times = np.arange(200.0)
    x = 1000 - abs(1000 - 10 * times) if returns else 10 * times
    values = 20 + 8 * np.exp(-(((x - 200) / 50) ** 2)) * (times < 100)
    return Samples.of(np.column_stack([x, 0 * x]), times, values)


@pytest.mark.parametrize("wind", [[0.0, 0.0], [0.0, 5.0], [-4.0, 0.0]])
def test_a_plume_passed_early_stays_where_it_was_passed(wind):
    line = np.column_stack([np.arange(0.0, 2000, 10), np.zeros(200)])
    field = flight_map(out_and_back(returns=False), QUICK | {"wind": wind}, line, {})
    peak = field.mean.argmax()
    assert abs(line[peak, 0] - 200) <= 10
    assert field.mean[peak] > 26
    low, high = field.quantiles([0.025, 0.975])[20]
    assert 22 < low < 28 < high
    assert abs(field.mean[50:] - 20).max() < 0.1


def test_a_place_that_changed_between_two_visits_gets_their_mean_and_a_band_that_holds_both():
    field = flight_map(out_and_back(returns=True), QUICK, np.array([[200.0, 0], [600, 0]]), {})
    assert field.mean == pytest.approx([24, 20], abs=0.4)
    assert np.sqrt(field.variance[0]) == pytest.approx(4, abs=0.4)
    assert field.variance[1] < field.variance[0] / 20


def test_where_no_vehicle_came_the_flight_map_is_the_prior():
    field = flight_map(small_flight(), MODEL, np.array([[5000.0, 0.0]]))
    assert (field.mean[0], field.variance[0]) == pytest.approx((20, 4))


@pytest.mark.parametrize(("model", "least", "most"), [(QUICK, 0.95, 1), (LASTING, 0, 0.05)])
def test_the_forgotten_share_tells_a_faded_plume_from_a_lasting_one(model, least, most):
    samples, estimator = out_and_back(False), FieldEstimator.from_parameters({"model": model})
    estimator.feed(samples)
    assert least <= hindsight.forgotten_share(estimator, samples) <= most


def test_tiles_keep_a_moment_and_a_flight_that_one_filter_could_not_hold():
    times = np.arange(400.0)
    track = np.column_stack([10 * times, 30 * np.sin(times / 5)])
    samples = Samples.of(track, times, 20 + 2 * np.sin(track[:, 0] / 40))
    # Tiles of 40 locations are small: this track needs over 100, and none may be dropped.
    model, memory = MODEL | {"wind": [0.2, 0.1]}, {"max_locations": 40, "tiles": 300}
    exact, _ = DenseGP(model).fit(*samples.columns[:3]).predict(track[::3], 100.0)
    tiled = moment_map(samples, 100.0, model, track[::3], memory, block=64)
    single = moment_map(samples, 100.0, model, track[::3], {"max_locations": 40}, block=64)
    assert fit_percent(single.mean, exact, 20) < 90 < 95 < fit_percent(tiled.mean, exact, 20)
    whole = flight_map(samples, model, track[::3], memory)
    assert fit_percent(whole.mean, samples.values[::3], 20) > 90
