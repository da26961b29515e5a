"""Tunes a model to a log by the filter's own likelihood. See docs/logs.md."""

from kfgp_ros.core.fitting.fit import Fit, fit
from kfgp_ros.core.fitting.scores import Scores, held_out_scores
from kfgp_ros.core.samples import Samples

Readings = Samples

__all__ = ["Fit", "Readings", "Scores", "fit", "held_out_scores"]
