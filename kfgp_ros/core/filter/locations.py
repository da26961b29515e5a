"""Expansion, contraction and state reconstruction: the steps that change the location set."""

from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from kfgp_ros.core.filter.state import State
from kfgp_ros.core.linalg import Array, Indices, cholesky, solve_lower
from kfgp_ros.core.model.kernels.space import SpaceKernel
from kfgp_ros.core.model.kernels.time import TimeKernel

# Each stored value carries this share of independent variance, which keeps K invertible.
JITTER = 1e-9


def stored_covariance(kernel: SpaceKernel, locations: Array) -> Array:
    """K, with its jitter."""
    covariance = kernel.covariance(locations, locations)
    # The floor serves a kernel of the user's own whose variance vanishes somewhere.
    np.fill_diagonal(covariance, np.maximum(covariance.diagonal() * (1 + JITTER), 1e-100))
    return covariance


def novel_locations(state: State, kernel: SpaceKernel, positions: Array, novelty: float) -> Array:
    """Those positions that each add more than the share `novelty` of their prior variance."""
    if novelty == 0:
        stored = set(map(tuple, state.locations.tolist()))
        distinct = dict.fromkeys(map(tuple, positions.tolist()))
        fresh = [place for place in distinct if place not in stored]
        return np.array(fresh).reshape(-1, kernel.dimension)
    whitened = solve_lower(state.factor, kernel.covariance(state.locations, positions))
    prior = kernel.covariance(positions, positions)
    deviations = np.sqrt(np.maximum(prior.diagonal(), 1e-100))
    residual = (prior - whitened.T @ whitened) / np.outer(deviations, deviations)
    # LAPACK takes its first pivot whatever the tolerance.
    if residual.diagonal().max() <= novelty:
        return positions[:0]
    _, pivots, rank, _ = lapack.dpstrf(residual, tol=novelty, lower=True)
    return positions[np.sort(pivots[:rank] - 1)]


def expand(state: State, kernel: SpaceKernel, added: Array) -> State:
    """Store k more locations. With W = K⁻¹ k(Z, x), m gains m W and D gains D W. Exact."""
    if not len(added):
        return state
    order, old = state.mean.shape
    new = old + len(added)
    whitened = solve_lower(state.factor, kernel.covariance(state.locations, added))
    weights = solve_lower(state.factor, whitened, transposed=True)

    factor = np.zeros((new, new), order="F")
    factor[:old, :old] = state.factor
    factor[old:, :old] = whitened.T
    factor[old:, old:] = cholesky(stored_covariance(kernel, added) - whitened.T @ whitened)

    rows = weights.T @ state.explained.reshape(order, old, order * old)
    rows = rows.reshape(order, len(added), order, old)
    explained = np.empty((order, new, order, new))
    explained[:, :old, :, :old] = state.explained
    explained[:, old:, :, :old] = rows
    explained[:, :old, :, old:] = rows.transpose(2, 3, 0, 1)
    corner = rows @ weights
    explained[:, old:, :, old:] = (corner + corner.transpose(2, 3, 0, 1)) / 2

    coupling = state.offsets.coupling
    return replace(
        state,
        locations=np.vstack([state.locations, added]),
        visits=np.append(state.visits, np.full(len(added), state.time)),
        factor=factor,
        mean=np.hstack([state.mean, state.mean @ weights]),
        explained=explained,
        offsets=replace(state.offsets, coupling=np.hstack([coupling, weights.T @ coupling])),
    )


def contract(state: State, kernel: SpaceKernel, evicted: Indices) -> State:
    """Forget some locations. The posterior at the others is untouched."""
    kept = np.delete(np.arange(state.size), evicted)
    locations = state.locations[kept]
    return replace(
        state,
        locations=locations,
        visits=state.visits[kept],
        factor=cholesky(stored_covariance(kernel, locations)),
        mean=state.mean[:, kept],
        explained=state.explained.take(kept, axis=1).take(kept, axis=3),
        offsets=replace(state.offsets, coupling=state.offsets.coupling[:, kept]),
    )


def reconstruct(state: State, kernel: TimeKernel) -> State:
    """The paper's virtual measurements: m ← g ⊗ f and D ← g gᵀ ⊗ D_f, with g = Σ Hᵀ / (H Σ Hᵀ)."""
    now = np.array([state.time])
    variance = kernel.variance(now)[0]
    if variance == 0:
        return state
    row, gain = kernel.output(now)[0], kernel.output_covariance(now)[0] / variance
    mean, explained = state.field(row)
    coupling = np.multiply.outer(gain, np.tensordot(row, state.offsets.coupling, 1))
    return replace(
        state,
        mean=np.outer(gain, mean),
        explained=np.einsum("ab,ij->aibj", np.outer(gain, gain), explained, order="C"),
        offsets=replace(state.offsets, coupling=coupling),
    )
