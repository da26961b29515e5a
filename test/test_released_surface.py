"""Programs written against a release keep working. `released_surface.json` is what it offered.

A class is listed with what it adds to its `base`. A default of `...` stands for any value.
"""

import argparse
import ast
import importlib
import inspect
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from ament_index_python.packages import get_package_prefix

from kfgp_ros import core
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.nodes.launching import fleet, plans

ROOT = Path(__file__).resolve().parents[1]
RELEASED = json.loads((ROOT / "test" / "released_surface.json").read_text("utf-8"))


def imported(path):
    module, _, name = path.partition(":")
    return getattr(importlib.import_module(module), name)


def lineage(path):
    base = RELEASED["python"][path].get("base")
    return [*lineage(base), path] if base else [path]


def assert_takes(function, released):
    """Every call that suited the `released` signature still means the same."""
    pinned = ast.parse(f"def pinned{released}: pass").body[0].args
    now = dict(inspect.signature(function).parameters)
    now.pop("self", None)
    positional, keywords = (
        [each.arg for each in some] for some in (pinned.args, pinned.kwonlyargs)
    )
    either_way = [name for name, each in now.items() if each.kind is each.POSITIONAL_OR_KEYWORD]
    assert either_way[: len(positional)] == positional, function
    assert set(keywords) <= now.keys(), function
    defaults = dict(zip(positional[::-1], pinned.defaults[::-1], strict=False))
    defaults |= dict(zip(keywords, pinned.kw_defaults, strict=True))
    for name, parameter in now.items():
        if defaults.get(name) or name not in positional + keywords:
            assert parameter.default is not parameter.empty, (function, name)
        if defaults.get(name) and (default := ast.literal_eval(defaults[name])) is not ...:
            assert parameter.default == default, (function, name)


def values_of(kind):
    """The names of its fields, properties and attributes."""
    declared = {name for each in kind.__mro__ for name in inspect.get_annotations(each)}
    if kind is core.FieldEstimator:
        declared |= vars(kind.from_parameters({})).keys()
    return declared | {name for name, each in inspect.getmembers(kind) if not callable(each)}


@pytest.mark.parametrize("path", RELEASED["python"])
def test_a_name_keeps_its_arguments_and_members(path):
    found, released = imported(path), RELEASED["python"][path]
    assert_takes(found, released["takes"])
    if not inspect.isclass(found):
        return
    assert all(issubclass(found, imported(base)) for base in lineage(path))
    # One more abstract method would break every user's subclass.
    assert set(getattr(found, "__abstractmethods__", ())) <= set(released.get("abstract", ()))
    for entry in map(RELEASED["python"].get, lineage(path)):
        assert not set(entry.get("values", ())) - values_of(found)
        for name, signature in entry.get("methods", {}).items():
            assert_takes(getattr(found, name), signature)


def test_axis_scales_turn_metres_into_the_profiles_argument():
    for name in "Gaussian", "Exponential", "Matern32", "Matern52":
        kernel, gap = getattr(core, f"{name}Space")([20, 50]), np.array([[12.0, -30.0]])
        squared = ((gap * kernel.axis_scales) ** 2).sum(keepdims=True)
        np.testing.assert_allclose(kernel.profile(squared), kernel.covariance(gap, 0 * gap))


def test_parameters_keep_their_defaults_and_choices():
    for name, (default, choices) in RELEASED["parameters"].items():
        assert json.loads(json.dumps(Parameters()[name])) == default, name
        for choice in choices:
            assert Parameters({name: choice})[name] == choice


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_commands_keep_their_flags(command, flags):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"kfgp_ros.cli.{command}_command").add_arguments(parser)
    offered = re.findall(r"(?<![\w-])-[a-z-]+", parser.format_help())
    for word in flags:
        assert word in offered if word.startswith("-") else parser.parse_args([word])


@pytest.mark.parametrize(("folder", "names"), RELEASED["executables"].items())
def test_executables_are_installed(folder, names):
    installed = Path(get_package_prefix("kfgp_ros")) / folder
    assert [name for name in names if os.access(installed / name, os.X_OK)] == names


@pytest.mark.parametrize(("name", "arguments"), RELEASED["launch"].items())
def test_launch_files_keep_their_arguments(name, arguments):
    assert (ROOT / "launch" / f"{name}.launch.py").exists()
    known = (plans.ARGUMENTS | {"fleet": fleet.ARGUMENTS})[name]
    assert {key: known[key].default for key in arguments} == arguments


@pytest.mark.parametrize(("path", "fields"), RELEASED["messages"].items())
def test_messages_keep_their_fields(path, fields):
    lines = (line.partition("#")[0].split() for line in (ROOT / path).read_text().splitlines())
    assert [" ".join(words) for words in lines if words] == fields
