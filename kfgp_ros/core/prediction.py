"""Means and variances from a belief, in the map frame. With a warp or a floor, they are latent."""

import numpy as np

from kfgp_ros.core.belief import Belief
from kfgp_ros.core.filter.observation import observe, offset_decay
from kfgp_ros.core.filter.readout import Readout
from kfgp_ros.core.grid import Grid
from kfgp_ros.core.kernels.space import RadialKernel
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import Samples

_CHUNK = 256


def field_at_points(belief: Belief, points: Array, times: Array) -> tuple[Array, Array]:
    """At (n, d) points, each at its own time."""
    model, state = belief.model, belief.state
    mean, explained = np.zeros((2, len(points)))
    is_one_time = len(times) > 0 and bool((times == times[0]).all())
    distinct_times = times[:1] if is_one_time else times
    drifted = points - belief.drift.displacement(distinct_times)
    # Reducing the state first costs about as much as reading M/4 points from it directly.
    if is_one_time and 0 < state.size < 4 * len(points):
        mean, explained = Readout.at(state, model, times[0]).at_points(drifted)
    else:
        for part in _chunks(len(points)):
            seen = observe(state, model, drifted[part], times[part])
            mean[part], explained[part] = seen.mean, seen.explained_variance
    prior = model.space.variance(drifted) * model.time.variance(distinct_times)
    return _in_field_units(model, mean, prior - explained)


def field_on_grid(belief: Belief, grid: Grid, time: float) -> tuple[Array, Array]:
    model = belief.model
    if not (belief.state.size and isinstance(model.space, RadialKernel)):
        return field_at_points(belief, grid.points, np.full(grid.cell_count, time))
    shifts = belief.drift.displacement(time)
    axes = [axis - shift for axis, shift in zip(grid.axes, shifts, strict=True)]
    mean, explained = Readout.at(belief.state, model, time).on_axes(axes)
    return _in_field_units(model, mean, model.time.variance(np.array([time])) - explained)


def z_scores(belief: Belief, samples: Samples) -> Array:
    """Of each sample, against what its sensor should read with its offset and its noise."""
    model, scores = belief.model, np.empty(len(samples))
    for part in _chunks(len(samples)):
        state, block = belief.as_block(samples[part])
        seen = observe(state, model, block.positions, block.times, block.sources)
        prior = model.space.variance(block.positions) * model.time.variance(block.times)
        variance = prior + model.bias_variance / model.variance - seen.explained_variance
        scores[part] = block.z_scores(seen.mean, np.maximum(variance, 0) + block.noise)
    return scores


def offsets(belief: Belief, time: float) -> dict[str, tuple[float, float]]:
    model, stored = belief.model, belief.state.offsets
    decay = offset_decay(model, time - belief.state.time)
    means = decay * stored.mean * model.variance**0.5
    variances = model.bias_variance - decay**2 * stored.explained.diagonal() * model.variance
    # An offset is latent too. The warp's typical slope gives its size in the field's unit.
    gain = model.field_variance / model.variance if model.warp else 1.0
    means, variances = gain**0.5 * means, gain * np.maximum(variances, 0)
    estimates = zip(means.tolist(), variances.tolist(), strict=True)
    return dict(zip(stored.sources, estimates, strict=True))


def _chunks(count: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, count, _CHUNK)]


def _in_field_units(model: Model, mean: Array, variance: Array) -> tuple[Array, Array]:
    return model.mean + model.variance**0.5 * mean, model.variance * np.maximum(variance, 0)
