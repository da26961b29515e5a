"""Fitting, on flights small enough for the dense GP to be the judge."""

import numpy as np
import pytest
from scipy.optimize import minimize

from kfgp_ros.core.fitting import Readings, fit, held_out_scores
from kfgp_ros.core.fitting.checks import widened
from kfgp_ros.core.fitting.scores import fold_errors
from kfgp_ros.core.screening.glitches import lone_spikes
from kfgp_ros.parameters import Parameters
from support.dense_gp import DenseGP
from support.flights import MODEL, flown

BIASED = MODEL | {"bias": {"variance": 4.0, "length_scale": 1e4}}
KERNELS = ["model.space.kernel", "model.time.kernel"]


def readings_of(count=120, model=MODEL, seed=0):
    positions, times, values, sources = flown(count, model, seed)
    return Readings.of(positions, times, values, sources=sources)


def fit_numbers(readings, **options):
    """With the true kernels, which spares their comparison."""
    return fit(readings, Parameters({"model": MODEL}), keep=KERNELS, **options)


def dense_cost(model, readings):
    return DenseGP(model).fit(*readings.columns).negative_log_likelihood


@pytest.fixture(scope="module")
def fitted():
    return fit(readings_of())


def test_the_dense_likelihood_cannot_tell_the_fit_from_its_own_best(fitted):
    readings, model = readings_of(), fitted.parameters.nested()["model"]

    def cost(numbers):
        variance, noise, time, *scales = np.exp(numbers[1:])
        trial = {"mean": numbers[0], "variance": variance, "noise_variance": noise}
        trial["space"] = model["space"] | {"length_scale": scales}
        trial["time"] = model["time"] | {"length_scale": time}
        return dense_cost(trial, readings)

    best = minimize(cost, [20, *np.log([4, 0.04, 100, 30, 20])], method="L-BFGS-B")
    # The fit has priors, other trials and an inflated variance, so it is not meant to be that best.
    # With six numbers, the truth itself lies 3 nats behind.
    assert dense_cost(model, readings) < best.fun + 3


def test_the_kernels_are_ranked_and_the_best_is_taken(fitted):
    spaces, times, behind = zip(*fitted.kernels, strict=True)
    assert set(spaces) == {"gaussian", "exponential", "matern32", "matern52"}
    assert set(times) == {"exponential", "matern32", "matern52"}
    assert list(behind) == sorted(behind)
    assert [spaces[0], times[0]] == [fitted.parameters[name] for name in KERNELS]
    assert spaces[-1] == "exponential"


def test_worker_processes_give_the_same_result(fitted):
    assert fit(readings_of(), jobs=2).parameters == fitted.parameters


def test_units_and_origins_do_not_matter():
    positions, times, values, _, sources = readings_of().columns
    usual = fit_numbers(readings_of()).parameters
    moved = Readings.of(1000 * positions + 5e6, times / 60 + 1.7e9, 1e-4 * values, sources=sources)
    scaled = fit_numbers(moved).parameters
    factors = {"space.length_scale": 1000, "time.length_scale": 1 / 60, "noise_variance": 1e-8}
    for name, factor in factors.items():
        expected = np.multiply(usual[f"model.{name}"], factor)
        np.testing.assert_allclose(scaled[f"model.{name}"], expected, rtol=0.05)


@pytest.mark.parametrize("wind", [[4.0, -2.0], [-1.0, 3.0]])
def test_the_wind_is_found_on_request(wind):
    result = fit_numbers(readings_of(200, MODEL | {"wind": wind}), wind=True)
    assert np.linalg.norm(np.subtract(result.parameters["model.wind"], wind)) < 1


def test_sensors_that_disagree_are_warned_of_and_cured_by_bias():
    positions, times, values, sources = flown(150)
    readings = Readings.of(positions, times, values + 3 * (sources == "red"), sources=sources)
    plain, biased = fit_numbers(readings), fit_numbers(readings, bias=True)
    assert any("--bias" in warning for warning in plain.warnings)
    assert not any("--bias" in warning for warning in fit_numbers(readings_of()).warnings)
    # Without offsets, the fit takes the disagreement for noise, so its band is honest but wide.
    assert biased.scores.mean_squared_z < 2
    assert biased.parameters["model.noise_variance"] < plain.parameters["model.noise_variance"] / 2
    assert biased.parameters["model.noise_variance"] < 0.1


def test_only_what_the_data_leave_open_is_warned_of():
    positions, times, values, _ = flown(
        100, MODEL | {"space": MODEL["space"] | {"length_scale": [10]}}
    )
    along_a_road = Readings.of(np.column_stack([positions, 0 * times]), times, values)
    warnings = " ".join(fit_numbers(along_a_road).warnings)
    assert "model.space.length_scale along y is not determined" in warnings
    assert "along x" not in warnings
    assert "noise_variance" not in warnings


def test_a_snapshot_gets_a_constant_field_and_stated_noise_is_used():
    positions, _, values, _ = flown(60, MODEL | {"time": MODEL["time"] | {"length_scale": 1e9}})
    result = fit(Readings.of(positions, 5.0, values, variances=0.04))
    assert result.parameters["model.time.kernel"] == "constant"
    assert not {"model.noise_variance", "model.time.length_scale"} & set(result.tuned)
    assert result.scores.rmse < result.scores.plain_rmse / 2


def test_variances_are_widened_to_the_likeliest_but_never_narrowed_or_against_keep():
    readings, free = readings_of(), {"model.variance", "model.noise_variance"}
    bold = Parameters({"model": MODEL | {"variance": 1.0, "noise_variance": 0.01}})
    wider = widened(readings, bold, free)
    costs = [
        dense_cost(MODEL | {name[6:]: factor * wider[name] for name in free}, readings)
        for factor in (0.95, 1, 1.05)
    ]
    assert np.argmin(costs) == 1
    timid = bold.changed({"model.variance": 40, "model.noise_variance": 0.4})
    assert widened(readings, timid, free) == {name: timid[name] for name in free}
    assert widened(readings, bold, {"model.variance"}) == {}


def test_a_wild_reading_does_not_set_the_noise():
    positions, times, values, sources = flown(120)
    values[50] = 850
    result = fit_numbers(Readings.of(positions, times, values, sources=sources))
    assert "left out: 1, the first being 850" in result.warnings[0]
    assert result.parameters["model.noise_variance"] < 0.1


def test_two_high_readings_in_a_row_from_one_source_are_no_spike():
    values = np.random.default_rng(0).standard_normal(1000)
    values[[100, 102, 500]] += 90
    assert np.flatnonzero(lone_spikes(values, np.arange(1000) % 2)).tolist() == [500]


def test_held_out_errors_are_those_of_a_dense_gp_that_knows_only_the_past():
    readings = readings_of(40, BIASED)
    seen, held = readings[::2], readings[1::2]
    errors = fold_errors(seen, held, Parameters({"model": BIASED, "memory": {"novelty": 0}}))
    assert errors.shape == (3, 20)
    for row, (error, plain_error, z) in enumerate(errors.T):
        past = DenseGP(BIASED).fit(*seen[: row + 1].columns)
        (mean,), (variance,) = past.predict(held.positions[[row]], held.times[row])
        assert error == pytest.approx(held.values[row] - mean, abs=1e-5)
        assert plain_error == pytest.approx(held.values[row] - seen.values.mean())
        assert z == pytest.approx(error / (variance + 4.04) ** 0.5, abs=1e-5)


@pytest.mark.parametrize(
    ("sources", "held_out"), [(1, "stretches"), (3, "each of 3 sources"), (40, "a fifth of 40")]
)
def test_the_true_model_scores_as_honest_and_a_bold_one_does_not(sources, held_out):
    positions, times, values, _ = flown(160)
    readings = Readings.of(positions, times, values, sources=np.arange(160) % sources)
    true = Parameters({"model": MODEL})
    scores = held_out_scores(readings, true)
    assert held_out in scores.held_out
    assert 0.7 < scores.mean_squared_z < 1.4
    assert scores.coverage > 0.9
    assert scores.rmse < scores.plain_rmse
    bold = true.changed({"model.variance": 0.4, "model.noise_variance": 0.004})
    assert held_out_scores(readings, bold).mean_squared_z > 5


@pytest.mark.parametrize(
    ("count", "spread", "options", "reason"),
    [
        (19, 1, {}, "at least 20 samples, not 19"),
        (30, 0, {}, "every value is 0"),
        (30, 1, {"keep": ["model.mean"]}, "no value is given for it"),
        (30, 1, {"keep": ["mean"]}, "cannot keep mean; choose from"),
        (30, 1, {"wind": True}, "cannot show a wind"),
        (30, 1, {"given": Parameters({"model": MODEL})}, "has 2 axes, but the samples have 1"),
    ],
)
def test_what_cannot_be_fitted_is_refused(count, spread, options, reason):
    line = np.arange(count)
    with pytest.raises(ValueError, match=reason):
        fit(Readings.of(line, 0.0, spread * line), **options)
