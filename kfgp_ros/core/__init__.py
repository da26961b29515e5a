"""Gaussian-process regression of a changing field as a Kalman filter. Needs no ROS.

The names listed here are the library's public interface; the modules behind them are not.
"""

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.eviction import (
    EvictionPolicy,
    Farthest,
    LeastInformative,
    Oldest,
    StoredLocations,
)
from kfgp_ros.core.field_map import FieldMap
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.kernels.rational import GaussianTime, RationalTime
from kfgp_ros.core.kernels.space import (
    CompositeSpace,
    ExponentialSpace,
    GaussianSpace,
    Matern32Space,
    Matern52Space,
    SpaceKernel,
)
from kfgp_ros.core.kernels.time import (
    ConstantTime,
    DampedCosineTime,
    ExponentialTime,
    Matern32Time,
    Matern52Time,
    StationaryTimeKernel,
    SumTime,
    TimeKernel,
)
from kfgp_ros.core.kernels.varying import StateSpaceTime, WienerTime
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.model import Model
from kfgp_ros.core.paper.bank import FilterBank
from kfgp_ros.core.paper.baselines import ClassicalGP, TruncatedGP
from kfgp_ros.core.paper.steady_state import SteadyStateEstimator
from kfgp_ros.core.warp import Warp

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
