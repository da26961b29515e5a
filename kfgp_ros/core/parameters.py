"""The public home of `Parameters`. The schema behind it is `kfgp_ros.parameters`."""

from kfgp_ros.parameters import Parameters

__all__ = ["Parameters"]
