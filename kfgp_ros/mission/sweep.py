"""An even sweep in lanes, which no choice of single legs beats where all air is worth alike."""

import math
from dataclasses import dataclass

from kfgp_ros.core.linalg import Array


@dataclass(frozen=True)
class Sweep:
    """A box cut along x into one strip per drone, each with lanes at most `spacing` apart."""

    lower: Array  # (3,)
    upper: Array  # (3,)
    drones: int
    spacing: Array  # (3,)

    def waypoint(self, strip: int, index: int) -> Array:
        """Lanes along y, layer by layer, then again from the first, which has waited longest."""
        size, (lanes, layers), (flown, is_end) = self._strip, self._counts, divmod(index, 2)
        layer, lane = divmod(flown % (lanes * layers), lanes)
        inset = min(self.spacing[1] / size[1] / 4, 0.25) if size[1] else 0.0
        along = inset if flown % 2 == is_end else 1 - inset
        return self.lower + size * [strip + (lane + 0.5) / lanes, along, (layer + 0.5) / layers]

    def lap_time(self, speed: float) -> float:
        (lanes, layers), (width, length, _) = self._counts, self._strip
        return layers * (lanes * length + 2 * width * (1 - 1 / lanes)) / speed

    @property
    def _strip(self) -> Array:
        return (self.upper - self.lower) / [self.drones, 1, 1]

    @property
    def _counts(self) -> tuple[int, int]:
        """A strip's lanes and layers. On a line, two lanes are the ends to fly between."""
        lanes, _, layers = (max(1, math.ceil(count)) for count in self._strip / self.spacing)
        return max(lanes, 1 if self._strip[1] else 2), layers
