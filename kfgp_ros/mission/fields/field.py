"""What every simulated field offers."""

from abc import ABC, abstractmethod

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid

_CHUNK = 16_384


class Field(ABC):
    """A known function of place, in the map frame, and of the time since the mission began."""

    @abstractmethod
    def at(self, points: Array, time: float) -> Array:
        """The values at (n, d) points, as (n,)."""

    def on_grid(self, grid: Grid, time: float) -> Array:
        """The values at the cell centres, in grid order."""
        chunks = np.array_split(grid.points, grid.cell_count // _CHUNK + 1)
        return np.concatenate([self.at(chunk, time) for chunk in chunks])
