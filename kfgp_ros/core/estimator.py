"""The estimator that programs use."""

import copy
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfgp_ros.core import checkpoint, prediction
from kfgp_ros.core.belief import Belief, Screen
from kfgp_ros.core.drift import Drift
from kfgp_ros.core.field_map import FieldMap
from kfgp_ros.core.filter.locations import expand, novel_locations
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.linalg import Array, blas_threads
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.model import Model, checked_wind
from kfgp_ros.core.samples import Samples, Sources, checked_points, checked_samples, checked_times
from kfgp_ros.parameters import Parameters, checked

# Longer inputs are cut into blocks of this many samples, which bounds the working memory.
BLOCK_SIZE = 256

# An epoch stamp that went through a ROS message may come back this much earlier.
_STAMP_ROUNDING = 1e-6


class FieldEstimator:
    """Gaussian-process regression of a changing field, as a Kalman filter under a memory cap.

    A method that raises leaves the estimator as it was. `copy.copy` makes an independent
    estimator at no cost, which another thread may read while this one is updated.
    """

    def __init__(self, model: Model, memory: Memory | None = None, *, threads: int = 1) -> None:
        if not isinstance(model, Model):
            raise ValueError(f"model is {model!r}; it must be a Model, or use from_parameters")
        self._belief = Belief.prior(model, _checked_memory(memory))
        self._threads = checked("threads", threads)
        # JSON values that travel with a checkpoint, such as the frame of its coordinates.
        self.notes: dict[str, Any] = {}

    def __copy__(self) -> "FieldEstimator":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), notes=copy.deepcopy(self.notes))
        return twin

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Any] | Parameters) -> "FieldEstimator":
        """From values nested as in a parameter file: {"model": {...}, "memory": {...}}."""
        given = parameters if isinstance(parameters, Parameters) else Parameters(parameters)
        model, memory = Model.from_parameters(given), Memory.from_parameters(given)
        return cls(model, memory, threads=given["threads"])

    def update(
        self,
        positions: ArrayLike,
        times: ArrayLike,
        values: ArrayLike,
        variances: ArrayLike | None = None,
        sources: Sources | None = None,
    ) -> None:
        """Absorb n samples: positions (n, d), times (n,) in any order, and values (n,).

        `variances` is each one's noise, where 0 stands for the model's. `sources` names each
        one's sensor. Samples from before `self.time` count too, approximately.
        """
        self.feed(checked_samples(self.model, positions, times, values, variances, sources))

    def feed(self, samples: Samples, screen: Screen | None = None) -> None:
        """`update` for checked samples. `screen` may hold some back, block by block."""
        belief = self._belief
        with blas_threads(self._threads):
            for block in samples.in_order().blocks(BLOCK_SIZE):
                belief = belief.starting_at(float(block.times[0])).absorb(block, screen)
        self._belief = belief

    def map(self, where: Grid | ArrayLike, time: Any = None) -> FieldMap:
        """`predict_grid` on a grid, or `predict` at points, as a map."""
        when = self._belief.state.time if time is None else time
        if isinstance(where, Grid):
            return FieldMap(where, when, *self.predict_grid(where, time))
        points = checked_points("points", where, self.model.dimension)
        return FieldMap(points, when, *self.predict(points, time))

    def predict(self, points: ArrayLike, time: ArrayLike | None = None) -> tuple[Array, Array]:
        """The field's mean and variance, without sensor noise, at (n, d) points.

        `time` is one time or one per point, from `self.time` on; None stands for `self.time`.
        """
        places = checked_points("points", points, self.model.dimension)
        times = self._times_ahead(time, len(places))
        with blas_threads(self._threads):
            return prediction.field_at_points(self._belief_for(times), places, times)

    def predict_grid(self, grid: Grid, time: float | None = None) -> tuple[Array, Array]:
        """`predict(grid.points, time)`, several times faster, to within 1e-4 of the prior."""
        if grid.dimension != self.model.dimension:
            raise ValueError(f"the grid has {grid.dimension} axes, not {self.model.dimension}")
        times = self._times_ahead(time, 1)
        with blas_threads(self._threads):
            return prediction.field_on_grid(self._belief_for(times), grid, times[0])

    def z_scores(
        self,
        positions: ArrayLike,
        times: ArrayLike,
        values: ArrayLike,
        variances: ArrayLike | None = None,
        sources: Sources | None = None,
    ) -> Array:
        """How many standard deviations each sample lies above what its sensor should read.

        The arguments are those of `update`, but nothing is absorbed.
        """
        samples = checked_samples(self.model, positions, times, values, variances, sources)
        with blas_threads(self._threads):
            mean, variance = prediction.expected_readings(self._belief_for(samples.times), samples)
        return (samples.values - mean) / np.sqrt(np.maximum(variance, 1e-12 * self.model.variance))

    def offsets(self, time: float | None = None) -> dict[str, tuple[float, float]]:
        """Each source's estimated offset and its variance. Empty without sensor bias."""
        return prediction.offsets(self._belief, self._times_ahead(time, 1)[0])

    def displacement(self, time: float | None = None) -> Array:
        """How far the wind has carried the field from the first sample to `time`, as (d,)."""
        times = self._times_ahead(time, 1)
        return self._belief_for(times).drift.displacement(times[0])

    def set_wind(self, wind: Sequence[float], time: float | None = None) -> None:
        """Change the wind from `time` on. Samples that were already absorbed stay as placed."""
        belief = self._belief
        speeds = np.array(checked_wind(wind, self.model.dimension))
        start = belief.state.time if time is None else checked_times("time", time, 1)[0]
        if belief.started:
            drift = belief.drift.changed(speeds, max(start, belief.state.time))
        else:
            drift = Drift.steady(speeds) if time is None else belief.drift.changed(speeds, start)
        self._belief = replace(belief, drift=drift)

    def set_noise(self, noise_variance: float, relative_noise: float | None = None) -> None:
        """Change the noise that is assumed for the samples to come. None keeps that part."""
        relative = self.model.relative_noise if relative_noise is None else relative_noise
        model = replace(self.model, noise_variance=noise_variance, relative_noise=relative)
        self._belief = replace(self._belief, model=model)

    def set_memory(self, memory: Memory) -> None:
        """Change the cap or the policy. A lower cap holds at once."""
        memory = _checked_memory(memory)
        memory.check_fits(self.model)
        with blas_threads(self._threads):
            self._belief = replace(self._belief, memory=memory).within_cap()

    def fix_locations(self, added: ArrayLike = ()) -> None:
        """Store these (k, d) locations too, and no others from now on: the paper's Algorithm 1.

        Samples elsewhere still count, through the stored locations that they are correlated with.
        """
        belief, space = self._belief, self.model.space
        places = checked_points("locations", added, self.model.dimension)
        drifted = places - belief.drift.displacement(belief.state.time)
        novel = novel_locations(belief.state, space, drifted, novelty=0)
        if (total := belief.state.size + len(novel)) > self.memory.max_locations:
            raise ValueError(
                f"{total} locations do not fit memory.max_locations, {self.memory.max_locations}"
            )
        with blas_threads(self._threads):
            self._belief = replace(belief, state=expand(belief.state, space, novel), frozen=True)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, whole or not at all."""
        checkpoint.write(path, self._belief, self.notes)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        model: Model | None = None,
        memory: Memory | None = None,
        *,
        threads: int = 1,
    ) -> "FieldEstimator":
        """Resume from a checkpoint, which is refused if it is damaged or not of `model`.

        The noise of a given `model`, and a given `memory`, replace the stored ones.
        """
        belief, notes = checkpoint.read(path, model, memory)
        estimator = cls(belief.model, belief.memory, threads=threads)
        estimator._belief, estimator.notes = belief, notes
        estimator.set_memory(belief.memory)
        return estimator

    @property
    def model(self) -> Model:
        return self._belief.model

    @property
    def memory(self) -> Memory:
        return self._belief.memory

    @property
    def locations(self) -> Array:
        """The stored locations at `self.time`, as (M, d)."""
        return self._belief.locations

    @property
    def time(self) -> float | None:
        """The latest sample's time; None before the first."""
        return self._belief.state.time if self._belief.started else None

    @property
    def wind(self) -> Array:
        """The latest wind, as (d,)."""
        return self._belief.drift.winds[-1].copy()

    @property
    def sample_count(self) -> int:
        return self._belief.evidence.samples

    @property
    def squared_innovations(self) -> float:
        """The sum of the squared normalised innovations: near `sample_count` if the model fits."""
        return self._belief.evidence.squared_innovations

    @property
    def negative_log_likelihood(self) -> float:
        """Of all samples so far, in the field's own unit."""
        evidence = self._belief.evidence
        constant = evidence.samples * math.log(2 * math.pi * self.model.variance)
        return (constant + evidence.log_determinant + evidence.squared_innovations) / 2

    def _belief_for(self, times: Array) -> Belief:
        return self._belief.starting_at(float(times.min())) if len(times) else self._belief

    def _times_ahead(self, time: ArrayLike | None, count: int) -> Array:
        now = self._belief.state.time
        times = checked_times("time", now if time is None else time, count)
        if not self._belief.started:
            return times
        if count and times.min() < now - _STAMP_ROUNDING:
            raise ValueError(
                f"time is {times.min()}, before the latest sample at {now}; "
                "the filter keeps no history"
            )
        return np.maximum(times, now)


def _checked_memory(memory: Memory | None) -> Memory:
    if not isinstance(memory, Memory | None):
        raise ValueError(f"memory is {memory!r}; it must be a Memory")
    return memory or Memory()
