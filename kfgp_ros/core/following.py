"""Moves the grid, since a cloud leaves a fixed window in about two minutes."""

import numpy as np

from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array


def followed(grid: Grid, follow: str, displacement: Array, robots: Array) -> Grid:
    """The grid as `grid.follow` places it, given the wind's displacement and (k, d) robots.

    It moves by whole cells. A slice keeps its place, and following the robots keeps the height.
    """
    shift = np.zeros(grid.dimension)
    if follow == "wind":
        shift = displacement
    elif follow == "robots" and len(robots):
        centre = np.array(grid.origin) + np.array(grid.size) / 2
        shift[:2] = ((robots.min(axis=0) + robots.max(axis=0)) / 2 - centre)[:2]
    return grid.shifted(np.where(grid.edges, shift, 0.0))
