"""Reads launch arguments, which all arrive as text."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kfgp_ros.parameters import Parameter, find


@dataclass(frozen=True)
class Argument:
    """A launch argument. One that sets a parameter is empty by default, which changes nothing."""

    description: str
    parameter: str = ""
    default: str = ""

    @property
    def help(self) -> str:
        sets = f" Sets `{self.parameter}`; by default the file's value stands."
        return self.description + (sets if self.parameter else "")


def with_defaults(known: Mapping[str, Argument], given: Mapping[str, str]) -> dict[str, str]:
    return {key: given.get(key) or entry.default for key, entry in known.items()}


def near_misses(known: Mapping[str, Argument], given: Mapping[str, str]) -> list[str]:
    """A warning for each given name that is probably meant as one of the arguments.

    None is refused, since those of an including launch file arrive here too.
    """
    warnings = []
    spellings = {each.parameter: key for key, each in known.items() if each.parameter}
    spellings |= {key: key for key in known} | {"params": "params_file", "ns": "namespace"}
    spellings = {text: key for text, key in spellings.items() if key in known}
    for stranger in sorted(given.keys() - known.keys()):
        for text in difflib.get_close_matches(stranger.lower(), spellings, n=1, cutoff=0.75):
            meant = spellings[text]
            # Where that one is set as well, the stranger is somebody else's.
            if given.get(meant, "") in ("", known[meant].default):
                warnings.append(f"the argument `{stranger}` is ignored; did you mean `{meant}`?")
    return warnings


def parsed(parameter: Parameter, argument: str, text: str) -> Any:
    value: Any = text
    if parameter.count:
        value = re.findall(r"""[^\s,\[\]'"]+""", text)
    elif parameter.kind is bool:
        value = {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    return parameter.convert(value, argument)


def is_on(argument: str, values: Mapping[str, str]) -> bool:
    return parsed(Parameter(argument, bool, False, ""), argument, values[argument])


def namespace_of(values: Mapping[str, str]) -> str:
    name = values["namespace"].rstrip("/")
    return find("robots").convert([name], "namespace")[0] if name else ""
