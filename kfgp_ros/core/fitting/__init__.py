"""Tunes a model to a log by the filter's own likelihood. See docs/logs.md."""

from kfgp_ros.core.fitting.fit import Fit, fit
from kfgp_ros.core.fitting.readings import Readings
from kfgp_ros.core.fitting.scores import Scores, held_out_scores

__all__ = ["Fit", "Readings", "Scores", "fit", "held_out_scores"]
