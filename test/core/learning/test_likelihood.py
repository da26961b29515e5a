"""The trials' forecasts against a dense GP, and what is read off the samples before a fit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from kfgp_ros.core.learning.floor import clear_air
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.likelihood import Forecasts
from kfgp_ros.core.learning.optimiser import Candidate
from kfgp_ros.core.learning.priors import Positive
from kfgp_ros.core.learning.survey import Survey
from kfgp_ros.core.learning.trials import Questions, Trials
from kfgp_ros.core.learning.wind import voted_winds
from kfgp_ros.core.samples import Samples
from support.clouds import gaussian_flight
from support.dense_gp import DenseGP
from support.samples import estimator_of, model_of, scattered

MODEL = model_of(wind=[0.1, -0.2], bias={"variance": 0.3, "length_scale": 9.0})
WARPED = MODEL | {"floor": 2.4, "warp": {"latent": [2.0, 3.0, 4.0], "values": [2.0, 3.6, 4.0]}}
SAMPLES = Samples.of(*scattered(150), sources=np.arange(150) % 3)


def forecasts(model, samples=SAMPLES, tolerance=0.0):
    model = estimator_of(model).model
    trials = Trials.of(samples, Questions.about(samples, 200), model)
    return Forecasts(replace(trials, tolerance=tolerance), model)


def test_each_cost_is_the_dense_gps_given_the_earlier_neighbours():
    found, questions = forecasts(MODEL), Questions.about(SAMPLES, 200)
    for trial, cost in enumerate(found.costs()):
        rows = found.trials.rows[found.trials.is_real[:, trial], trial]
        assert len(set(rows)) == len(rows)
        assert (rows[:-1] < questions.horizons[trial]).all()
        if questions.others_only[trial]:
            assert SAMPLES.sources[rows[-1]] not in SAMPLES.sources[rows[:-1]]
        with_it, without = (
            DenseGP(MODEL).fit(*SAMPLES[some].columns).negative_log_likelihood
            for some in (rows, rows[:-1])
        )
        assert cost == pytest.approx(with_it - without, abs=1e-4)


def test_a_tolerance_makes_each_cost_the_dense_gps_mean_over_a_blurred_target():
    found, tolerance = forecasts(MODEL, tolerance=0.4), 0.4
    for trial, cost in list(enumerate(found.costs()))[::10]:
        some = SAMPLES[found.trials.rows[found.trials.is_real[:, trial], trial]]
        is_target = np.arange(len(some)) == len(some) - 1
        noise = MODEL["noise_variance"] + tolerance**2 * is_target
        # The cost is quadratic in the target, so two points give its mean.
        blurred = [
            replace(some, values=some.values + side * tolerance * is_target, variances=noise)
            for side in (-1, 1)
        ]
        low, high, without = (
            DenseGP(MODEL).fit(*each.columns).negative_log_likelihood
            for each in (*blurred, some[:-1])
        )
        assert cost == pytest.approx((low + high) / 2 - without, abs=1e-4)
    assert found.scores() == pytest.approx(forecasts(MODEL).scores())


def test_a_model_that_is_far_too_sure_is_tuned_in_a_few_steps():
    noisy = replace(SAMPLES, values=np.random.default_rng(0).standard_t(3, 150))
    level = {"space": {"length_scale": [500.0, 500.0]}, "time": {"kernel": "constant"}}
    sure = estimator_of(model_of(noise_variance=1e-4) | level).model
    trials = Trials.of(noisy, Questions.about(noisy, 200), sure)
    unknowns = [Positive("model.noise_variance", 1.0, 10.0)]
    start = Candidate(Guess(sure).settings, unknowns, trials, np.ones(200), 0.0, None)
    assert start.tuned(5).model.noise_variance > noisy.values.var() / 3


def test_a_forecast_through_a_nearly_level_warp_is_still_a_distribution():
    model = estimator_of(MODEL | {"warp": {"latent": [2, 3, 5], "values": [2, 3, 3.1]}}).model
    trials = Trials.of(SAMPLES, Questions.about(SAMPLES, 1), model)
    edges = np.interp(np.linspace(-15, 25, 4001), [-15, 3, 25], [-15, 3, 4.1])
    readings = (edges[1:] + edges[:-1]) / 2
    copies = replace(SAMPLES[np.repeat(trials.rows[-1], 4000)], values=readings)
    rows, is_real = (np.repeat(each, 4000, axis=1) for each in (trials.rows, trials.is_real))
    rows[-1] = 150 + np.arange(4000)
    asked = Trials(
        Samples.joined([SAMPLES, copies]), rows, is_real, trials.closest.repeat(4000), np.ones(4000)
    )
    assert np.exp(-Forecasts(asked, model).costs()) @ np.diff(edges) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "change",
    [
        {"mean": 3.000001},
        {"variance": 2.000001},
        {"noise_variance": 0.050001},
        {"wind": [0.100001, -0.2]},
        {"bias": {"variance": 0.300001, "length_scale": 9.0}},
        {"time": {"kernel": "matern32", "length_scale": 6.00001}},
        {"warp": WARPED["warp"] | {"latent": [2.0, 3.000001, 4.0]}},
    ],
)
@pytest.mark.parametrize("tolerance", [0.0, 0.4])
def test_slopes_are_the_costs_differences(change, tolerance):
    before, model = forecasts(WARPED, tolerance=tolerance), estimator_of(WARPED | change).model
    difference = Forecasts(before.trials, model).costs() - before.costs()
    np.testing.assert_allclose(
        before.change_to(Forecasts(before.trials, model, before)),
        difference,
        atol=1e-3 * abs(difference).max(),
    )


def track(seed=0):
    times = np.arange(1500)
    waves = np.random.default_rng(seed).uniform([0.02, 0], [0.3, 6.3], (20, 2))
    return np.cos(np.outer(times, waves[:, 0]) + waves[:, 1]).sum(axis=1) / 10**0.5


NOISE = np.random.default_rng(1).normal(0, 0.02, 1500)
CLOUD = np.maximum(track(), 0)


@pytest.mark.parametrize(
    ("readings", "level", "floor"),
    [
        (CLOUD + NOISE, 0.0, 0.05),
        (1e-6 * (CLOUD + NOISE + 1.9), 1.9e-6, 1.95e-6),
        (np.round(CLOUD + NOISE + 400, 2), 400.0, 400.05),
        (np.maximum(CLOUD + NOISE, 0), 0.0, 0.05),
        (CLOUD, 0.0, 0.0),
    ],
)
def test_clear_air_is_found_under_noise_rounding_and_clipping(readings, level, floor):
    found = clear_air(readings)
    assert (found.level, found.floor) == pytest.approx((level, floor), abs=0.4 * (floor - level))


def test_a_background_that_hardly_flickers_is_clear_air():
    readings = np.r_[np.full(5000, 400.0), 399, np.arange(402, 900)]
    assert clear_air(readings).level == pytest.approx(400, abs=0.1)


def test_clear_air_that_reads_about_zero_is_zero():
    assert clear_air(CLOUD + NOISE).level == 0


def test_dry_spells_in_patchy_rain_do_not_pass_for_clipped_noise():
    rain = np.maximum(np.random.default_rng(0).exponential(30, 5000) - 3, 0)
    rain[0] = 2000
    assert clear_air(rain).floor == 0


def test_rare_dry_months_in_a_long_record_are_a_floor():
    rain = np.maximum(np.random.default_rng(0).exponential(30, 20_000) - 0.6, 0)
    assert clear_air(rain).floor == 0


@pytest.mark.parametrize("seed", range(5))
def test_the_hump_of_skewed_readings_far_apart_does_not_pass_for_noise(seed):
    monthly_rain = np.random.default_rng(seed).gamma(1.3, 30, 20_000)
    assert clear_air(monthly_rain) is None


@pytest.mark.parametrize("seed", range(5))
def test_a_field_that_is_everywhere_has_no_clear_air(seed):
    field = track(seed)
    for readings in (field + NOISE, field + 40 * NOISE, np.round(2 * field), NOISE):
        assert clear_air(readings) is None


def test_ranks_are_those_of_the_area_though_a_vehicle_parks():
    positions = np.append(np.arange(200.0), np.full(1000, 199.0))
    samples = Samples.of(10 * positions, 0.0, positions + np.linspace(0, 0.5, 1200))
    scores = Survey(samples).normal_scores(estimator_of(model_of(dimension=1)).model)
    assert norm.cdf(scores[100]) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("wind", [(3.0, -2.0), (-7.0, 5.0)])
def test_pairs_of_samples_vote_for_the_true_wind(wind):
    samples = gaussian_flight(drones=4, duration=200, wind=wind).samples
    model = estimator_of({"space": {"length_scale": [30, 30]}}).model
    winds = voted_winds(samples, Survey(samples).normal_scores(model), model, 15.0, 3)
    # Within a space scale over 30 s is near enough for the likelihood to take over.
    assert np.hypot(*np.subtract(winds[0], wind)) < 1
