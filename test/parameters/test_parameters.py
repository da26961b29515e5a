import re

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, Memory
from kfgp_ros.parameters import SCHEMA, Parameters
from support.samples import estimator_of, model_of


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("model.variance", 80, 80.0),
        ("model.variance", "1e-8", 1e-8),
        ("model.variance", np.float32(0.5), 0.5),
        ("model.wind", [9, 0], (9.0, 0.0)),
        ("model.wind", np.array([9, 0]), (9.0, 0.0)),
        ("model.space.length_scale", 80, (80.0,)),
        ("model.space.length_scale", ["8e1", 60], (80.0, 60.0)),
        ("memory.max_locations", 300.0, 300),
        ("memory.max_locations", "1e3", 1000),
        ("robots", "one", ("one",)),
    ],
)
def test_values_as_people_write_them(name, given, value):
    converted = Parameters({name: given})[name]
    assert converted == value
    assert type(converted) is type(value)


@pytest.mark.parametrize(
    ("name", "given", "allowed"),
    [
        ("model.variance", 0, "a number from 1e-100"),
        ("model.variance", "much", "a number from"),
        ("model.variance", True, "a number from"),
        ("model.mean", float("nan"), "a finite number"),
        ("model.space.kernel", "rbf", "one of gaussian, exponential, matern32, matern52"),
        ("model.space.length_scale", [], "a list of 1 to 3 items"),
        ("memory.max_locations", 2.5, "a whole number from 1 to 10000"),
        ("memory.max_locations", 10**400, "a whole number from 1 to 10000"),
        ("memory.eviction", "newest", "one of least_informative, oldest, farthest, package.module"),
    ],
)
def test_a_refusal_names_the_parameter_its_value_and_what_is_allowed(name, given, allowed):
    shown = re.escape(repr(given)[:10])
    with pytest.raises(ValueError, match=f"{name} is {shown}.*; it must be {allowed}"):
        Parameters({name: given})


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        ({"model": {"varaince": 1}}, r"unknown parameter model.varaince; .* model.variance\?"),
        ({"max_locations": 10}, r"did you mean memory.max_locations\?"),
        ({"model": {"space": "matern32"}}, "model.space is a group.*model.space.kernel"),
        ({"model": {"wind": [1, 2, 3]}}, "one speed for each of the 2 axes"),
        ([1, 2], "must map names to values"),
    ],
)
def test_wrong_names_and_shapes(tree, message):
    with pytest.raises(ValueError, match=message):
        FieldEstimator.from_parameters(tree)


def test_nested_and_dotted_names_are_the_same():
    nested = Parameters({"model": {"space": {"kernel": "gaussian"}}})
    assert nested == Parameters({"model.space.kernel": "gaussian"})
    assert nested == Parameters({"model": {"space.kernel": "gaussian"}})
    assert nested == Parameters(nested.nested())


@pytest.mark.parametrize("name", SCHEMA)
def test_each_default_is_allowed(name):
    assert SCHEMA[name].convert(SCHEMA[name].default) == SCHEMA[name].default


def test_typed_objects_have_the_schemas_defaults():
    estimator = FieldEstimator.from_parameters({})
    assert estimator.memory == Memory()
    assert estimator.model == type(estimator.model)(estimator.model.space, estimator.model.time)


@pytest.mark.parametrize(("noise", "novelty"), [(0.02, 1e-3), (0.0, 1e-8), (50.0, 1e-2)])
def test_the_default_novelty_follows_the_noise(noise, novelty):
    model = estimator_of(model_of(noise_variance=noise)).model
    assert Memory().novelty_for(model) == pytest.approx(novelty)
