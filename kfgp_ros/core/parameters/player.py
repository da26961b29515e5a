"""The parameters of the log player."""

from kfgp_ros.core.parameters.parameter import Parameter

PLAYER: tuple[Parameter, ...] = ()
