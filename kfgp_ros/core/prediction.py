"""Means and variances from a belief, in the map frame. With a warp or a floor, they are latent."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from kfgp_ros.core.belief import Belief
from kfgp_ros.core.filter.observation import observe
from kfgp_ros.core.filter.readout import Readout
from kfgp_ros.core.filter.state import State
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.kernels.space import RadialKernel
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.tiles import best_offset

_CHUNK = 256


def field_at_points(belief: Belief, points: Array, times: Array) -> tuple[Array, Array]:
    """At (n, d) points, each at its own time."""
    model = belief.model
    is_one_time = len(times) > 0 and bool((times == times[0]).all())
    distinct_times = times[:1] if is_one_time else times
    drifted = points - belief.drift.displacement(distinct_times)
    if belief.tiling:
        layers = np.zeros((2, len(points)))
        for state, rows, weights in belief.tiling.at_points(drifted, belief.step):
            layers[:, rows] += weights * _read(state, model, drifted[rows], times[rows])
    else:
        layers = _read(belief.state, model, drifted, times)
    prior = model.space.variance(drifted) * model.time.variance(distinct_times)
    return _in_field_units(model, layers[0], prior - layers[1])


def field_on_grid(belief: Belief, grid: Grid, time: float) -> tuple[Array, Array]:
    model = belief.model
    if not ((belief.state.size or belief.tiling) and isinstance(model.space, RadialKernel)):
        return field_at_points(belief, grid.points, np.full(grid.cell_count, time))
    shifts = belief.drift.displacement(time)
    axes = [axis - shift for axis, shift in zip(grid.axes, shifts, strict=True)]
    if belief.tiling:
        mean, explained = _blended(belief.tiling.on_axes(axes, belief.step), model, axes, time)
    else:
        mean, explained = Readout.at(belief.state, model, time).on_axes(axes)
    return _in_field_units(model, mean, model.time.variance(np.array([time])) - explained)


def z_scores(belief: Belief, samples: Samples) -> Array:
    """Of each sample, against what its sensor should read with its offset and its noise."""
    scores = np.empty(len(samples))
    for part in _chunks(len(samples)):
        block, mean, variance = belief.forecast(samples[part])
        scores[part] = block.z_scores(mean, variance)
    return scores


def offsets(belief: Belief, time: float) -> dict[str, tuple[float, float]]:
    model, names = belief.model, belief.state.offsets.sources
    if not names:
        return {}
    states = belief.states
    means, explained = np.transpose([best_offset(states, model, name, time) for name in names])
    # An offset is latent too. The warp's typical slope gives its size in the field's unit.
    gain = model.field_variance / model.variance if model.warp else 1.0
    variances = gain * np.maximum(model.bias_variance - explained * model.variance, 0)
    estimates = zip(
        ((gain * model.variance) ** 0.5 * means).tolist(), variances.tolist(), strict=True
    )
    return dict(zip(names, estimates, strict=True))


def _read(state: State, model: Model, points: Array, times: Array) -> Array:
    """One filter's mean and explained variance, as (2, n)."""
    # Reducing the state first costs about as much as reading M/4 points from it directly.
    if 0 < state.size < 4 * len(points) and (times == times[0]).all():
        return np.array(Readout.at(state, model, times[0]).at_points(points))
    layers = np.zeros((2, len(points)))
    for part in _chunks(len(points)):
        seen = observe(state, model, points[part], times[part])
        layers[:, part] = seen.mean, seen.explained_variance
    return layers


def _blended(
    tiles: Iterable[tuple[State, list[Indices], list[Array]]],
    model: Model,
    axes: list[Array],
    time: float,
) -> Array:
    """The tiles' mean and explained variance on a grid, as (2, n)."""
    layers = np.zeros((2, *map(len, axes[::-1])))
    for state, cells, along in tiles:
        if state.size:
            own = [axis[indices] for axis, indices in zip(axes, cells, strict=True)]
            weights = reduce(np.multiply.outer, along[::-1])
            parts = Readout.at(state, model, time).on_axes(own)
            for layer, part in zip(layers, parts, strict=True):
                layer[np.ix_(*cells[::-1])] += weights * part.reshape(weights.shape)
    return layers.reshape(2, -1)


def _chunks(count: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]


def _in_field_units(model: Model, mean: Array, variance: Array) -> tuple[Array, Array]:
    return model.mean + model.variance**0.5 * mean, model.variance * np.maximum(variance, 0)
