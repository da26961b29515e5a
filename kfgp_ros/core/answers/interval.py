"""A figure with its uncertainty."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfgp_ros.core.linalg import Array

LEVELS = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class Interval:
    """The middle 90 % of what a figure may be. For a place, each of the three is a (d,) array."""

    low: Any
    median: Any
    high: Any

    @classmethod
    def of(cls, draws: Array) -> "Interval":
        """From (count,) numbers or (count, d) places."""
        levels = np.quantile(draws, LEVELS, axis=0)
        return cls(*(levels.tolist() if draws.ndim == 1 else levels))

    def holds(self, value: Any) -> bool:
        return bool(np.all((self.low <= value) & (value <= self.high)))

    def described(self, unit: str = "") -> str:
        """Such as "12.3 m (10.1 to 15.0)", with the digits that its width warrants."""
        width = self.high - self.low or abs(self.median) / 100 or 100
        decimals = 1 - math.floor(math.log10(width / 2))
        form = f",.{max(decimals, 0)}f" if -9 < decimals < 9 else ".4g"
        low, median, high = (
            format(round(number, decimals) + 0.0, form)
            for number in (self.low, self.median, self.high)
        )
        return f"{median} {unit}".rstrip() + f" ({low} to {high})"
