"""What a mission leaves behind, flown with ROS or without, and how good its maps are."""

from dataclasses import astuple, dataclass, field

import numpy as np

from kfgp_ros.core.field_map import FieldMap, cells_at
from kfgp_ros.core.linalg import Array


@dataclass(frozen=True)
class Score:
    error: float  # root mean square, in the field's unit
    coverage: float  # the share of the truth inside the 95 % band
    overlap: float  # intersection over union of the cells above the threshold; NaN without any

    @classmethod
    def of(cls, estimate: FieldMap, truth: FieldMap, threshold: float | None) -> "Score":
        """Over the cells that the two grids share."""
        actual = cells_at(truth.grid, truth.mean, estimate.grid.points, outside=np.nan)
        shared = np.isfinite(actual)
        if not shared.any():
            raise ValueError("the map and the truth share no cell")
        actual, mean = actual[shared], estimate.mean[shared]
        covered = np.abs(mean - actual) <= 1.96 * np.sqrt(estimate.variance[shared])
        level = np.inf if threshold is None else threshold
        either = np.sum((mean > level) | (actual > level))
        overlap = np.sum((mean > level) & (actual > level)) / either if either else np.nan
        return cls(np.sqrt(np.mean((mean - actual) ** 2)), covered.mean(), overlap)

    @classmethod
    def average(cls, scores: "list[Score]") -> "Score":
        errors, coverages, overlaps = np.array([astuple(score) for score in scores]).T
        known = overlaps[np.isfinite(overlaps)]
        return cls(errors.mean(), coverages.mean(), known.mean() if len(known) else np.nan)


@dataclass(frozen=True)
class Frame:
    estimate: FieldMap
    truth: FieldMap


@dataclass
class Recording:
    frames: list[Frame] = field(default_factory=list)
    tracks: dict[str, list[Array]] = field(default_factory=dict)  # rows of time, x, y, z

    @classmethod
    def paired(
        cls, estimates: list[FieldMap], truths: list[FieldMap], tracks: dict[str, list[Array]]
    ) -> "Recording":
        """Each truth beside the estimate that is nearest in time, if it has one to itself."""
        times = np.array([truth.time for truth in truths])
        nearest = {}
        for estimate in sorted(estimates, key=lambda each: -np.abs(times - each.time).min()):
            nearest[int(np.abs(times - estimate.time).argmin())] = estimate
        return cls([Frame(nearest[index], truths[index]) for index in sorted(nearest)], tracks)

    def score(self, threshold: float | None) -> Score:
        """The average over the last two thirds of the frames, when the first search is over."""
        settled = self.frames[len(self.frames) // 3 :]
        return Score.average([Score.of(each.estimate, each.truth, threshold) for each in settled])
