"""Parameter files in ROS 2's form, read and written without ROS."""

import difflib
import fnmatch
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from kfgp_ros.core.atomic import replacing
from kfgp_ros.parameters import Parameters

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


def read_parameters(path: str | os.PathLike[str], node: str = "adaptive_estimator") -> Parameters:
    """The file's values for the named node, in whatever namespace. Later sections win."""
    with Path(path).open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    try:
        if len(content) > _MAX_BYTES:
            raise ValueError(f"it is larger than the limit of {_MAX_BYTES} bytes")
        sections = list(_sections(yaml.load(content, _Loader)))
        if not sections:
            raise ValueError("it must begin with `/**:` and, under that, `ros__parameters:`")
        alike = difflib.get_close_matches(node, [name for name, _ in sections], 1, cutoff=0.85)
        if len(sections) > 1 and alike not in ([], [node]) and "*" not in alike[0]:
            raise ValueError(f"no node reads its section `{alike[0]}`; did you mean `{node}`?")
        own = [values for name, values in sections if fnmatch.fnmatchcase(node, name)]
        # A file with one section was written for this node, whatever that has been renamed to.
        if not own and len(sections) > 1:
            raise ValueError(f"it has no section `/**` or `{node}`")
        parameters = Parameters()
        for values in own or [sections[0][1]]:
            parameters = parameters.changed(values or {})
        return parameters
    except yaml.reader.ReaderError as error:
        raise ValueError(f"{path}: it is not UTF-8 text; save it as UTF-8") from error
    except (ValueError, yaml.YAMLError, RecursionError) as error:
        cause = " ".join(str(error).replace('in "<byte string>",', "at").split())
        raise ValueError(f"{path}: {cause}") from error


def write_parameters(
    path: str | os.PathLike[str], parameters: Parameters, comment: str = ""
) -> None:
    """Write the values that were set, whole or not at all, for every node to load as they are."""
    tree = _without_empty_lists(parameters.nested())
    text = yaml.dump(
        {"/**": {"ros__parameters": tree}},
        Dumper=_Dumper,
        default_flow_style=None,
        sort_keys=False,
        allow_unicode=True,
        width=100,
    )
    lines = [re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", line) for line in comment.splitlines()]
    with replacing(path) as scratch:
        heading = "".join(f"# {line}".rstrip() + "\n" for line in lines)
        scratch.write_text(heading + text, encoding="utf-8", errors="replace")


def _sections(tree: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each `ros__parameters`, with the last part of the node name above it."""
    for key, branch in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters":
            yield name, branch
        elif _holds_section(branch):
            yield from _sections(branch, str(key).rsplit("/", 1)[-1])
        elif name or branch:
            raise ValueError(
                f"{key} stands outside `ros__parameters`: the file must begin with `/**:` and, "
                "under that, `ros__parameters:`, with all else indented further"
            )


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
