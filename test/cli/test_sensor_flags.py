"""What the commands are told of a slow sensor, and what they tell of it."""

import re
from dataclasses import replace

import pytest

from kfgp_ros.core import ConstantTime, Matern32Space, Model
from kfgp_ros.core.model.words import is_news
from kfgp_ros.logs.parameter_files import read_parameters
from support import lanes
from support.commands import kfgp, refusal
from support.flights import write_table


@pytest.fixture
def log(tmp_path):
    survey = lanes.surveyed(lanes.terrain(), lanes.lanes(count=7), response=8, delay=2).samples
    return write_table(tmp_path, survey.positions, survey.times, survey.values, survey.sources)


@pytest.mark.parametrize("command", ["map", "fit"])
@pytest.mark.parametrize("flag", ["--response-time", "--delay"])
@pytest.mark.parametrize("value", ["-1", "nan", "slow"])
def test_a_bad_lag_is_refused_by_name(command, flag, value, tmp_path):
    reason = refusal(command, tmp_path / "log.csv", flag, value, "--output", tmp_path / "out.csv")
    assert f"{flag} is '{value}'; it must be a number from 0" in reason


def test_a_given_lag_is_kept_and_printed(log):
    told = "--response-time", 7, "--delay", 1.5
    printed = kfgp("map", log, *told, "--output", log.with_name("map.npz")).out
    assert "sensor: response time 7 s, delay 1.5 s" in printed


def test_a_fit_lists_and_writes_the_part_of_the_lag_that_it_learned(log):
    output = log.with_name("fitted.yaml")
    printed = kfgp("fit", log, "--delay", 2, "--jobs", 1, "--output", output).out
    fitted = read_parameters(output)
    response = fitted["model.sensor.response_time"]
    assert response == pytest.approx(8, rel=0.25)
    assert response == float(f"{response:.4g}")
    assert float(re.search(r"model.sensor.response_time +(\S+)", printed)[1]) == response
    assert fitted["model.sensor.delay"] == 2
    assert "model.sensor.delay" not in printed


def test_only_a_material_change_of_the_model_is_news():
    told = Model(Matern32Space([30, 30]), ConstantTime(), response_time=8, wind=[2, 0])
    assert is_news(told, None)
    slight = replace(told, space=Matern32Space([40, 25]), response_time=6, delay=3, wind=[2, 0.3])
    assert not is_news(slight, told)
    for change in (
        {"space": Matern32Space([30, 90])},
        {"response_time": 0},
        {"wind": [0, 2]},
        {"floor": 0},
    ):
        assert is_news(replace(told, **change), told), change
