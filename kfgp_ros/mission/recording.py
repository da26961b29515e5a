"""What a mission leaves behind, flown with ROS or without, and how good its maps are."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, field

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap, cells_at

BAND = (0.025, 0.5, 0.975)


@dataclass(frozen=True)
class Score:
    error: float  # root mean square, in the field's unit
    coverage: float  # the share of the truth inside the 95 % band
    overlap: float  # intersection over union of the cells likely above the threshold, or NaN

    @classmethod
    def of(
        cls,
        estimate: FieldMap,
        truth: FieldMap,
        threshold: float | None,
        band: Array | None = None,
    ) -> "Score":
        """Over the cells that the two grids share. `band` is as in a `Frame`."""
        actual = cells_at(truth.grid, truth.mean, estimate.grid.points, outside=np.nan)
        shared = np.isfinite(actual)
        if not shared.any():
            raise ValueError("the map and the truth share no cell")
        actual, mean = actual[shared], estimate.mean[shared]
        low, median, high = (estimate.quantiles(BAND).T if band is None else band)[:, shared]
        covered = (low <= actual) & (actual <= high)
        level = np.inf if threshold is None else threshold
        either = np.sum((median > level) | (actual > level))
        overlap = np.sum((median > level) & (actual > level)) / either if either else np.nan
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
    band: Array  # (3, cells), the estimate's quantiles at the levels of `BAND`

    @classmethod
    def of(cls, estimate: FieldMap, truth: FieldMap, band: Array | None = None) -> "Frame":
        """A map from `~/field` has lost its warp, so it needs its band from `~/quantiles`."""
        return cls(estimate, truth, estimate.quantiles(BAND).T if band is None else band)


@dataclass
class Recording:
    frames: list[Frame] = field(default_factory=list)
    tracks: dict[str, list[Array]] = field(default_factory=dict)  # rows of time, x, y, z

    @classmethod
    def paired(
        cls,
        estimates: list[FieldMap],
        truths: list[FieldMap],
        tracks: dict[str, list[Array]],
        bands: Mapping[float, Array] | None = None,
    ) -> "Recording":
        """Each truth beside the estimate that is nearest in time, if it has one to itself.

        `bands` are by time. If there are any, an estimate whose own was not heard is left out.
        """
        times, bands = np.array([truth.time for truth in truths]), bands or {}
        whole = [each for each in estimates if not bands or each.time in bands]
        nearest = {}
        for estimate in sorted(whole, key=lambda each: -np.abs(times - each.time).min()):
            nearest[int(np.abs(times - estimate.time).argmin())] = estimate
        pairs = [(nearest[index], truths[index]) for index in sorted(nearest)]
        return cls([Frame.of(each, truth, bands.get(each.time)) for each, truth in pairs], tracks)

    @property
    def settled(self) -> list[Frame]:
        """The last two thirds of the frames, when the first search is over."""
        return self.frames[len(self.frames) // 3 :]

    def score(self, threshold: float | None) -> Score:
        frames = self.settled
        return Score.average([Score.of(f.estimate, f.truth, threshold, f.band) for f in frames])
