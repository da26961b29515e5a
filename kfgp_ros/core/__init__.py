"""Gaussian-process regression of a changing field as a Kalman filter. Needs no ROS.

The names listed here are the library's public interface; the modules behind them are not.
"""

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.filter.eviction import (
    EvictionPolicy,
    Farthest,
    LeastInformative,
    Oldest,
    StoredLocations,
)
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.kernels.rational import GaussianTime, RationalTime
from kfgp_ros.core.model.kernels.space import (
    CompositeSpace,
    ExponentialSpace,
    GaussianSpace,
    Matern32Space,
    Matern52Space,
    SpaceKernel,
)
from kfgp_ros.core.model.kernels.time import (
    ConstantTime,
    DampedCosineTime,
    ExponentialTime,
    Matern32Time,
    Matern52Time,
    StationaryTimeKernel,
    SumTime,
    TimeKernel,
)
from kfgp_ros.core.model.kernels.varying import StateSpaceTime, WienerTime
from kfgp_ros.core.model.warp import Warp
from kfgp_ros.core.paper.bank import FilterBank
from kfgp_ros.core.paper.baselines import ClassicalGP, TruncatedGP
from kfgp_ros.core.paper.steady_state import SteadyStateEstimator

__all__ = [
    "ClassicalGP",
    "CompositeSpace",
    "ConstantTime",
    "DampedCosineTime",
    "EvictionPolicy",
    "ExponentialSpace",
    "ExponentialTime",
    "Farthest",
    "FieldEstimator",
    "FieldMap",
    "FilterBank",
    "GaussianSpace",
    "GaussianTime",
    "Grid",
    "LeastInformative",
    "Matern32Space",
    "Matern32Time",
    "Matern52Space",
    "Matern52Time",
    "Memory",
    "Model",
    "Oldest",
    "RationalTime",
    "SpaceKernel",
    "StateSpaceTime",
    "StationaryTimeKernel",
    "SteadyStateEstimator",
    "StoredLocations",
    "SumTime",
    "TimeKernel",
    "TruncatedGP",
    "Warp",
    "WienerTime",
]
