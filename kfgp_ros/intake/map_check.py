"""Runs the map's check of itself now and then, beside the live map."""

import math

from kfgp_ros.core import FieldEstimator, Model
from kfgp_ros.core.maps.doubts import doubts

_REST = 10.0  # real seconds, for each check's few hundredths
_GROWTH = 0.05  # of the history


class MapCheck:
    """It needs the history that learning or sharing keeps, and spares a first guess."""

    def __init__(self) -> None:
        self._found: list[str] = []
        self._checked_at, self._count = -math.inf, 0
        self._model: Model | None = None

    def __call__(self, estimator: FieldEstimator, now: float) -> list[str]:
        if estimator.is_learning and not estimator.is_learned:
            self._found = []
        elif now - self._checked_at >= _REST:
            history, count = estimator.history, estimator.sample_count
            if not history:
                self._found = []
            elif estimator.model is not self._model or (
                abs(count - self._count) >= _GROWTH * len(history)
            ):
                self._checked_at, self._count, self._model = now, count, estimator.model
                self._found = doubts(estimator, history)
        return self._found
