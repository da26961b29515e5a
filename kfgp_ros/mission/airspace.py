"""Where a drone may fly: inside the fence, and clear of the others."""

from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.outline import flat, raised
from kfgp_ros.mission.vehicles import Limits
from kfgp_ros.parameters import Parameters

# In swerves. Goals keep a little further inside an outline than legs do, so that no leg along an
# edge is taken to cross it.
_GOAL_INSET = 1.1
_ASTRAY = 0.5  # a drone that is further than this from where goals lie first comes back


@dataclass(frozen=True)
class Airspace:
    """The fence and the separation, each with room for a drone's swerve as it turns."""

    fence: Fence
    separation: float
    _swerve: float
    _for_legs: Fence
    _for_goals: Fence

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "Airspace":
        lower, upper, file = (parameters[f"planner.fence.{n}"] for n in ("lower", "upper", "file"))
        fence, swerve = Fence.from_parameters(parameters), Limits.from_parameters(parameters).swerve
        if parameters["grid.follow"] == "tracks" and not (lower or upper or fence.rings()[0]):
            # Such a grid grows wherever drones go, and would lead them away for ever.
            grid = Grid.from_parameters(parameters)
            lower, upper = np.array([grid.origin, np.add(grid.origin, grid.size)])[:, :2].tolist()
            box = {"planner.fence": {"lower": lower, "upper": upper}}
            fence = Fence.from_parameters(parameters.changed(box))
        for_legs, lower, upper = fence.inset(swerve), list(lower or ()), list(upper or ())
        if len(lower) != len(upper) or (for_legs.lower > for_legs.upper).any():
            raise ValueError(
                f"planner.fence.lower is {lower} and planner.fence.upper is {upper}; "
                f"they must be the corners of a box at least {2 * swerve:g} m wide, to turn in"
            )
        for_goals = fence.inset(_GOAL_INSET * swerve) if file else for_legs
        if for_goals.outline and for_goals.outline.is_empty:
            raise ValueError(
                f"planner.fence.file is {file}, but it leaves no room to turn: these drones need a "
                f"circle {2 * _GOAL_INSET * swerve:.0f} m across"
            )
        separation = parameters["planner.separation"]
        return cls(
            fence, separation + 2 * swerve if separation else 0.0, swerve, for_legs, for_goals
        )

    def fenced(self, points: Array) -> Array:
        """The nearest points that may be goals."""
        return self._for_goals.nearest(points)

    def cut_at_fence(self, start: Array, legs: Array) -> Array:
        """(n, 3) straight legs to fenced points, each as far as it keeps off the fence."""
        if (outline := self._for_legs.outline) is None:
            return legs
        back = self.fenced(start) - start
        if abs(flat(back)) > _ASTRAY * self._swerve:
            return np.broadcast_to(back, legs.shape)
        shares = outline.shares(complex(flat(start + back)), flat(legs - back))
        return back + shares[:, None] * (legs - back)

    def route(self, start: Array, end: Array) -> Array:
        """The (n, 3) corners of the shortest way to a fenced point; none if it is cut off."""
        if not (self._for_goals.outline and self._for_legs.outline):
            return end[None]
        ends = complex(flat(self.fenced(start))), complex(flat(end))
        corners = self._for_goals.outline.route(*ends, within=self._for_legs.outline)
        return raised(np.array(corners, complex), end[2])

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
