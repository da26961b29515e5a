"""Gaussian-process regression of a changing field as a Kalman filter. Needs no ROS.

The names listed here are the library's public interface; the modules behind them are not.
"""

from kfgp_ros.core.bank import FilterBank
from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.eviction import (
    EvictionPolicy,
    Farthest,
    LeastInformative,
    Oldest,
    StoredLocations,
)
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.kernels.constant import ConstantTime
from kfgp_ros.core.kernels.damped_cosine import DampedCosineTime
from kfgp_ros.core.kernels.space import (
    ExponentialSpace,
    GaussianSpace,
    Matern32Space,
    Matern52Space,
    SpaceKernel,
)
from kfgp_ros.core.kernels.time import ExponentialTime, Matern32Time, Matern52Time, TimeKernel
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.model import Model

__all__ = [
    "ConstantTime",
    "DampedCosineTime",
    "EvictionPolicy",
    "ExponentialSpace",
    "ExponentialTime",
    "Farthest",
    "FieldEstimator",
    "FilterBank",
    "GaussianSpace",
    "Grid",
    "LeastInformative",
    "Matern32Space",
    "Matern32Time",
    "Matern52Space",
    "Matern52Time",
    "Memory",
    "Model",
    "Oldest",
    "SpaceKernel",
    "StoredLocations",
    "TimeKernel",
]
