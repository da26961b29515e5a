"""A checked set of parameter values."""

from collections.abc import Iterator, Mapping
from typing import Any

from kfgp_ros.parameters.schema import (
    SCHEMA,
    belongs_to_ros,
    checked,
    overridden_robot,
    per_robot_name,
)

_DEEPEST_GROUP = 8


class Parameters:
    """Values by dotted name, each checked against the schema, with defaults for the rest.

    They may be given nested as in a parameter file, with dotted names, or in any mix of the two.
    """

    def __init__(self, given: Mapping[str, Any] | None = None) -> None:
        self._given = {
            name: checked(name, value)
            for name, value in _flatten({} if given is None else given)
            if not belongs_to_ros(name)
        }

    def __getitem__(self, name: str) -> Any:
        value = self._given[name] if name in self._given else SCHEMA[name].default
        if name == "model.space.length_scale" and value == SCHEMA[name].default:
            return value[:1] * (self._given.get("model.dimension") or len(value))
        return value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and self._given == other._given

    def __repr__(self) -> str:
        return f"Parameters({self._given})"

    @property
    def given(self) -> dict[str, Any]:
        """The values that were set, by dotted name."""
        return dict(self._given)

    @property
    def dimension(self) -> int:
        return len(self["model.space.length_scale"])

    @property
    def overridden_robots(self) -> set[str]:
        """The robots that have settings under `per_robot`."""
        return {robot for robot in map(overridden_robot, self._given) if robot}

    def changed(self, changes: Mapping[str, Any]) -> "Parameters":
        """A copy with some values replaced."""
        return Parameters({**self._given, **dict(_flatten(changes))})

    def for_robot(self, robot: str, name: str) -> Any:
        """One of `inputs.*` as it holds for one robot, with `{robot}` filled in."""
        value = self._given.get(per_robot_name(robot, name), self[name])
        return value.replace("{robot}", robot) if isinstance(value, str) else value

    def nested(self) -> dict[str, Any]:
        """The values that were set, as plain dictionaries and lists shaped like the file."""
        tree: dict[str, Any] = {}
        for name, value in self._given.items():
            if value is None:
                continue
            *groups, leaf = name.split(".")
            branch = tree
            for group in groups:
                branch = branch.setdefault(group, {})
            branch[leaf] = list(value) if isinstance(value, tuple) else value
        return tree


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    if not isinstance(tree, Mapping):
        raise ValueError(f"parameters must map names to values, but are a {type(tree).__name__}")
    for key, value in tree.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping) and name not in SCHEMA and name.count(".") < _DEEPEST_GROUP:
            yield from _flatten(value, name + ".")
        else:
            yield name, value
