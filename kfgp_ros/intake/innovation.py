"""Watches whether the model's uncertainty matches what the sensors read."""

import math

_WINDOW = 500  # samples
_FEWEST_SAMPLES = 100
_TOLERATED_FACTOR = 2.0


class InnovationMonitor:
    """A running mean of the squared normalised innovation, which is 1 if the model is right."""

    def __init__(self) -> None:
        self._total = 0.0
        self._weight = 0.0

    def add(self, squared_innovations: float, samples: int) -> None:
        decay = math.exp(-samples / _WINDOW)
        self._total = decay * self._total + squared_innovations
        self._weight = decay * self._weight + samples

    @property
    def mean(self) -> float:
        return self._total / self._weight if self._weight else math.nan

    @property
    def verdict(self) -> str:
        """Which way the model is off; empty while it fits."""
        if self._weight < _FEWEST_SAMPLES:
            return ""
        if self.mean > _TOLERATED_FACTOR:
            return (
                "the model is overconfident: raise model.noise_variance or model.variance, "
                "or shorten the length scales"
            )
        if self.mean < 1 / _TOLERATED_FACTOR:
            return (
                "the model is too cautious: lower model.noise_variance or model.variance, "
                "or lengthen the length scales"
            )
        return ""
