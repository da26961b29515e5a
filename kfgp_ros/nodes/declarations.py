"""Declares the schema's parameters to ROS, each with its descriptor."""

from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from kfgp_ros.core.parameters import SCHEMA, Parameters, find


def parameters_of(node: Node, groups: tuple[str, ...], live: bool) -> Parameters:
    """Check every value that the node was started with, and declare those in `groups`."""
    # rclpy has no public view of the overrides that match no declaration, such as misspelt ones.
    overrides = node._parameter_overrides
    given = {name: entry.value for name, entry in overrides.items() if entry.value is not None}
    parameters = Parameters(given)
    declare(node, values_in(parameters, groups), live)
    # ROS declares this one itself, and would let it swap the clock in flight.
    node.set_descriptor("use_sim_time", _descriptor("use_sim_time", live))
    return parameters


def values_in(parameters: Parameters, groups: tuple[str, ...]) -> dict[str, Any]:
    names = {**SCHEMA, **parameters.given}
    return {name: parameters[name] for name in names if name.split(".")[0] in groups}


def declare(node: Node, values: Mapping[str, Any], live: bool) -> None:
    """With `live`, the parameters that the schema calls live are left writable."""
    for name, value in values.items():
        if not node.has_parameter(name):
            descriptor = _descriptor(name, live)
            node.declare_parameter(name, _ros_value(value), descriptor, ignore_override=True)


def undeclared_problem(name: str) -> str:
    """Why a name that the node has not declared cannot be set."""
    try:
        find(name)
    except ValueError as error:
        return str(error)
    return f"{name} is not a parameter that this node can change in flight"


def _descriptor(name: str, live: bool) -> ParameterDescriptor:
    parameter = find(name)
    unit = f" [{parameter.unit}]" if parameter.unit else ""
    return ParameterDescriptor(
        description=parameter.description + unit,
        additional_constraints=parameter.allowed,
        read_only=not (live and parameter.live),
        # The schema checks types itself, and lets 80 or "1e-8" stand for a float.
        dynamic_typing=True,
    )


def _ros_value(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(value) or [""]
    return value
