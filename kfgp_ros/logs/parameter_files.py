"""Parameter files in ROS 2's form, read and written without ROS."""

import difflib
import fnmatch
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from kfgp_ros.core.storage.atomic import replacing
from kfgp_ros.parameters import Parameters, find

_MAX_BYTES = 1_000_000


class _Loader(yaml.SafeLoader):
    """Refuses a key given twice, whose first value plain YAML would drop in silence."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                raise ValueError(f"line {key.start_mark.line + 1}: {key.value} is given twice")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise ValueError(f"line {self.line + 1}: ROS 2 does not read YAML aliases")
        return super().compose_node(parent, index)


class _Dumper(yaml.SafeDumper):
    """Quotes every text value, because ROS 2 and YAML disagree on which words are numbers."""

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> Any:
        node = super().represent_mapping(tag, mapping, flow_style=False)
        for _, value in node.value:
            for item in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if item.tag.endswith(":str"):
                    item.style = '"'
        return node


def read_parameters(
    path: str | os.PathLike[str], node: str = "adaptive_estimator", missing_ok: bool = False
) -> Parameters:
    """The file's values for the named node, in whatever namespace. Later sections win."""
    with Path(path).open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    try:
        if len(content) > _MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {_MAX_BYTES} bytes")
        named = _sections(yaml.load(content, _Loader))
        sections = [(_last_part(name), values) for name, values in named]
        if not sections:
            raise ValueError("it must begin with `/**:` and, under that, `ros__parameters:`")
        alike = difflib.get_close_matches(node, [name for name, _ in sections], 1, cutoff=0.85)
        if len(sections) > 1 and alike not in ([], [node]) and "*" not in alike[0]:
            raise ValueError(f"no node reads its section `{alike[0]}`; did you mean `{node}`?")
        own = [values for name, values in sections if fnmatch.fnmatchcase(node, name)]
        # A file with one section was written for this node, whatever that has been renamed to.
        if not own and len(sections) > 1:
            if missing_ok:
                return Parameters()
            raise ValueError(f"it has no section `/**` or `{node}`")
        parameters = Parameters()
        for values in own or [sections[0][1]]:
            parameters = parameters.changed(without_unset(values or {}))
        return parameters
    except yaml.reader.ReaderError as error:
        raise ValueError(f"{path}: it is not UTF-8 text; save it as UTF-8") from error
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        cause = " ".join(str(error).replace('in "<byte string>",', "at").split())
        raise ValueError(f"{path}: {cause}") from error


def without_unset(values: Any, group: str = "") -> Any:
    """Less what `ros2 param dump` wrote as null, which ROS itself reads back as that word."""
    if not isinstance(values, Mapping):
        return values
    return {
        key: without_unset(value, f"{group}{key}.")
        for key, value in values.items()
        if not (value in (None, "null") and _may_be_unset(f"{group}{key}"))
    }


def unread_section(path: str | os.PathLike[str], node: str, usual_name: str) -> str:
    """A warning if ROS passes over the part of the file that was meant for this node.

    `node` is its full name, and `usual_name` the one that it has unless it is renamed.
    """
    try:
        # A pipe has been read by ROS already, and would block.
        tree = yaml.safe_load(Path(path).read_bytes()) if Path(path).is_file() else None
        names = [name for name, _ in _sections(tree)]
    except (OSError, ValueError, yaml.YAMLError):  # ROS has accepted the file, so it stands
        return ""
    read = [name for name in names if re.fullmatch(_as_pattern(name), node)]
    if any("*" not in _last_part(name) for name in read):
        return ""
    own_names = [usual_name, _last_part(node)]
    meant = [n for n in names if difflib.get_close_matches(_last_part(n), own_names, cutoff=0.85)]
    if not (unread := meant or ([] if read else names)):
        return ""
    return (
        f"{path}: its section `{unread[0].lstrip('/')}` is not read, because this node is {node}; "
        f"name the section `{node}` or `/**`"
    )


def parameter_text(parameters: Parameters) -> str:
    """The values that were set, as a file that every node loads as they are."""
    tree = _without_empty_lists(parameters.nested())
    return yaml.dump(
        {"/**": {"ros__parameters": tree}},
        Dumper=_Dumper,
        default_flow_style=None,
        sort_keys=False,
        allow_unicode=True,
        width=100,
    )


def write_parameters(
    path: str | os.PathLike[str], parameters: Parameters, comment: str = ""
) -> None:
    """Write `parameter_text`, whole or not at all."""
    text = parameter_text(parameters)
    lines = [re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in comment.splitlines()]
    with replacing(path) as scratch:
        heading = "".join(f"# {line}".rstrip() + "\n" for line in lines)
        scratch.write_text(heading + text, encoding="utf-8", errors="replace")


def _sections(tree: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each `ros__parameters`, with the node name above it."""
    for key, branch in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters":
            yield name, branch
        elif _holds_section(branch):
            yield from _sections(branch, f"{name}/{str(key).strip('/')}")
        elif name or branch:
            raise ValueError(
                f"{key} stands outside `ros__parameters`: the file must begin with `/**:` and, "
                "under that, `ros__parameters:`, with all else indented further"
            )


def _last_part(name: str) -> str:
    return name.rsplit("/", 1)[-1]


def _as_pattern(name: str) -> str:
    wildcards = {"*": r"/\w+", "**": r"(/\w+)*"}
    return "".join(wildcards.get(part, "/" + re.escape(part)) for part in name.split("/") if part)


def _may_be_unset(name: str) -> bool:
    try:
        parameter = find(name)
    except ValueError:
        return False
    return parameter.default is None or (name.startswith("per_robot.") and parameter.live)


def _holds_section(tree: Any) -> bool:
    if not isinstance(tree, dict):
        return False
    return "ros__parameters" in tree or any(map(_holds_section, tree.values()))


def _without_empty_lists(tree: dict[str, Any]) -> dict[str, Any]:
    """ROS 2 cannot read an empty list, and every list that may be empty is so by default."""
    return {
        name: _without_empty_lists(value) if isinstance(value, dict) else value
        for name, value in tree.items()
        if value != []
    }
