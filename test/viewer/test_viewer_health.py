import pytest

from kfgp_ros.viewer.health import Health, Problem

HEARD = [{"name": "hawk", "silence": 0}]


def mapped_at(*times, period=1.0):
    health = Health("/field", period, 1.0)
    for time in times:
        health.note_map(time)
    return health


def test_it_waits_for_a_map_and_for_readings_and_is_then_well():
    waiting = mapped_at().judged([], 99)
    assert waiting["state"] == "waiting"
    assert waiting["problems"][0]["what"] == ["no map has come on /field"]
    assert mapped_at(0).judged([], 1)["headline"] == "Waiting for readings"
    well = mapped_at(0).judged(HEARD, 1)
    assert (well["state"], well["problems"]) == ("well", [])


@pytest.mark.parametrize(
    ("times", "period", "patience"),
    [((-2, -1, 0), 1, 5), ((0,), 10, 30), ((-8, -4, 0), 1, 12), ((-101, -100, 0), 1, 5)],
    ids=["usual", "a slow rate", "under load", "after an outage"],
)
def test_a_map_is_stale_once_three_are_missed(times, period, patience):
    health = mapped_at(*times, period=period)
    assert health.judged(HEARD, patience - 0.1)["state"] == "well"
    assert health.judged(HEARD, patience + 0.1)["state"] == "stale"


def test_the_gravest_comes_first_and_those_with_one_cure_stand_together():
    health = mapped_at(0)
    for name in "ab":
        health.note(name, Problem(f"{name} is silent", "check it"), 0)
    health.note("c", Problem("c has stopped", is_grave=True), 0)
    verdict = health.judged(HEARD, 1)
    assert (verdict["state"], verdict["headline"]) == ("error", "3 problems. c has stopped")
    assert verdict["problems"][1] == {"what": ["a is silent", "b is silent"], "cure": "check it"}


def test_a_problem_goes_when_it_is_withdrawn_or_no_longer_reported():
    health = mapped_at(5)
    health.note("a", Problem("old"), 0)
    health.note("b", Problem("mended"), 4)
    assert health.judged(HEARD, 4.5)["headline"].startswith("2 problems")
    health.note("b", None, 5)
    assert health.judged(HEARD, 6)["state"] == "well"


def test_a_silent_source_is_told_of_once():
    health, silent = mapped_at(0), [{"name": "hawk", "silence": 30}]
    assert health.judged(silent, 0)["headline"] == "hawk: no reading for 30 s"
    health.note("adaptive_estimator: source hawk", Problem("hawk/pose: nothing new"), 0)
    assert health.judged(silent, 0)["headline"] == "hawk/pose: nothing new"
