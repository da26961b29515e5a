"""Models and policies as plain JSON values, so that a checkpoint needs no pickle."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from kfgp_ros.core.filter.eviction import EvictionPolicy
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.model.kernels.space import SpaceKernel
from kfgp_ros.core.model.kernels.time import TimeKernel
from kfgp_ros.core.model.model import PARAMETER_NAMES, Model
from kfgp_ros.core.model.warp import Warp

_FAMILIES = (Model, Memory, SpaceKernel, TimeKernel, EvictionPolicy, Warp)
_OPAQUE = "opaque"


def describe(value: Any) -> Any:
    """Plain values as they are; an object as its type's name and its fields."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    fields: Any = _OPAQUE
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        fields = {name: describe(getattr(value, name)) for name in names}
    elif isinstance(value, _FAMILIES) and not vars(value):
        fields = {}
    return {"type": _type_name(type(value)), "fields": fields}


def rebuild(description: Any) -> Any:
    """The described object. Only kernels and policies that are already imported are ever built."""
    if isinstance(description, list):
        return tuple(rebuild(item) for item in description)
    if not isinstance(description, dict):
        return description
    name, fields = description["type"], description["fields"]
    known = {_type_name(kind): kind for family in _FAMILIES for kind in _descendants(family)}
    if name not in known or fields == _OPAQUE:
        raise ValueError(
            f"it uses {name}, which cannot be rebuilt from the file: import it first if it is a "
            "dataclass of plain values, or else pass `model` or `memory` to load"
        )
    return known[name](**{field: rebuild(value) for field, value in fields.items()})


def differences(stored: Any, wanted: Any, name: str = "model") -> Iterator[str]:
    """Where two descriptions disagree, in the parameters' names. Opaque objects go by type."""
    if stored == wanted:
        return
    if not (isinstance(stored, dict) and isinstance(wanted, dict)):
        yield f"{name} is {stored} there and {wanted} here"
    elif stored["type"] != wanted["type"]:
        yield f"{name}.kernel is {stored['type']} there and {wanted['type']} here"
    elif _OPAQUE not in (stored["fields"], wanted["fields"]):
        for field in {**stored["fields"], **wanted["fields"]}:
            inner = PARAMETER_NAMES.get(field) if name == "model" else None
            there, here = stored["fields"].get(field), wanted["fields"].get(field)
            yield from differences(there, here, inner or f"{name}.{field}")


def _type_name(kind: type) -> str:
    """Our own classes go by their bare names, so that they can move between modules."""
    is_ours = kind.__module__.startswith("kfgp_ros.")
    return kind.__name__ if is_ours else f"{kind.__module__}:{kind.__qualname__}"


def _descendants(family: Any) -> Iterator[type]:
    yield family
    for child in family.__subclasses__():
        yield from _descendants(child)
