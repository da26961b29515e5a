"""The samples that a model is fitted to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.core.samples import Sources, checked_samples


@dataclass(frozen=True, eq=False)
class Readings:
    """n samples in time order: positions (n, d), the rest (n,). A variance of 0 is unknown."""

    positions: Array
    times: Array
    values: Array
    variances: Array
    sources: NDArray

    @classmethod
    def of(
        cls,
        positions: ArrayLike,
        times: ArrayLike,
        values: ArrayLike,
        variances: ArrayLike | None = None,
        sources: Sources | None = None,
    ) -> "Readings":
        """Checked and sorted, from the arguments of `FieldEstimator.update`."""
        dimension = np.shape(positions)[1] if np.ndim(positions) == 2 else 1
        # No model is known yet, so the samples are checked against the widest one there is.
        widest = {"variance": 1e100, "noise_variance": 0, "space.length_scale": [1] * dimension}
        model = Model.from_parameters(Parameters({"model": widest}))
        valid = checked_samples(model, positions, times, values, variances, sources)
        numbered = np.unique(valid.sources, return_inverse=True)[1]
        unsorted = cls(valid.positions, valid.times, valid.values, valid.noise, numbered)
        return unsorted[np.argsort(valid.times, kind="stable")]

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | Indices | NDArray[np.bool_]) -> "Readings":
        return Readings(*(column[rows] for column in self.columns))

    @property
    def columns(self) -> tuple[Array, Array, Array, Array, NDArray]:
        """The arguments of `FieldEstimator.update`."""
        return self.positions, self.times, self.values, self.variances, self.sources

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    @property
    def extents(self) -> Array:
        return np.ptp(self.positions, axis=0)

    def thinned(self, count: int, random: np.random.Generator) -> "Readings":
        """At random: every n-th row could miss a source, and would leave no close pairs."""
        if count >= len(self):
            return self
        return self[np.sort(random.choice(len(self), count, replace=False))]
