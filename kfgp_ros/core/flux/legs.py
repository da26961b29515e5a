"""The legs of a flight over a surface: how high they lie, and how much they disagree."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kfgp_ros.core.flux.travel import each_source, steps_along, weighted_quantiles
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.samples import Samples

_TURN = 0.25  # of the surface's extent; a shorter way back is a wobble
_LEAST_RISE = 1.0  # m
_LEAST_CLIMB = 4.0  # m, for legs that go up and down


@dataclass(frozen=True, eq=False)
class Legs:
    """Runs of samples along one `axis` of the section: 0 for level legs, 1 for upright ones.

    `steps` (n,) is the distance along that axis which each sample stands for. `levels` is where on
    the other axis the legs lie, rising, and `heights` are the lowest and highest that they cover.
    """

    axis: int
    rows: list[Indices]
    steps: Array
    levels: Array
    heights: tuple[float, float]

    @classmethod
    def of(cls, samples: Samples) -> "Legs":
        """From samples at (distance along, height)."""
        travel = [steps_along(samples, slice(axis, axis + 1)) for axis in (0, 1)]
        level, upright = (_runs(samples, axis, travel[axis]) for axis in (0, 1))
        heights = samples.positions[:, 1]
        low, high = weighted_quantiles(heights, travel[1], [0.02, 0.98])
        axis = int(len(upright) > max(2 * len(level), 3) and high - low > _LEAST_CLIMB)
        steps = travel[axis]
        count = max(round(steps.sum() / (samples.extents[axis] or 1)), 1)
        shares = (np.arange(count) + 0.5) / count
        levels = weighted_quantiles(samples.positions[:, 1 - axis], steps, shares)
        if not axis:
            low, high = levels[[0, -1]]
        means = [heights[rows].mean() for rows in level if not axis] or [low, high]
        if min(high - low, np.ptp(means)) < _LEAST_RISE:
            raise ValueError(
                f"the flight keeps to one height, {np.mean(means):.3g} m; a balance needs several"
            )
        return cls(axis, upright if axis else level, steps, levels, (float(low), float(high)))

    @property
    def spacing(self) -> float:
        """The typical gap between legs, in which repeats of a leg count for nothing."""
        gaps = np.diff(self.levels)
        return float(gaps @ gaps / gaps.sum()) if gaps.any() else 0.0

    def scatter(self, samples: Samples, weights: Array) -> float | None:
        """The variance of a leg's weighted sum about the line between its neighbours'.

        None if there are too few legs to tell.
        """
        if len(self.rows) < 3:
            return None
        parts, others = weights * samples.values, samples.positions[:, 1 - self.axis]
        # A sloping leg counts where it met the plume.
        places = [np.average(others[rows], weights=parts[rows] ** 2 + 1e-200) for rows in self.rows]
        order = np.argsort(places)
        sums, gaps = (
            np.array([parts[self.rows[leg]].sum() for leg in order]),
            np.diff(np.sort(places)),
        )
        upper = (gaps[:-1] + 1e-9) / (gaps[:-1] + gaps[1:] + 2e-9)
        misses = sums[1:-1] - (1 - upper) * sums[:-2] - upper * sums[2:]
        return float(np.mean(misses**2 / (1 + upper**2 + (1 - upper) ** 2)))


def _runs(samples: Samples, axis: int, steps: Array) -> list[Indices]:
    """From turn to turn, as far as they cover half of the extent."""
    extent = samples.extents[axis]
    runs = [
        rows[first + 1 : last + 1]
        for rows in each_source(samples)
        for first, last in pairwise(_turns(samples.positions[rows, axis].tolist(), _TURN * extent))
    ]
    return [rows for rows in runs if steps[rows].sum() > extent / 2]


def _turns(path: list[float], least: float) -> list[int]:
    turns, lowest, highest, heading = [-1], 0, 0, 0
    for index, place in enumerate(path):
        lowest = index if place < path[lowest] else lowest
        highest = index if place > path[highest] else highest
        if heading <= 0 and place - path[lowest] > least:
            turns, highest, heading = [*turns, lowest], index, 1
        elif heading >= 0 and path[highest] - place > least:
            turns, lowest, heading = [*turns, highest], index, -1
    return [*turns, len(path) - 1]
