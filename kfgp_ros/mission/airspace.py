"""Where a drone may fly: inside the fence, and clear of the others."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.mission.vehicles import Limits, in_space
from kfgp_ros.parameters import Parameters


@dataclass(frozen=True)
class Airspace:
    """The fence and the separation, each with room for a drone's swerve as it turns."""

    lower: Array  # (3,)
    upper: Array  # (3,)
    separation: float

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "Airspace":
        lower, upper = (parameters[f"planner.fence.{end}"] or () for end in ("lower", "upper"))
        if parameters["grid.follow"] == "tracks" and not (lower or upper):
            # Such a grid grows wherever drones go, and would lead them away for ever.
            grid = Grid.from_parameters(parameters)
            corners = np.array([grid.origin, np.add(grid.origin, grid.size)])[:, :2]
            lower, upper = map(tuple, corners.tolist())
        swerve = Limits.from_parameters(parameters).swerve
        margin = np.array([swerve, swerve, 0.0])
        inner = (
            in_space(np.array(lower), -np.inf) + margin,
            in_space(np.array(upper), np.inf) - margin,
        )
        if len(lower) != len(upper) or (inner[0] > inner[1]).any():
            raise ValueError(
                f"planner.fence.lower is {list(lower)} and planner.fence.upper is {list(upper)}; "
                f"they must be the corners of a box at least {2 * swerve:g} m wide, to turn in"
            )
        separation = parameters["planner.separation"]
        return cls(*inner, separation + 2 * swerve if separation else 0.0)

    def fenced(self, points: Array) -> Array:
        """The nearest points inside the fence."""
        return np.clip(points, self.lower, self.upper)

    def free_shares(self, positions: Array, drone: int, legs: Array) -> Array:
        """How much of each of (n, 3) straight legs one of (k, 3) drones may fly, from 0 to 1."""
        if not self.separation:
            return np.ones(len(legs))
        return own_shares(positions, drone, legs, self.separation)


def own_shares(positions: Array, drone: int, legs: Array, gap: float = 0.0) -> Array:
    """How much of each leg lies in the drone's own region, from 0 to 1.

    That is its own side of the line midway to each other drone, less half the gap. The regions are
    convex and `gap` apart, so no two legs inside them can come closer than that.
    """
    others = np.delete(np.arange(len(positions)), drone)
    towards = (positions[others] - positions[drone])[:, :2]
    distances = np.linalg.norm(towards, axis=1)
    # Drones on the very same spot part along x, in the order of their indices.
    towards[:, 0] += (distances == 0) * (others - drone)
    approach = legs[:, :2] @ (towards.T / np.linalg.norm(towards, axis=1))
    room = np.maximum(distances - gap, 0) / 2
    shares = np.divide(room, approach, out=np.ones_like(approach), where=approach > room)
    return shares.min(axis=1, initial=1.0)
