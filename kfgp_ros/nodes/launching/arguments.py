"""Reads launch arguments, which all arrive as text."""

import difflib
import filecmp
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from kfgp_ros.parameters import SCHEMA, Parameter, find

# What `ros2 launch` itself reads.
_OF_LAUNCH = {"launch-prefix", "launch-prefix-filter", "log_dir", "emulate_tty", "ros_namespace"}
_OF_LAUNCH |= {"sigterm_timeout", "sigkill_timeout"}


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


def strangers(known: Mapping[str, Argument], given: Mapping[str, str], is_own: bool) -> list[str]:
    """Warnings of the given names that are no arguments; a ValueError for a near miss.

    Unless they are this file's own, they may be an including file's. Then near misses are
    warned of, and the others pass in silence.
    """
    warnings = []
    for name in sorted(given.keys() - known.keys() - _OF_LAUNCH):
        meant = _meant(known, name, given[name], is_own)
        if meant and is_own:
            raise ValueError(f"there is no argument `{name}`; did you mean `{meant}`?")
        # Where that one is set as well, the stranger is somebody else's.
        if meant and given.get(meant, "") in ("", known[meant].default):
            warnings.append(f"the argument `{name}` is ignored; did you mean `{meant}`?")
        elif is_own:
            hint = "set that parameter in params_file" if name in SCHEMA else "see --show-args"
            warnings.append(f"the argument `{name}` is ignored; {hint}")
    return warnings


def is_own_command(words: Sequence[str], share: Path) -> bool:
    """Whether this command line starts one of the package's launch files, and not another's."""
    files = {path.name: path for path in (share / "launch").glob("*.launch.py")}
    for before, word in pairwise(words):
        if (own := files.get(Path(word).name)) and ":=" not in word:
            return before == "kfgp_ros" or (Path(word).is_file() and filecmp.cmp(word, own))
    return False


def _meant(known: Mapping[str, Argument], name: str, value: str, is_own: bool) -> str:
    spellings = {each.parameter: key for key, each in known.items() if each.parameter}
    spellings |= {key: key for key in known} | {"params": "params_file", "ns": "namespace"}
    if is_own:
        if value.endswith((".yaml", ".yml")):
            return "params_file"
        spellings |= dict.fromkeys(("config", "config_file", "parameters"), "params_file")
    spellings = {text: key for text, key in spellings.items() if key in known}
    close = difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=0.75)
    is_other_parameter = name in SCHEMA and name not in spellings
    return spellings[close[0]] if close and not is_other_parameter else ""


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
