"""Which hills of a map count as peaks, and which cells belong to each."""

import itertools
from collections.abc import Iterator

import numpy as np

from kfgp_ros.core.linalg import Indices
from kfgp_ros.core.maps.field_map import FieldMap

MOST_PEAKS = 100
# Two tops in one region are two peaks if the dip between them is both deep and sure.
_LEAST_DIP = 0.2  # of the lower top's height above the threshold
_LEAST_DEVIATIONS = 1.0
_REACH = 3.0  # deviations below a top, at which the true top may still be


def peak_cells(field: FieldMap, threshold: float) -> list[Indices]:
    """For each peak of the median above the threshold, highest first, where its top may be."""
    latent, deviation, median = field.latent_mean, np.sqrt(field.latent_variance), field.median
    ranks = np.argsort(np.argsort(latent, kind="stable"))  # so that a plateau has no ties
    tops = _uphill(ranks, field.shape)
    is_above, joined = median > threshold, np.arange(len(ranks))
    for saddle, *pair in _saddles(ranks, tops, is_above, field.shape):
        lower, higher = sorted((_root(joined, top) for top in pair), key=ranks.__getitem__)
        is_deep = median[lower] - median[saddle] > _LEAST_DIP * (median[lower] - threshold)
        doubt = np.hypot(deviation[lower], deviation[saddle])
        if not (is_deep and latent[lower] - latent[saddle] > _LEAST_DEVIATIONS * doubt):
            joined[lower] = higher
    tops = _ends(joined)[tops]
    is_near = is_above | (latent >= (latent - _REACH * deviation)[tops])
    found = np.unique(tops[is_above])
    highest = found[np.argsort(-ranks[found])][:MOST_PEAKS]
    return [np.flatnonzero(is_near & (tops == top)) for top in highest]


def _neighbours(shape: tuple[int, ...]) -> Iterator[tuple[Indices, Indices]]:
    """For each direction, diagonals too, the cells that have a neighbour there, and those."""
    cells = np.arange(np.prod(shape)).reshape(shape)
    cuts = {-1: slice(1, None), 0: slice(None), 1: slice(-1)}
    for steps in filter(any, itertools.product(cuts, repeat=len(shape))):
        here, there = (tuple(cuts[sign * step] for step in steps) for sign in (1, -1))
        yield cells[here].ravel(), cells[there].ravel()


def _uphill(ranks: Indices, shape: tuple[int, ...]) -> Indices:
    """The top that each cell's steepest way up leads to."""
    best = np.arange(len(ranks))
    for here, there in _neighbours(shape):
        best[here] = np.where(ranks[there] > ranks[best[here]], there, best[here])
    return _ends(best)


def _saddles(
    ranks: Indices, tops: Indices, is_above: np.ndarray, shape: tuple[int, ...]
) -> list[list[int]]:
    """The highest pass between each two hills that meet above the threshold, and their tops."""
    found = []
    for here, there in _neighbours(shape):
        is_pass = is_above[here] & (tops[here] != tops[there]) & (ranks[here] < ranks[there])
        found.append(np.column_stack([here[is_pass], tops[here[is_pass]], tops[there[is_pass]]]))
    passes = np.vstack(found)
    passes = passes[np.argsort(-ranks[passes[:, 0]])]
    _, first = np.unique(passes[:, 1] * len(ranks) + passes[:, 2], return_index=True)
    return list(passes[np.sort(first)].tolist())


def _root(links: Indices, cell: int) -> int:
    while links[cell] != cell:
        cell = links[cell]
    return cell


def _ends(links: Indices) -> Indices:
    """`_root` for all cells."""
    while ((onward := links[links]) != links).any():
        links = onward
    return links
