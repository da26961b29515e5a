"""The one schema behind ROS parameters, parameter files, validation and the reference page."""

from kfgp_ros.parameters.parameter import Parameter
from kfgp_ros.parameters.schema import SCHEMA, checked, find
from kfgp_ros.parameters.values import Parameters

__all__ = ["SCHEMA", "Parameter", "Parameters", "checked", "find"]
