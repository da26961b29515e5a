"""The warp and the floor of a given model, against dense GPs, quadrature and sampling."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from kfgp_ros.core import ClassicalGP, FieldEstimator, Grid, Model, SteadyStateEstimator
from kfgp_ros.parameters import Parameters
from support.dense_gp import PROFILES, DenseGP, time_kernel
from support.samples import assert_same_map, estimator_of, feed, model_of, scattered

LATENT, VALUES = [-20.0, 2.0, 3.0, 4.0, 30.0], [-11.0, 0.0, 1.0, 4.0, 264.0]
WARP = {"latent": LATENT, "values": VALUES}
POINTS = scattered(30, seed=3)[0]
LEVELS = (np.arange(20_000) + 0.5) / 20_000


def test_a_warped_map_is_the_dense_gp_of_the_unwarped_readings():
    positions, times, latent = scattered(80)
    values = np.interp(latent, LATENT, VALUES)
    slopes = (np.interp(latent + 1e-6, LATENT, VALUES) - values) / 1e-6
    estimator = feed(estimator_of(model_of(warp=WARP), novelty=0), (positions, times, values), 7)
    dense = DenseGP(model_of()).fit(positions, times, latent, 0.05 / slopes**2)
    mean, variance = dense.predict(POINTS, 25.0)
    scores = mean[:, None] + np.outer(variance**0.5, norm.ppf([0.1, 0.5, 0.99]))
    quantiles = estimator.quantiles(POINTS, [0.1, 0.5, 0.99], 25.0)
    np.testing.assert_allclose(quantiles, np.interp(scores, LATENT, VALUES), atol=1e-4)
    above = norm.sf(3.5, mean, variance**0.5)
    np.testing.assert_allclose(estimator.exceedance(POINTS, 2.5, 25.0), above, atol=1e-5)
    likelihood = dense.negative_log_likelihood + np.log(slopes).sum()
    assert estimator.negative_log_likelihood == pytest.approx(likelihood)


@pytest.mark.parametrize(
    "more", [{}, {"floor": 2.5}, {"warp": WARP}, {"warp": WARP, "floor": 0.5}, {"floor": -50.0}]
)
def test_moments_and_exceedance_are_those_of_the_quantiles(more):
    estimator = feed(estimator_of(model_of(**more)), scattered(20), 20)
    quantiles, (mean, variance) = estimator.quantiles(POINTS, LEVELS), estimator.predict(POINTS)
    np.testing.assert_allclose(mean, quantiles.mean(axis=1), atol=2e-3)
    np.testing.assert_allclose(variance, quantiles.var(axis=1), rtol=5e-3, atol=1e-3)
    for threshold in (-20.0, 2.5, 3.7):
        share = (quantiles > threshold).mean(axis=1)
        np.testing.assert_allclose(estimator.exceedance(POINTS, threshold), share, atol=1e-4)


def test_clear_air_is_at_the_first_knot_or_else_at_the_floor():
    warp = {"latent": [3.0, 4.0], "values": [0.0, 1.0]}
    for more, level in (({"warp": warp}, 0.0), ({}, 0.1)):
        estimator = estimator_of(model_of(floor=0.1, **more))
        assert estimator.quantiles(POINTS[:1], [1e-9]).item() == level


@pytest.mark.parametrize("block", [1, 8])
def test_floored_readings_give_the_posterior_that_sampling_gives(block):
    positions, times, _ = scattered(8, width=2.0, duration=3.0)
    values = np.array([2.0, 3.1, -7.0, 3.0, 0.0, 3.2, 2.9, 2.0])
    is_low, points = values <= 3.0, POINTS[:10] / 3
    estimator = feed(
        estimator_of(model_of(floor=3.0), novelty=0), (positions, times, values), block
    )

    everywhere, always = np.vstack([positions, points]), np.append(times, [times[-1]] * 10)
    prior = DenseGP(model_of()).covariance(everywhere, always, everywhere, always)
    prior[:8, :8] += 0.05 * np.eye(8)
    known = np.append(~is_low, [False] * 10)
    gain = np.linalg.solve(prior[known][:, known], prior[known][:, ~known]).T
    mean, covariance = (
        3 + gain @ (values[~is_low] - 3),
        prior[~known][:, ~known] - gain @ prior[known][:, ~known],
    )
    draws = np.random.default_rng(0).multivariate_normal(mean, covariance, 300_000)
    fits = (draws[:, : is_low.sum()] <= 3).all(axis=1)
    assert fits.sum() > 5000
    field, draws = estimator.map(points), draws[fits, is_low.sum() :]

    tolerance = 0.03 if block == 8 else 0.1  # a stand-in is revised only within its block
    np.testing.assert_allclose(field.latent_mean, draws.mean(axis=0), atol=tolerance)
    # A Gaussian has no skew, so it is a little narrower than the cut-off truth.
    np.testing.assert_allclose(field.latent_variance**0.5, draws.std(axis=0), rtol=0.08)
    exact = multivariate_normal.logpdf(values[~is_low] - 3, cov=prior[known][:, known])
    likelihood = exact + np.log(fits.mean())
    assert -estimator.negative_log_likelihood == pytest.approx(likelihood, abs=3 * tolerance)


def test_a_floor_that_no_reading_reaches_changes_nothing():
    plain, floored = (
        feed(estimator_of(model_of(**more)), scattered(60), 9) for more in ({}, {"floor": -30.0})
    )
    assert_same_map(plain, floored, POINTS, tolerance=1e-9)


def test_a_vehicle_parked_in_clear_air_grows_sure_of_it_and_of_nothing_else():
    estimator = estimator_of(model_of(floor=3.0, noise_variance=1e-6))
    estimator.update(np.zeros((1000, 2)), np.arange(1000) / 100, np.zeros(1000))
    here, far = estimator.exceedance([[0, 0], [50, 0]], 3.0)
    assert here < 0.05
    assert far == pytest.approx(0.5)
    assert estimator.z_scores([[0, 0]], 10.0, [-1e6]).item() == 0


COMPOSITE = {
    "space": {
        "kernel": "matern32",
        "length_scale": [1.0, 1.6],
        "slant": -0.6,
        "fine": {"share": 0.3, "ratio": 0.2},
    },
    "time": {"kernel": "matern32", "length_scale": 6.0, "lasting_share": 0.4},
}


def test_fine_detail_a_slant_and_a_lasting_share_are_the_dense_gps():
    def space(first, second):
        u, v = ((first[:, None] - second) / [1.0, 1.6]).transpose(2, 0, 1)
        distance = np.sqrt((u**2 + 1.2 * u * v + v**2) / 0.64)
        return 0.7 * PROFILES["matern32"](distance) + 0.3 * PROFILES["matern32"](distance / 0.2)

    def time(first, second):
        return 0.4 + 0.6 * time_kernel("matern32", 6.0)(first, second)

    estimator = feed(estimator_of(model_of() | COMPOSITE, novelty=0), scattered(80), 9)
    assert_same_map(estimator, DenseGP(model_of(), space, time).fit(*scattered(80)), POINTS, 25.0)


@pytest.mark.parametrize("scales", [[1.0], [1.0, 1.6], [1.0, 1.6, 0.7]])
def test_their_grid_is_their_points(scales):
    axes = len(scales)
    model = model_of(warp=WARP, floor=0.5) | {
        "space": COMPOSITE["space"] | {"length_scale": scales}
    }
    estimator = feed(estimator_of(model), scattered(60, axes), 60)
    grid = Grid([-1.0] * axes, [8.0, 6.0, 2.0][:axes], 0.4)
    np.testing.assert_allclose(
        estimator.predict_grid(grid), estimator.predict(grid.points), atol=2e-3
    )


def test_a_model_is_written_out_and_loads_again():
    model = estimator_of(model_of(warp=WARP, floor=0.5, wind=[1, 2]) | COMPOSITE).model
    assert Model.from_parameters(Parameters(Parameters(model.as_parameters()).nested())) == model


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"warp": {"latent": [0, 1]}}, "model.warp.values is missing"),
        ({"warp": {"latent": [0, 1, 2], "values": [0, 1]}}, "must have as many"),
        ({"warp": {"latent": [0, 1], "values": [1, 1]}}, "above the one before"),
        ({"dimension": 3, "learn": True}, "model.dimension is 3, but"),
        ({"learn": True, "keep": ["wind"]}, "cannot keep wind; choose from"),
    ],
)
def test_an_impossible_model_is_refused(more, reason):
    with pytest.raises(ValueError, match=reason):
        FieldEstimator.from_parameters({"model": model_of() | more})


@pytest.mark.parametrize("levels", [[0.0], [0.5, 1.0], [np.nan], [[0.5]]])
def test_impossible_levels_are_refused(levels):
    with pytest.raises(ValueError, match="above 0 and below 1"):
        estimator_of(model_of()).quantiles(POINTS, levels)


def test_methods_that_are_only_gaussian_refuse_a_floor():
    model = estimator_of(model_of(floor=0.0)).model
    with pytest.raises(ValueError, match="a warp or a floor"):
        ClassicalGP(model)
    with pytest.raises(ValueError, match="a warp or a floor"):
        SteadyStateEstimator(model, POINTS, 1.0)
