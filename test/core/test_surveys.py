"""How well whole flights are mapped under the cap."""

import numpy as np
import pytest

from support.samples import estimator_of
from support.surveys import fly_survey, read_survey


@pytest.fixture(scope="module")
def new_flight():
    return fly_survey(seed=1)


@pytest.mark.parametrize("block", [64, 4800])
def test_the_reference_survey(shared_data, block):
    survey = read_survey(shared_data / "survey")
    estimator = survey.play(estimator_of(survey.model, max_locations=300), block)
    assert survey.fit(estimator) >= 85
    assert 92 <= survey.coverage(estimator) <= 98
    assert estimator.negative_log_likelihood == pytest.approx(-2472.45, abs=0.03 * 4800)


def test_the_real_walk_through_dijon(shared_data):
    survey = read_survey(shared_data / "dijon")
    assert survey.fit(survey.play(estimator_of(survey.model, max_locations=200))) >= 95


def test_another_flight_of_the_same_kind(new_flight):
    estimator = new_flight.play(estimator_of(new_flight.model, max_locations=300))
    assert new_flight.fit(estimator) >= 85
    assert 92 <= new_flight.coverage(estimator) <= 98


def test_the_default_policy_beats_the_others(new_flight):
    best, *others = (
        new_flight.fit(
            new_flight.play(estimator_of(new_flight.model, max_locations=100, eviction=name))
        )
        for name in ("least_informative", "oldest", "farthest")
    )
    assert best > max(others) + 20


def test_one_drone_of_four_delivers_in_bursts_of_30_seconds(new_flight):
    survey, times = new_flight, new_flight.times
    lagging = survey.sources == "drone_2"

    def fit_with(arrivals):
        estimator = estimator_of(survey.model, max_locations=300)
        for moment in np.unique(arrivals[np.isfinite(arrivals)]):
            survey.feed(estimator, arrivals == moment)
        return survey.fit(estimator)

    on_time = np.ceil(times / 3) * 3
    in_bursts = fit_with(np.where(lagging, np.ceil(times / 30) * 30 + 0.5, on_time))
    assert in_bursts > fit_with(on_time) - 3
    assert in_bursts > fit_with(np.where(lagging, np.inf, on_time)) + 10
