"""Learning in flight, as a program sees it."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, Memory
from kfgp_ros.core.learning.search import Search
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters
from support.clouds import LEARN, WIND, cloudy_flight, gaussian_flight, learned_from
from support.samples import assert_same_map
from support.surveys import SURVEY_MODEL

CLOUDY, GAUSSIAN = cloudy_flight(), gaussian_flight()
TRUE = SURVEY_MODEL | {"wind": WIND}


def learning(model=None, **memory):
    return {"model": {"learn": True, **(model or {})}, "memory": LEARN["memory"] | memory}


def deferred(samples, parameters=LEARN):
    estimator = FieldEstimator.from_parameters(parameters)
    estimator.defer_learning()
    estimator.feed(samples)
    return estimator


def taught(samples, parameters=LEARN):
    """By one lesson on them all, which is quicker than learning on the way."""
    estimator = deferred(samples, parameters)
    estimator.adopt(estimator.lesson()())
    assert not estimator.learning_report["failure"]
    return estimator


def error(estimator, flight):
    return np.sqrt(np.mean((estimator.predict(flight.points)[0] - flight.truth) ** 2))


@pytest.fixture(scope="module")
def learned():
    return learned_from(CLOUDY.samples)


def test_a_cloud_is_learned_with_its_wind_and_floor(learned):
    assert learned.is_learned
    assert learned.sample_count == len(CLOUDY.samples)
    assert learned.wind == pytest.approx(WIND, abs=0.6)
    assert learned.model.floor == pytest.approx(0.05, abs=0.025)
    low, high = learned.quantiles(CLOUDY.points, [0.025, 0.975]).T
    assert np.mean((low - 0.02 <= CLOUDY.truth) & (CLOUDY.truth <= high + 0.02)) > 0.9
    knots = np.linspace(0, 3, 7)
    warp = {"latent": knots.tolist(), "values": np.expm1(knots).tolist()}
    true = learned_from(CLOUDY.samples, {"model": TRUE | {"floor": 0.05, "warp": warp}})
    assert error(learned, CLOUDY) < 1.1 * error(true, CLOUDY)
    assert learned.learning_report["skill"] > 0.2


def test_a_gaussian_field_in_any_unit_stays_gaussian_and_nears_the_true_model():
    true = learned_from(GAUSSIAN.samples, {"model": TRUE, "memory": LEARN["memory"]})
    for unit, level in ((1e-8, 0.0), (30.0, 1e5)):
        flight = GAUSSIAN.through(lambda z, unit=unit, level=level: level + unit * z, 0.0)
        estimator = taught(flight.samples)
        assert estimator.map(flight.points).is_gaussian
        assert error(estimator, flight) / unit < 1.1 * error(true, GAUSSIAN)


def test_a_resumed_run_learns_the_same_as_an_unbroken_one(tmp_path):
    unbroken = learned_from(CLOUDY.samples[:100], block=50)
    unbroken.save(tmp_path / "map.npz")
    resumed = FieldEstimator.load(tmp_path / "map.npz", FieldEstimator.from_parameters(LEARN).model)
    for estimator in (unbroken, resumed):
        estimator.feed(CLOUDY.samples[100:160])
    assert resumed.learning_report == unbroken.learning_report
    assert resumed.learning_report["fits"] == 3
    assert resumed.model == unbroken.model
    assert_same_map(resumed, unbroken, CLOUDY.points, tolerance=1e-12)


def test_a_learned_model_is_a_parameter_file_that_gives_the_same_map():
    estimator = taught(CLOUDY.samples[:100])
    given = Parameters(estimator.model.as_parameters()).nested() | {"memory": LEARN["memory"]}
    fixed = learned_from(CLOUDY.samples[:100], given)
    assert fixed.model == estimator.model
    assert_same_map(fixed, estimator, CLOUDY.points, tolerance=0.1 * CLOUDY.truth.std())


def test_a_lesson_elsewhere_loses_no_sample_and_the_displacement_does_not_leap():
    estimator = deferred(GAUSSIAN.samples[:500], learning({"wind": [-1.0, 1.0]}))
    lesson = pickle.loads(pickle.dumps(estimator.lesson()))
    assert estimator.lesson() is None
    estimator.feed(GAUSSIAN.samples[500:])
    estimator.set_memory(Memory(90))
    before, time = estimator.displacement(), estimator.time
    estimator.adopt(pickle.loads(pickle.dumps(lesson())))
    assert (estimator.sample_count, estimator.time) == (600, time)
    assert len(estimator.locations) <= 90
    assert estimator.wind == pytest.approx(WIND, abs=0.6)
    assert estimator.displacement() == pytest.approx(before)
    last = GAUSSIAN.samples[-3:]
    assert estimator.predict(last.positions)[0] == pytest.approx(last.values, abs=0.3)


def test_a_failed_fit_leaves_the_running_model_and_says_so(learned, monkeypatch):
    estimator = copy.copy(learned)
    monkeypatch.setattr(Search, "run", lambda *_: 1 / 0)
    estimator.feed(replace(CLOUDY.samples[:256], times=CLOUDY.samples.times[:256] + 100))
    assert "ZeroDivisionError" in estimator.learning_report["failure"]
    assert estimator.model == learned.model
    assert estimator.sample_count == learned.sample_count + 256


def test_a_learned_wind_and_noise_outrank_given_ones(learned):
    estimator = copy.copy(learned)
    estimator.set_wind([9.0, 9.0])
    estimator.set_noise(5.0)
    assert estimator.model == learned.model
    assert estimator.wind.tolist() == learned.wind.tolist()


def test_what_is_kept_stays_and_a_kept_wind_follows_its_measurements():
    keep = ["model.wind", "model.noise_variance", "model.space.length_scale"]
    model = {
        "keep": keep,
        "wind": [1.0, 0.0],
        "noise_variance": 0.02,
        "space.length_scale": [30, 50],
    }
    estimator = deferred(GAUSSIAN.through(lambda z: z + 50, 0).samples[:150], learning(model))
    lesson = estimator.lesson()
    estimator.set_wind([0.0, 2.0])
    estimator.adopt(lesson())
    assert estimator.is_learned
    assert estimator.wind.tolist() == [0, 2]
    assert (estimator.model.noise_variance, estimator.model.space_scales) == (0.02, (30, 50))


def test_an_initial_guess_stays_until_a_fit_beats_it_by_more_than_chance():
    good = learned_from(GAUSSIAN.samples[:150], learning(TRUE | {"mean": 1e-3}), block=50)
    assert not good.is_learned
    poor = TRUE | {"variance": 30.0, "noise_variance": 1.0}
    assert learned_from(GAUSSIAN.samples[:150], learning(poor), block=75).is_learned


def test_sensors_that_disagree_get_offsets():
    samples = GAUSSIAN.samples
    shifted = replace(samples, values=samples.values + (samples.sources == "drone_1"))
    means, variances = np.transpose([it for _, it in sorted(taught(shifted).offsets().items())])
    assert means.argmax() == 1
    assert means == pytest.approx([0, 1, 0], abs=2.5 * variances.max() ** 0.5)


@pytest.mark.parametrize("size", [[300], [200, 200, 80]])
def test_one_axis_or_three(size):
    flight = cloudy_flight(size=size, wind=None, duration=60)
    estimator = taught(flight.samples, learning({"dimension": len(size)}))
    assert error(estimator, flight) < 0.9 * flight.truth.std()


def test_the_history_is_bounded_and_a_settled_model_is_seldom_refitted():
    flight = gaussian_flight(duration=400, wind=None)
    estimator = learned_from(flight.samples, learning(history=200, max_locations=40), block=100)
    assert len(estimator.history) <= 200
    assert estimator.history.times[-1] == estimator.time
    assert estimator.history.duration > 100
    assert estimator.learning_report["fits"] < 12


def test_late_samples_go_in_by_a_replay_unless_that_would_forget():
    samples, is_late = GAUSSIAN.samples[:240], np.arange(240) % 3 == 0
    exact = {"model": TRUE, "memory": {"novelty": 0}}
    in_order = learned_from(samples, exact)
    for history, is_exact in ((1000, True), (100, False)):
        replayed, late = (
            FieldEstimator(in_order.model, Memory(novelty=0, history=history)) for _ in "ab"
        )
        replayed.keep_history()
        replayed.feed(samples[~is_late])
        replayed.backfill(samples[is_late])
        late.feed(samples[~is_late])
        late.feed(samples[is_late])
        assert replayed.sample_count == 240
        assert_same_map(replayed, in_order if is_exact else late, GAUSSIAN.points)


TRACK = GAUSSIAN.samples[GAUSSIAN.samples.sources == "drone_0"]
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TRACK))


@pytest.mark.parametrize(
    ("samples", "least_width"),
    [
        (replace(TRACK, values=0 * NOISE), 1.0),
        (replace(TRACK, values=0 * NOISE + 412.3), 100.0),
        (replace(TRACK, values=NOISE), 0.08),
        (replace(TRACK, positions=0 * TRACK.positions), 2.0),
        (replace(TRACK, positions=np.outer(TRACK.times, [15, 0])), 2.0),
        (TRACK[:5], 1.0),
        (TRACK[:1], 0.1),
    ],
    ids=["zeros", "constant", "clear air", "parked", "one pass", "five", "one"],
)
def test_poor_samples_give_a_finite_map_with_a_wide_band(samples, least_width):
    estimator = learned_from(samples, block=70)
    assert not estimator.learning_report["failure"]
    assert np.isfinite(estimator.predict(GAUSSIAN.points)).all()
    low, high = estimator.quantiles([[100, 900]], [0.025, 0.975])[0]
    assert low < np.median(samples.values) < high
    assert high - low > least_width


@pytest.mark.parametrize("row", [5, 199])
def test_a_glitch_stretches_neither_the_model_nor_the_map(row):
    values = CLOUDY.samples.values[:200].copy()
    top = values.max()
    values[row] = 1000 * top
    estimator = learned_from(replace(CLOUDY.samples[:200], values=values), block=95)
    assert estimator.model.field_variance < top**2
    assert estimator.predict(CLOUDY.samples.positions[:200])[0].max() < 3 * top


def test_a_real_peak_far_above_all_before_is_kept():
    outbound = gaussian_flight(drones=1, size=(3000, 3000), wind=None).samples
    estimator, peak = learned_from(outbound[:150]), outbound[150:162]
    values = peak.values + 200 * np.hanning(12)
    estimator.feed(replace(peak, values=values))
    assert estimator.predict(peak.positions[[6]])[0] == pytest.approx(values[6], rel=0.25)


def test_one_vehicles_plume_is_in_the_band(shared_data):
    log = np.loadtxt(shared_data / "cases" / "plume_one_drone.csv", delimiter=",", skiprows=1)
    estimator = learned_from(Samples.of(log[:, 1:3], log[:, 0], log[:, 3]), block=5)
    (low, high), (_, far_high) = estimator.quantiles([[800, 0], [0, 0]], [0.025, 0.975])
    assert low < 8.3 < high
    assert far_high < 8.3
