"""The filter's likelihood at a cost that does not grow with the log, and with no eviction.

A filter that evicts has a likelihood that jumps as the parameters change, and that favours
whatever length scale is long enough to fit under its cap. So the log is cut into patches that a
filter absorbs whole, and their likelihoods are summed. Patches at the full rate show the noise;
those from ever thinner copies of the log reach further, and show the length scales.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.estimator import BLOCK_SIZE, FieldEstimator
from kfgp_ros.core.fitting.unknowns import SPACE_SCALE, WIND, time_scale
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.memory import Memory
from kfgp_ros.core.model import Model
from kfgp_ros.core.paper.bank import FilterBank
from kfgp_ros.core.samples import Samples
from kfgp_ros.parameters import Parameters

PATCH_SIZE = 256

_THINNING = 4
_MAX_LEVELS = 4


@dataclass(frozen=True)
class Patches:
    """Parts of a log. No sample stands in more than `levels` of them."""

    parts: tuple[Samples, ...]
    levels: int

    @classmethod
    def cut(
        cls, readings: Samples, coordinates: Array, count: int, random: np.random.Generator
    ) -> "Patches":
        """At most `count` patches, each compact in the samples' (n, k) `coordinates`."""
        sizes = _level_sizes(len(readings))
        parts: list[Samples] = []
        for done, size in enumerate(sizes):
            rows = random.choice(len(readings), size, replace=False)
            wanted = (count - len(parts)) // (len(sizes) - done)
            parts += [readings[np.sort(tile)] for tile in _tiles(coordinates, rows, wanted, random)]
        return cls(tuple(parts), len(sizes))

    def negative_log_likelihood(self, model: Model) -> float:
        total = 0.0
        for part in self.parts:
            estimator = _empty_filter(model, part)
            estimator.update(*part.columns)
            total += estimator.negative_log_likelihood
        return total

    def compare(self, models: Sequence[Model]) -> Array:
        """Each model's negative log-likelihood, from a bank of filters on each patch."""
        totals = np.zeros(len(models))
        for part in self.parts:
            bank = FilterBank(_empty_filter(model, part) for model in models)
            bank.update(*part.columns)
            totals += bank.negative_log_likelihoods
        return totals


def in_time(readings: Samples) -> Array:
    """Coordinates for patches that are stretches of time, for when no scale is known yet."""
    places = readings.positions / (readings.extents.max() or 1.0)
    return np.column_stack([1e9 * np.unique(readings.times, return_inverse=True)[1], places])


def in_length_scales(readings: Samples, parameters: Parameters) -> Array:
    """Coordinates in which samples are close if they are correlated."""
    elapsed = readings.times - readings.times[0]
    drifted = readings.positions - np.outer(elapsed, parameters[WIND] or 0.0)
    return np.column_stack([drifted / parameters[SPACE_SCALE], elapsed / time_scale(parameters)])


def _empty_filter(model: Model, part: Samples) -> FieldEstimator:
    estimator = FieldEstimator(model, Memory(max_locations=PATCH_SIZE, novelty=1e-8))
    if len(part) <= BLOCK_SIZE:
        # A block's own likelihood is exact whatever is stored, so storing nothing saves the work.
        estimator.fix_locations()
    return estimator


def _level_sizes(count: int) -> list[int]:
    """How many samples each copy of the log has, from a single patch up to all."""
    if count <= PATCH_SIZE:
        return [count]
    steps = math.ceil(math.log(count / PATCH_SIZE, _THINNING))
    return np.geomspace(PATCH_SIZE, count, min(steps + 1, _MAX_LEVELS)).round().astype(int).tolist()


def _tiles(
    coordinates: Array, rows: Indices, wanted: int, random: np.random.Generator
) -> Iterator[Indices]:
    """Halve the rows across their longest axis until they fit; give `wanted` of the pieces."""
    pieces = math.ceil(len(rows) / PATCH_SIZE)
    if wanted and pieces == 1:
        yield rows
    elif wanted:
        places = coordinates[rows]
        cut = len(rows) * (pieces // 2) // pieces
        order = np.argpartition(places[:, np.ptp(places, axis=0).argmax()], cut)
        first = int(min(wanted, pieces) * (pieces // 2) / pieces + random.random())
        yield from _tiles(coordinates, rows[order[:cut]], first, random)
        yield from _tiles(coordinates, rows[order[cut:]], wanted - first, random)
