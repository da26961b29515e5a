"""Weighs samples by the distance flown, so that hovering and the pad count for nothing."""

import math

import numpy as np

from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.samples import Samples

_SLACK = 0.01  # of the track's extent; within it, a move is the GPS's jitter


def steps_along(samples: Samples, axes: slice) -> Array:
    """The (n,) distances along some axes that the samples stand for."""
    extent, steps = float(samples.extents[axes].max()), np.zeros(len(samples))
    for rows in each_source(samples):
        moves = _towed(samples.positions[rows, axes], _SLACK * extent)
        moves[moves > extent / 2] = 0  # over a gap in the log, or the cut in a closed path
        steps[rows] = (moves + np.append(moves[1:], 0)) / 2
    return steps


def each_source(samples: Samples) -> list[Indices]:
    return [np.flatnonzero(samples.sources == name) for name in np.unique(samples.sources)]


def weighted_quantiles(values: Array, weights: Array, levels: Array | list[float]) -> Array:
    order = np.argsort(values)
    below = weights[order].cumsum()
    return values[order][np.searchsorted(below, np.multiply(levels, below[-1]))]


def _towed(path: Array, rope: float) -> Array:
    """How far a weight on a rope moves at each step of the path."""
    weight, moves = path[0].tolist(), np.zeros(len(path))
    for index, place in enumerate(path.tolist()):
        if (distance := math.dist(place, weight)) > rope:
            moves[index] = distance - rope
            weight = [
                to + (at - to) * rope / distance for at, to in zip(weight, place, strict=True)
            ]
    return moves
