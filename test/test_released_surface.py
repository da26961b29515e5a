"""Programs written against a release keep working. `released_surface.json` is what it offered."""

import argparse
import importlib
import inspect
import json
import re
from pathlib import Path

import pytest

from kfgp_ros.core.parameters import Parameters
from kfgp_ros.nodes.launching.plans import ARGUMENTS

ROOT = Path(__file__).resolve().parents[1]
RELEASED = json.loads((ROOT / "test" / "released_surface.json").read_text("utf-8"))


def imported(path):
    module, _, names = path.partition(":")
    found = importlib.import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


@pytest.mark.parametrize(("path", "released"), RELEASED["python"].items())
def test_a_name_is_there_and_takes_its_released_arguments(path, released):
    """`released` has [name, kind, whether it had a default] for each, or is None for a value."""
    found = imported(path)
    if released is None:
        return
    now = inspect.signature(found).parameters
    for place, (name, kind, is_optional) in enumerate(released):
        assert now[name].kind.name == kind
        assert kind == "KEYWORD_ONLY" or list(now).index(name) == place
        assert not is_optional or now[name].default is not inspect.Parameter.empty
    added = now.keys() - {name for name, _, _ in released}
    assert all(now[name].default is not inspect.Parameter.empty for name in added)


def test_parameters_keep_their_defaults_and_choices():
    for name, (default, choices) in RELEASED["parameters"].items():
        assert json.loads(json.dumps(Parameters()[name])) == default, name
        for choice in choices:
            assert Parameters({name: choice})[name] == choice


@pytest.mark.parametrize(("command", "flags"), RELEASED["flags"].items())
def test_commands_keep_their_flags(command, flags):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"kfgp_ros.cli.{command}_command").add_arguments(parser)
    assert set(flags) <= set(re.findall(r"--[a-z-]+", parser.format_help()))


@pytest.mark.parametrize(("name", "arguments"), RELEASED["launch"].items())
def test_launch_files_keep_their_arguments(name, arguments):
    assert (ROOT / "launch" / f"{name}.launch.py").exists()
    assert {key: ARGUMENTS[name][key].default for key in arguments} == arguments


@pytest.mark.parametrize(("path", "fields"), RELEASED["messages"].items())
def test_messages_keep_their_fields(path, fields):
    lines = (line.partition("#")[0].split() for line in (ROOT / path).read_text().splitlines())
    assert [" ".join(words) for words in lines if words] == fields
