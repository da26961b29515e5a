"""What is believed of the field and its sensors before any sample."""

from kfgp_ros.core.model.model import Model

__all__ = ["Model"]
