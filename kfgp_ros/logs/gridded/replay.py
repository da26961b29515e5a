"""Finds the axes and the field among a file's arrays."""

from pathlib import Path

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.logs.gridded.formats import Variable, read_variables
from kfgp_ros.logs.tables.units import METRES, SECONDS, unit_key

_AXES = ("time", "z", "y", "x")
_VALUE_NAMES = ("value", "values", "mean")


def read_replay(parameters: Parameters) -> tuple[dict[str, Array], Array] | None:
    """The field in `sim.file`, if that is set.

    Its axes rise, in seconds and metres, and the values lie over them as (time, z, y, x).
    """
    if not (path := parameters["sim.file"]):
        return None
    try:
        found = read_variables(Path(path).expanduser())
        variables = {_plain(name): variable for name, variable in found.items()}
        if len(variables) < len(found):
            raise ValueError(f"some of its names mean the same: {', '.join(found)}")
        axes = _axes(variables, parameters.dimension)
        values = _values(variables, axes)
    except OSError as error:
        raise ValueError(f"sim.file {path}: {error.strerror or error}") from error
    except ValueError as error:
        raise ValueError(f"sim.file {path}: {error}") from error
    falling = tuple(index for index, axis in enumerate(axes.values()) if axis[0] > axis[-1])
    return {name: np.sort(axis) for name, axis in axes.items()}, np.flip(values, falling)


def _plain(name: str) -> str:
    return "time" if name.lower() == "t" else name.lower()


def _axes(variables: dict[str, Variable], dimension: int) -> dict[str, Array]:
    if "x" not in variables:
        raise ValueError(f"it has no axis x, only {', '.join(variables) or 'no numbers'}")
    axes = {name: _axis(name, variables[name]) for name in _AXES if name in variables}
    varying = [name for name, axis in axes.items() if len(axis) > 1]
    if not varying:
        raise ValueError("it holds a single value")
    for name in "xyz"[dimension:]:
        if name in varying:
            raise ValueError(f"it varies along {name}, but the model has {dimension} axes")
    return axes


def _axis(name: str, variable: Variable) -> Array:
    axis = np.atleast_1d(variable.data).astype(float)
    steps = np.diff(axis)
    in_order = (steps > 0).all() or (steps < 0).all()
    if axis.ndim != 1 or not (axis.size and np.isfinite(axis).all() and in_order):
        raise ValueError(f"{name} must be one row of finite numbers that only rise or only fall")
    scales, base = (SECONDS, "s") if name == "time" else (METRES, "m")
    unit = unit_key(variable.unit.partition(" since ")[0]) or base
    if unit not in scales:
        raise ValueError(f"{name} is in {variable.unit!r}; convert it to {base}")
    return axis * scales[unit]


def _values(variables: dict[str, Variable], axes: dict[str, Array]) -> Array:
    """The field's array, with one axis for each of `axes`, in that order."""
    others = [name for name in variables if name not in _AXES]
    shape = tuple(map(len, axes.values()))
    as_large = [name for name in others if variables[name].data.size == np.prod(shape)]
    names = [name for name in _VALUE_NAMES if name in variables][:1] or as_large or others
    if len(names) != 1:
        raise ValueError(f"name the field's array `value`; beside the axes it has {others}")
    values, dimensions, _ = variables[names[0]]
    # An axis may lie along a dimension of another name, as `time` along `record`.
    order = [dimension for name in axes for dimension in variables[name].dimensions]
    if dimensions and set(dimensions) <= set(order):
        values = values.transpose([dimensions.index(name) for name in order if name in dimensions])
    if values.squeeze().shape != tuple(count for count in shape if count > 1):
        raise ValueError(
            f"{names[0]} has the shape {values.shape}; for ({', '.join(axes)}) it must be {shape}"
        )
    if not np.isfinite(values).any():
        raise ValueError(f"{names[0]} holds no finite number")
    return values.reshape(shape)
