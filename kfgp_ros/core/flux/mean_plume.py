"""The plume's mean over time, as a field on the surface.

Each leg sees one moment of a plume that meanders and flickers. So a reading is modelled as a
lasting field, which is wanted, plus one that changes from leg to leg. There is no warp: a mean
that is linear in the readings keeps their mass, however spiky they are.
"""

from dataclasses import dataclass, replace

import numpy as np

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.flux.crossing import Crossing
from kfgp_ros.core.flux.legs import Legs
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.section import middles
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import of_field
from kfgp_ros.core.model.kernels.space import Matern32Space
from kfgp_ros.core.model.kernels.time import ConstantTime, ExponentialTime, SumTime, TimeKernel
from kfgp_ros.core.samples import Samples

_ROWS, _COLUMNS, _DRAWS = 24, 200, 600
_LOCATIONS = 600
_NEARBY = 0.06  # of the surface's extent
_SCALES_FLOWN = 400  # at most, so that the locations can hold every leg
_GAPS_IN_A_SCALE = 3.0  # finer forms than that cannot be told from change
_CHANGING_SHARES = (0.03, 3.0)
_UNKNOWN_SHARE = 0.4
# The lasting field's prior variance, against the readings'. A tight one would flatten the plume.
_VAGUENESS = 16.0


@dataclass(frozen=True)
class _LastingAfter(SumTime):
    """A changing term and a lasting one. After `end`, the output is the lasting one alone."""

    end: float = 0.0

    def output(self, times: Array) -> Array:
        rows = super().output(times)
        rows[times > self.end, :-1] = 0
        return rows

    covariance = TimeKernel.covariance


@dataclass(frozen=True, eq=False)
class MeanPlume:
    """`field` is of equal cells at `along` × `heights`, and `draws` is (count, heights, along)."""

    along: Array
    heights: Array
    field: FieldMap
    draws: Array

    @classmethod
    def of(
        cls,
        crossing: Crossing,
        learned: Model,
        random: np.random.Generator,
    ) -> "MeanPlume":
        """From a crossing as an instant sensor would have read it."""
        samples, legs = crossing.samples, crossing.legs
        model = _adapted(learned, samples, legs)
        share, end = _changing_share(model, crossing), float(samples.times[-1])
        time = _LastingAfter((model.time, ConstantTime()), (share, _VAGUENESS), end)
        estimator = FieldEstimator(replace(model, time=time), Memory(max_locations=_LOCATIONS))
        noise = np.clip(samples.variances, model.variance / 100, model.variance)
        estimator.update(samples.positions, samples.times, samples.values, noise)

        along = middles(0, crossing.surface.length, _COLUMNS)
        heights = middles(*legs.heights, _ROWS)
        points = np.stack(np.meshgrid(along, heights), axis=-1).reshape(-1, 2)
        field, strength = estimator.map(points, end + 1), _strength(crossing, points)
        draws = field.mean + strength * (
            estimator.draws(points, _DRAWS, end + 1, random) - field.mean
        )
        field = FieldMap(points, end, field.mean, strength**2 * field.variance)
        return cls(along, heights, field, draws.reshape(-1, _ROWS, _COLUMNS))


def _strength(crossing: Crossing, points: Array) -> Array:
    """The readings' root mean square near each point, against that of all.

    The model's doubt is scaled by it: clean air is steady, and a plume is not.
    """
    samples, legs = crossing.samples, crossing.legs
    reach = samples.extents * _NEARBY
    reach[1 - legs.axis] = max(reach[1 - legs.axis], legs.spacing)
    kernel, squares = Matern32Space(reach.tolist()), samples.values**2 + 1e-200
    sums = np.column_stack([legs.steps * squares, legs.steps])
    parts = np.array_split(points, 1 + len(points) // 256)
    near = np.vstack([kernel.covariance(part, samples.positions) @ sums for part in parts])
    return np.sqrt(near[:, 0] / near[:, 1] / np.average(squares, weights=legs.steps))


def _adapted(learned: Model, samples: Samples, legs: Legs) -> Model:
    """A field that bridges the legs and changes between them."""
    moving = legs.steps[legs.steps > 0]
    least = np.empty(2)
    least[legs.axis] = max(moving @ moving / moving.sum(), moving.sum() / _SCALES_FLOWN)
    least[1 - legs.axis] = _GAPS_IN_A_SCALE * legs.spacing
    scales = np.clip(learned.space_scales, least, np.maximum(samples.extents / 2, least))
    mean = np.average(samples.values, weights=legs.steps)
    variance = max(np.average((samples.values - mean) ** 2, weights=legs.steps), 1e-60)
    durations = [samples[rows].duration for rows in legs.rows] or [samples.duration]
    time = ExponentialTime(max(float(np.median(durations)) / 4, 1e-3))
    return Model(Matern32Space(scales.tolist()), time, float(mean), float(variance))


def _changing_share(model: Model, crossing: Crossing) -> float:
    """That at which the model's legs would disagree as much as the real ones do.

    A likelihood would count the meander too, which moves a plume but leaves its flux alone.
    """
    samples, legs, weights = crossing.samples, crossing.legs, crossing.weights
    if (scatter := legs.scatter(samples, weights)) is None:
        return _UNKNOWN_SHARE
    modelled, weights = [], weights * _strength(crossing, samples.positions)
    for rows in legs.rows:
        leg = samples.positions[rows], samples.times[rows]
        modelled.append(model.variance * weights[rows] @ of_field(model, leg, leg) @ weights[rows])
    return float(np.clip(scatter / np.mean(modelled), *_CHANGING_SHARES))
