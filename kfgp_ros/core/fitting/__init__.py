"""Tunes a model to a whole log, and scores it. See docs/learning.md."""

from kfgp_ros.core.fitting.fit import Fit, fit
from kfgp_ros.core.fitting.scores import Scores, held_out_scores
from kfgp_ros.core.learning.whole_log import learned_parameters
from kfgp_ros.core.samples import Samples

Readings = Samples

__all__ = ["Fit", "Readings", "Scores", "fit", "held_out_scores", "learned_parameters"]
