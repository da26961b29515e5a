"""The estimator that programs use."""

import copy
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfgp_ros.core.answers.fields import drawn_fields
from kfgp_ros.core.answers.summary import Summary
from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.filter.step import BLOCK_SIZE
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.inference import Inference, named
from kfgp_ros.core.learning.online import Learner
from kfgp_ros.core.learning.refit import Refit, Result
from kfgp_ros.core.linalg import Array, blas_threads
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model.model import Model, checked_wind
from kfgp_ros.core.samples import Samples, Sources, checked_points, checked_samples, checked_times
from kfgp_ros.core.screening import stays
from kfgp_ros.core.screening.ground import Span
from kfgp_ros.core.storage import checkpoint
from kfgp_ros.parameters import Parameters, checked
from kfgp_ros.parameters.limits import MAX_DRAWN_VALUES

__all__ = ["BLOCK_SIZE", "FieldEstimator"]

# From a block and its z-scores to the samples to absorb.
Screen = Callable[[Samples, Array], Samples]

# An epoch stamp that went through a ROS message may come back this much earlier.
_STAMP_ROUNDING = 1e-6


class FieldEstimator:
    """Gaussian-process regression of a changing field, as a Kalman filter under a memory cap.

    With `learn`, `model` is a first guess, and all but the `model.*` names in `keep` is learned.

    A method that raises leaves the estimator as it was. `copy.copy` makes an independent
    estimator at no cost, which another thread may read while this one is updated.
    """

    def __init__(
        self,
        model: Model,
        memory: Memory | None = None,
        *,
        threads: int = 1,
        learn: bool = False,
        keep: Collection[str] = (),
    ) -> None:
        if not isinstance(model, Model):
            raise ValueError(f"model is {model!r}; it must be a Model, or use from_parameters")
        self._known = Inference(Belief.prior(model, _checked_memory(memory)))
        if checked("model.learn", learn):
            self._known = Learner.of(self._known, Guess(model, checked("model.keep", keep)))
        self._defers_learning = False
        self._stays: Mapping[str, stays.Stays] = {}
        self._on_ground = 0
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
        learn, keep = given["model.learn"], given["model.keep"]
        return cls(model, memory, threads=given["threads"], learn=learn, keep=keep)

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
        While learning in three dimensions, those from a vehicle's pad stay out of the map.
        """
        samples = self.checked(positions, times, values, variances, sources)
        if not (self.is_learning and samples.dimension == 3):
            self.feed(samples)
            return
        # Taking a pad back is a change of its own, which must not outlast a feed that fails.
        twin = copy.copy(self)
        samples = named(samples)
        twin._stays = stays.followed(self._stays, samples)
        samples, left_out = stays.aloft(twin._stays, samples, twin._take_back)
        twin._on_ground += sum(map(sum, left_out.values()))
        twin.feed(samples)
        vars(self).update(vars(twin), notes=self.notes)

    def checked(
        self,
        positions: ArrayLike,
        times: ArrayLike,
        values: ArrayLike,
        variances: ArrayLike | None = None,
        sources: Sources | None = None,
    ) -> Samples:
        """The arguments of `update` as samples that this estimator can take, or a ValueError."""
        model = self.model
        if self.is_learning:  # the readings may be of any size, whatever the model is so far
            model = Model(model.space, model.time, variance=1e60)
        return checked_samples(model, positions, times, values, variances, sources)

    def feed(self, samples: Samples, screen: Screen | None = None) -> None:
        """`update` for checked samples. `screen` may hold some back, block by block."""
        known, rest = self._known, samples.in_order()
        with blas_threads(self._threads):
            while len(rest):
                block, rest = rest[: known.belief.block_size], rest[known.belief.block_size :]
                if screen:
                    started = known.belief.starting_at(float(block.times[0]))
                    block = screen(block, started.z_scores(block))
                known = known.absorb(block) if len(block) else known
                if isinstance(known, Learner) and not self._defers_learning:
                    known, refit = known.refit()
                    known = known.adopt(refit()) if refit else known
        self._known = known

    def map(self, where: Grid | ArrayLike, time: Any = None) -> FieldMap:
        """The field on a grid or at (n, d) points, with its quantiles and exceedance.

        `time` is as for `predict`.
        """
        model, when = self.model, self._belief.time if time is None else time
        with blas_threads(self._threads):
            if isinstance(where, Grid):
                if where.dimension != model.dimension:
                    raise ValueError(f"the grid has {where.dimension} axes, not {model.dimension}")
                times = self._times_ahead(time, 1)
                latent = self._belief_for(times).on_grid(where, times[0])
                return FieldMap._of(model, where, when, *latent, drift=self._belief.drift)
            points = checked_points("points", where, model.dimension)
            times = self._times_ahead(time, len(points))
            latent = self._belief_for(times).at_points(points, times)
            return FieldMap._of(model, points, when, *latent, drift=self._belief.drift)

    def predict(self, points: ArrayLike, time: ArrayLike | None = None) -> tuple[Array, Array]:
        """The field's mean and variance, without sensor noise, at (n, d) points.

        `time` is one time or one per point, from `self.time` on; None stands for `self.time`.
        """
        field = self.map(points, time)
        return field.mean, field.variance

    def predict_grid(self, grid: Grid, time: float | None = None) -> tuple[Array, Array]:
        """`predict(grid.points, time)`, several times faster, to within 1e-4 of the prior."""
        field = self.map(grid, time)
        return field.mean, field.variance

    def quantiles(
        self, points: ArrayLike, levels: ArrayLike, time: ArrayLike | None = None
    ) -> Array:
        """The field's (n, k) quantiles, for k levels between 0 and 1."""
        return self.map(points, time).quantiles(levels)

    def exceedance(
        self, points: ArrayLike, threshold: float, time: ArrayLike | None = None
    ) -> Array:
        """The (n,) probabilities that the field is above the threshold."""
        return self.map(points, time).exceedance(threshold)

    def draws(
        self, points_or_grid: Grid | ArrayLike, count: int, time: Any = None, seed: Any = None
    ) -> Array:
        """(count, n) fields that agree with the samples, each drawn jointly at all n places.

        They are in the field's own unit, without sensor noise, at one time from `self.time` on.
        `seed` is as for `numpy.random.default_rng`.
        """
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
            raise ValueError(f"count is {count!r}; it must be a whole number from 1")
        field = self.map(points_or_grid, self._one_time(time))
        if (values := int(count) * len(field.mean)) > MAX_DRAWN_VALUES:
            raise ValueError(f"count × points is {values}; the limit is {MAX_DRAWN_VALUES}")
        return self._draws(field, count, np.random.default_rng(seed))

    def summary(self, grid: Grid, threshold: float, time: float | None = None) -> Summary:
        """The `size` of the region above the threshold, the field's `total`, and its `peaks`."""
        if not isinstance(grid, Grid):
            raise ValueError(f"grid is a {type(grid).__name__}; it must be a Grid")
        field = self.map(grid, self._one_time(time))
        return Summary.of(field, threshold, partial(self._draws, field))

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
        samples = self.checked(positions, times, values, variances, sources)
        with blas_threads(self._threads):
            return self._belief_for(samples.times).z_scores(samples)

    def offsets(self, time: float | None = None) -> dict[str, tuple[float, float]]:
        """Each source's estimated offset and its variance. Empty without sensor bias."""
        return self._belief.offsets(self._times_ahead(time, 1)[0])

    def displacement(self, time: float | None = None) -> Array:
        """How far the wind has carried the field from the first sample to `time`, as (d,)."""
        times = self._times_ahead(time, 1)
        shift = self._learner.progress.shift if self._learner else 0.0
        return self._belief_for(times).drift.displacement(times[0]) + shift

    def set_wind(self, wind: Sequence[float], time: float | None = None) -> None:
        """Change the wind from `time` on. Samples that were already absorbed stay as placed.

        When learning, it is a guess: it holds until a model is learned, and is tried in each fit.
        """
        speeds = np.array(checked_wind(wind, self.model.dimension))
        start = None if time is None else checked_times("time", time, 1)[0]
        self._known = self._known.with_wind(speeds, start)

    def set_noise(self, noise_variance: float, relative_noise: float | None = None) -> None:
        """Change the noise that is assumed for the samples to come. None keeps that part.

        A learned `noise_variance` stays.
        """
        relative = self.model.relative_noise if relative_noise is None else relative_noise
        self._known = self._known.with_noise(noise_variance, relative)

    def set_memory(self, memory: Memory) -> None:
        """Change the cap or the policy. A lower cap holds at once."""
        memory = _checked_memory(memory)
        memory.check_fits(self.model)
        with blas_threads(self._threads):
            self._known = self._known.with_memory(memory)

    def fix_locations(self, added: ArrayLike = ()) -> None:
        """Store these (k, d) locations too, and no others from now on: the paper's Algorithm 1.

        Samples elsewhere still count, through the stored locations that they are correlated with.
        """
        if self.is_learning:
            raise ValueError(
                "locations cannot be fixed while the model, and so its wind, is learned"
            )
        if self.memory.tiles > 1:
            raise ValueError("locations cannot be fixed with memory.tiles above 1")
        places = checked_points("locations", added, self.model.dimension)
        with blas_threads(self._threads):
            belief = self._belief.fixed_with(places)
        self._known = replace(self._known, belief=belief)

    def keep_history(self) -> None:
        """Keep `memory.history` samples from now on, for `backfill`. Learning does so anyway."""
        self._known = self._known.with_history()

    def backfill(self, samples: Samples) -> None:
        """Absorb checked samples of any age, by a replay of the history in time order.

        Where there is no history, or a replay of it would forget part of the map, they count as
        late samples do in `update`.
        """
        with blas_threads(self._threads):
            self._known = self._known.backfilled(samples)

    def defer_learning(self) -> None:
        """From now on `update` never refits. The caller runs each `lesson`, and `adopt`s it."""
        self._defers_learning = True

    def lesson(self) -> Refit | None:
        """If a refit is due, a callable that does it. It pickles, and leaves this estimator alone.

        Handing one out gives up any earlier one whose result has not been adopted.
        """
        if not self._learner:
            return None
        self._known, refit = self._learner.refit()
        return refit

    def adopt(self, result: Result) -> None:
        """Go on with what a lesson returned, and with all the samples that have come since."""
        if self._learner:
            with blas_threads(self._threads):
                self._known = self._learner.adopt(result)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a checkpoint, whole or not at all."""
        checkpoint.write(path, self._known, self.notes)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        model: Model | None = None,
        memory: Memory | None = None,
        *,
        threads: int = 1,
        learn: bool | None = None,
        keep: Collection[str] | None = None,
    ) -> "FieldEstimator":
        """Resume from a checkpoint, which is refused if it is damaged or not of `model`.

        The noise of a given `model`, and a given `memory`, replace the stored ones. So do `learn`
        and `keep`. When learning, `model` is the first guess, and need only have the same axes.
        """
        known, notes = checkpoint.read(path, model, memory, learn, keep)
        estimator = cls(known.belief.model, known.belief.memory, threads=threads)
        estimator._known, estimator.notes = known, notes
        estimator.set_memory(estimator.memory)
        return estimator

    @property
    def model(self) -> Model:
        """As given, or as learned so far."""
        return self._belief.model

    @property
    def is_learning(self) -> bool:
        return self._learner is not None

    @property
    def is_learned(self) -> bool:
        """Whether a fitted model has taken over from the first guess, or from a rough one."""
        return bool(self._learner and self._learner.progress.is_learned)

    @property
    def learning_report(self) -> dict[str, Any]:
        """`learned`, `fits`, `swaps`, the last fit's `failure`, and `skill` and `coverage`.

        The last two are of the samples that came between the last two fits: the share by which the
        model lowered the CRPS of having no map, and the share in its 95 % band. Empty if the model
        is not being learned.
        """
        return self._learner.report if self._learner else {}

    @property
    def history(self) -> Samples | None:
        """The samples that are kept, in time order; None if there are none."""
        return self._known.history.samples if self._known.history else None

    @property
    def memory(self) -> Memory:
        return self._belief.memory

    @property
    def memory_report(self) -> dict[str, Any]:
        """`locations` and `tiles` in use, `tiles_dropped`, and `advice` if the memory is short."""
        return self._belief.report

    @property
    def locations(self) -> Array:
        """The stored locations at `self.time`, as (M, d)."""
        return self._belief.locations

    @property
    def time(self) -> float | None:
        """The latest sample's time; None before the first."""
        return self._belief.time if self._belief.started else None

    @property
    def wind(self) -> Array:
        """The latest wind, as (d,)."""
        return self._belief.drift.winds[-1].copy()

    @property
    def sample_count(self) -> int:
        return self._belief.evidence.samples

    @property
    def ground_count(self) -> int:
        """How many samples `update` has found to be from the ground, and left out."""
        return self._on_ground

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

    @property
    def _learner(self) -> Learner | None:
        return self._known if isinstance(self._known, Learner) else None

    @property
    def _block_size(self) -> int:
        return self._belief.block_size

    @property
    def _belief(self) -> Belief:
        return self._known.belief

    def _take_back(self, source: str, span: Span) -> tuple[int, int] | None:
        """As `stays.TakeBack` says."""
        if not (history := self.history):
            return None
        is_own, is_later = history.sources == source, history.times >= span[1]
        is_within = is_own & ~is_later & (history.times >= span[0])
        with blas_threads(self._threads):
            if not (is_within.any() and (known := self._known.keeping(history[~is_within]))):
                return None
        self._known = known
        return int(is_within.sum()), int((is_own & is_later).sum())

    def _belief_for(self, times: Array) -> Belief:
        return self._belief.starting_at(float(times.min())) if len(times) else self._belief

    def _draws(self, field: FieldMap, count: int, random: np.random.Generator) -> Array:
        """About one of this estimator's own maps."""
        belief = self._belief.starting_at(field.time)
        with blas_threads(self._threads):
            deviations = belief.deviations(field.points, field.time, count, random)
        return drawn_fields(field, deviations, self.is_learning, random)

    def _one_time(self, time: Any) -> float:
        if np.ndim(time):
            raise ValueError("time must be one number: a draw is of the field at one moment")
        return float(self._times_ahead(time, 1)[0])

    def _times_ahead(self, time: ArrayLike | None, count: int) -> Array:
        now = self._belief.time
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
