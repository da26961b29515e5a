"""Prediction, and the correction by a block of samples that each have their own time."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from kfgp_ros.core.filter.censoring import stand_ins
from kfgp_ros.core.filter.locations import JITTER
from kfgp_ros.core.filter.observation import (
    Observation,
    observe,
    offset_correlation,
    stack_components,
)
from kfgp_ros.core.filter.state import Block, Offsets, State
from kfgp_ros.core.linalg import Array, add_gram, cholesky, solve_lower
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import of_field, of_offsets, offset_decay
from kfgp_ros.parameters.limits import MAX_SOURCES


@dataclass(frozen=True)
class Evidence:
    """Running sums over all samples, from the innovations e and their covariances S."""

    samples: int = 0
    squared_innovations: float = 0.0  # Σ eᵀ S⁻¹ e
    log_determinant: float = 0.0  # Σ log det S, and what a floor and a warp add to it

    @classmethod
    def one_by_one(cls, block: Block, mean: Array, variance: Array) -> "Evidence":
        """From each sample's own forecast, as if the samples were independent."""
        scores = (block.values - mean) / np.sqrt(variance)
        below = -2 * log_ndtr(scores) - np.log(2 * np.pi) - 1
        squared = np.where(block.floored, 1.0, scores**2)
        rest = np.where(block.floored, below, np.log(variance))
        return cls(len(scores), float(squared.sum()), float(rest.sum()))

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(
            self.samples + other.samples,
            self.squared_innovations + other.squared_innovations,
            self.log_determinant + other.log_determinant,
        )


def predict(state: State, model: Model, time: float) -> State:
    """m ← (A ⊗ I) m and D ← (A ⊗ I) D (A ⊗ I)ᵀ, in new arrays."""
    transition, decay = _transitions(state, model, time)
    offsets = state.offsets
    return replace(
        state,
        time=time,
        mean=transition @ state.mean,
        explained=transition @ np.tensordot(transition, state.explained, 1),
        offsets=Offsets(
            offsets.sources,
            decay * offsets.mean,
            decay**2 * offsets.explained,
            np.tensordot(decay * transition, offsets.coupling, 1),
        ),
    )


def correct(state: State, model: Model, block: Block) -> tuple[State, Evidence]:
    """Predict to the block's last time T, and absorb the block.

    With innovations e = y − Cᵀ m, their covariance S, and G their covariance with the state at T:
    m ← m + G S⁻¹ e and D ← D + G S⁻¹ Gᵀ.
    """
    seen = observe(state, model, block.positions, block.times, block.sources)
    end = max(state.time, float(block.times.max()))
    covariance = _prior_covariance(model, block) - seen.matrix.T @ seen.explained
    gaps, left_out = block.values - seen.mean, 0.0
    if block.floored.any():
        gaps, noise, left_out = stand_ins(gaps, covariance, block.floored)
        covariance = covariance + np.diag(noise)
    factor = cholesky(covariance)
    innovations = solve_lower(factor, gaps[:, None])[:, 0]
    gains = solve_lower(factor, _cross_covariance(state, model, block, seen, end).T)

    corrected = predict(state, model, end)
    _add_gains(corrected, gains, innovations)
    # A stand-in's innovation says nothing of the fit, so it counts as the usual 1.
    squared = float(np.where(block.floored, 1.0, innovations**2).sum())
    rest = 2 * (np.log(factor.diagonal()).sum() - left_out) + (innovations**2 - 1) @ block.floored
    evidence = Evidence(len(innovations), squared, float(rest))
    return replace(corrected, visits=_visits(state, block, seen)), evidence


def joined_sources(known: tuple[str, ...], model: Model, names: NDArray) -> tuple[str, ...]:
    """Those that have an offset once these have been heard."""
    sources = tuple(dict.fromkeys([*known, *names.tolist()])) if model.bias_variance else known
    if len(sources) > MAX_SOURCES:
        raise ValueError(f"sources: with sensor bias, the limit is {MAX_SOURCES} names")
    return sources


def add_sources(state: State, model: Model, names: NDArray) -> State:
    """Give each source that has none yet an offset, which starts at its prior."""
    old = state.offsets
    sources = joined_sources(old.sources, model, names)
    more = (0, len(sources) - len(old.sources))
    if not more[1]:
        return state
    coupling = np.pad(old.coupling, ((0, 0), (0, 0), more))
    offsets = Offsets(sources, np.pad(old.mean, more), np.pad(old.explained, more), coupling)
    return replace(state, offsets=offsets)


def _transitions(state: State, model: Model, time: float) -> tuple[Array, Array]:
    """A for the field's state, and the scalar that plays its part for the offsets."""
    transition = model.time.transition(np.array([state.time]), np.array([time]))[0]
    return transition, offset_decay(model, time - state.time)


def _prior_covariance(model: Model, block: Block) -> Array:
    covariance = of_field(model, (block.positions, block.times), (block.positions, block.times))
    # Without a floor, two noiseless readings of one place would make S singular.
    noise = np.maximum(block.noise, JITTER * covariance.diagonal())
    if model.bias_variance:
        lags = np.subtract.outer(block.times, block.times)
        covariance += of_offsets(model, lags, block.sources[:, None] == block.sources)
    return covariance + np.diag(noise)


def _cross_covariance(
    state: State, model: Model, block: Block, seen: Observation, end: float
) -> Array:
    """G, (rM + B, n): the prior covariance of the state at T with the samples, less A D C."""
    order, field_states = len(state.mean), state.mean.size
    onward = model.time.transition(block.times, np.full(len(block.times), end))
    carried = np.einsum("nab,nb->na", onward, model.time.output_covariance(block.times))
    transition, decay = _transitions(state, model, end)
    field = stack_components(carried, seen.kernel_columns)
    field -= (transition @ seen.explained[:field_states].reshape(order, -1)).reshape(field.shape)
    if not state.offsets.sources:
        return field
    correlation = offset_correlation(state, model, end, block.times, block.sources)
    prior = of_offsets(model, 0.0) * correlation
    return np.vstack([field, prior - decay * seen.explained[field_states:]])


def _add_gains(state: State, gains: Array, innovations: Array) -> None:
    """The update itself, in place, from whitened gains (n, rM + B) and innovations (n,)."""
    field, bias = np.hsplit(gains, [state.mean.size])
    state.mean[...] += (innovations @ field).reshape(state.mean.shape)
    add_gram(state.explained_matrix, field)
    offsets = state.offsets
    offsets.mean[...] += innovations @ bias
    offsets.explained[...] += bias.T @ bias
    offsets.coupling[...] += (field.T @ bias).reshape(offsets.coupling.shape)


def _visits(state: State, block: Block, seen: Observation) -> Array:
    """Each sample visits the location that it is most correlated with."""
    visits = state.visits.copy()
    if state.size:
        deviations = np.linalg.norm(state.factor, axis=1)
        nearest = (seen.kernel_columns / deviations[:, None]).argmax(axis=0)
        np.maximum.at(visits, nearest, block.times)
    return visits
