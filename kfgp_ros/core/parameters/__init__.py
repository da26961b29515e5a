"""The one schema behind ROS parameters, parameter files, validation and the reference page."""

from kfgp_ros.core.parameters.parameter import Parameter
from kfgp_ros.core.parameters.schema import SCHEMA, checked, find
from kfgp_ros.core.parameters.values import Parameters

__all__ = ["SCHEMA", "Parameter", "Parameters", "checked", "find"]
