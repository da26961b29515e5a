"""Surveys as crews fly them, with nothing given."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.contenders.interpolation import InverseDistance
from benchmarks.legs import default_map
from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.fitting import learned_parameters
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters
from support.clouds import learned_from
from support.lanes import cloud, hot_spots, lanes, surveyed, terrain

LEARN = {"model": {"learn": True}}
GROUND = terrain(11)
SLOW = surveyed(GROUND, lanes(pad=60), response=6, delay=2, seed=11)
INSTANT = surveyed(GROUND, seed=11)


def fitted(samples, given=None):
    """As `kfgp map` does it."""
    estimator = FieldEstimator.from_parameters(learned_parameters(samples, Parameters(given)))
    estimator.update(*samples.columns)
    return estimator


def inverse_distance_error(survey):
    rival = InverseDistance(2)
    rival.update(*survey.samples.columns[:3])
    mean = rival.quantiles(survey.points, [0.5], 0)[:, 0]
    return np.sqrt(np.mean((mean - survey.truth) ** 2)) / survey.truth.std()


def lag(estimator):
    return estimator.model.response_time + estimator.model.delay


def test_a_slow_sensor_is_found_in_flight_and_the_survey_stays():
    estimator = learned_from(SLOW.samples, LEARN, block=40)
    assert lag(estimator) == pytest.approx(8, rel=0.25)
    assert (estimator.model.time_scale, estimator.wind.tolist()) == (np.inf, [0, 0])
    error, covered = SLOW.scores(estimator)
    assert error < inverse_distance_error(SLOW) / 2
    assert covered > 0.85


def test_an_instant_sensor_is_found_to_be_instant():
    estimator = fitted(INSTANT.samples)
    assert lag(estimator) == 0
    assert INSTANT.scores(estimator)[0] < inverse_distance_error(INSTANT)


def test_a_kept_response_time_stays_and_the_delay_is_learned():
    given = {"model.sensor.response_time": 6, "model.keep": ["model.sensor.response_time"]}
    model = fitted(SLOW.samples, given).model
    assert (model.response_time, model.delay) == (6, pytest.approx(2, abs=1))


def test_a_real_wind_is_found_from_lanes():
    survey = surveyed(cloud(11, wind=(0.8, -0.5)), lanes(count=6, laps=3, speed=10), noise=0.1)
    assert fitted(survey.samples).wind == pytest.approx([0.8, -0.5], abs=0.2)


def test_a_change_is_found_from_revisits():
    later = terrain(12)
    survey = surveyed(
        lambda places, times: GROUND(places, 0) + times / 500 * (later(places, 0) - 50),
        lanes(count=6, laps=3, speed=10),
    )
    estimator = fitted(survey.samples)
    assert estimator.model.time_scale < np.inf
    assert survey.scores(estimator)[0] < 0.2


def test_a_long_hover_does_not_shape_the_model():
    survey = surveyed(GROUND, lanes(pad=2000), seed=11)
    estimator = learned_from(survey.samples, {**LEARN, "memory": {"history": 1500}}, block=200)
    assert min(estimator.model.space_scales) > 30
    assert survey.scores(estimator)[0] < inverse_distance_error(INSTANT)


def test_a_full_history_keeps_finished_ground():
    estimator = learned_from(INSTANT.samples, {**LEARN, "memory": {"history": 300}}, block=200)
    first_lane = INSTANT.samples[:60]
    assert estimator.predict(first_lane.positions)[0] == pytest.approx(first_lane.values, abs=1.5)


def test_the_learner_wakes_after_a_long_calm():
    calm, rough = terrain(11, roughness=2.6), terrain(12, roughness=0.8)
    samples = surveyed(
        lambda places, times: np.where(times < 3000, calm(places, 0), rough(places, 0)),
        lanes(laps=5),
    ).samples
    estimator = FieldEstimator.from_parameters({**LEARN, "memory": {"history": 1000}})
    estimator.defer_learning()
    estimator.feed(samples[:2900])
    estimator.adopt(estimator.lesson()())
    estimator.feed(samples[2900:3000])
    assert estimator.lesson() is None
    estimator.feed(samples[3000:3060])
    assert estimator.lesson() is not None


def test_a_low_in_a_noisy_background_is_kept():
    def pond(places, _):
        return 32 - 16 * np.exp(-(((places - [150, 135]) / 30) ** 2).sum(axis=1))

    estimator = fitted(surveyed(pond, noise=3).samples)
    assert estimator.predict([[150, 135]])[0] == pytest.approx(16, abs=4)


def test_a_narrow_leak_stays_and_lifts_no_other_place():
    def street(places, _):
        return GROUND(places, 0) / 25 + 20 * np.exp(-(((places - [150, 45]) / 6) ** 2).sum(axis=1))

    survey = surveyed(street, noise=0.05, jitter=0)
    mean = fitted(survey.samples).predict(np.vstack([[150, 45], survey.points]))[0]
    is_far = survey.points[:, 1] > 120
    assert mean[0] == pytest.approx(22, rel=0.25)
    assert np.abs(mean[1:] - survey.truth)[is_far].max() < 1


def test_a_plume_that_starts_at_once_stays_and_does_not_overshoot():
    def plume(places, _):
        across, along = (places - [52, 43]).T
        width = 4 + np.abs(along) / 3
        return 2 + (along > 0) * 100 / width * np.exp(-((across / width) ** 2))

    corners = np.array([(x + 9 * (y > 0), y) for x in range(0, 100, 8) for y in (0, 100)], float)
    route = 80.0 * np.arange(len(corners)), corners
    estimator = fitted(surveyed(plume, route, noise=0, jitter=0).samples)
    points = np.stack(np.meshgrid(np.arange(48, 57.0), np.arange(44, 54.0)), -1).reshape(-1, 2)
    mean, truth = estimator.predict(points)[0], plume(points, 0)
    assert mean.max() == pytest.approx(truth.max(), rel=0.3)
    assert mean.mean() == pytest.approx(truth.mean(), rel=0.2)


def test_the_band_holds_the_top_of_a_sharp_plume(shared_data):
    log = np.loadtxt(shared_data / "cases" / "sharp_plume.csv.gz", delimiter=",", skiprows=1)
    estimator = fitted(Samples.of(log[:, 1:3], log[:, 0], log[:, 3]))
    low, high = estimator.quantiles([[-1, -1]], [0.025, 0.975])[0]
    assert low < 23.4 < high < 40


@pytest.mark.parametrize("name", ["soil", "drone_co2"])
def test_held_out_legs_of_real_surveys_are_mapped_as_well_as_by_interpolation(shared_data, name):
    log = np.loadtxt(shared_data / "legs" / f"{name}.csv.gz", delimiter=",", skiprows=1)
    is_held = log[:, 4] % 4 == 1
    seen, held, rival = log[~is_held, :4], log[is_held], InverseDistance(2)
    rival.update(seen[:, 1:3], seen[:, 0], seen[:, 3])
    means = default_map(seen, held[:, 1:3])[0], rival.quantiles(held[:, 1:3], [0.5], 0)[:, 0]
    ours, theirs = (np.linalg.norm(mean - held[:, 3]) for mean in means)
    assert ours < 1.05 * theirs


def test_minutes_indoors_at_the_end_leave_the_ride_as_it_was_measured():
    random, times = np.random.default_rng(0), 3.0 * np.arange(700)
    along = 3 * np.minimum(times, 1800)
    places = random.normal(np.column_stack([along, 200 * np.cos(along / 700)]), 0.5)
    levels = 6 + np.sin(along / 400) + np.clip(times - 1800, 0, 100) / 4
    estimator = fitted(Samples.of(places, times, np.round(random.normal(levels, 0.5))))
    errors = np.abs(estimator.predict(places[50:550])[0] - levels[50:550])
    assert errors.mean() < 0.4  # less than a reading's own
    assert errors.max() < 2


def _with_gaps(samples):
    is_kept = (samples.times % 100 < 85) & (np.random.default_rng(0).random(len(samples)) < 0.7)
    return samples[is_kept]


_WRONG = {"model.sensor.response_time": 15, "model.keep": ["model.sensor.response_time"]}
_FAST = surveyed(GROUND, lanes(speed=15), response=2, rate=50)
_COUNTS = surveyed(lambda *at: hot_spots(11, background=0)(*at) / 6, response=2, noise=None)
_ASYMMETRIC = surveyed(hot_spots(11), lanes(count=12), response=2, fall=6)


@pytest.mark.parametrize(
    ("survey", "given"),
    [
        (SLOW, _WRONG),
        (replace(SLOW, samples=SLOW.samples[60:120]), None),
        (replace(SLOW, samples=_with_gaps(SLOW.samples)), None),
        (replace(SLOW, samples=Samples.joined([SLOW.samples] * 2).in_order()), None),
        (_FAST, None),
        (_COUNTS, None),
        (_ASYMMETRIC, None),
    ],
    ids=["wrong lag", "one leg", "gaps", "doubled rows", "50 Hz", "zero counts", "slow fall"],
)
def test_awkward_surveys_give_a_finite_map_with_an_honest_band(survey, given):
    error, covered = survey.scores(fitted(survey.samples, given))
    assert np.isfinite(error)
    assert covered > 0.8
