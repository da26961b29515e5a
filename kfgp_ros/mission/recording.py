"""What a mission leaves behind, whether it was flown with ROS or without."""

from dataclasses import dataclass, field

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.maps import FieldMap, Score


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
