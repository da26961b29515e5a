"""How samples at any places and times depend on the state."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.filter.state import Block, State
from kfgp_ros.core.linalg import Array, column_dots, solve_factored
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.covariance import field_variance, of_offsets, offset_decay
from kfgp_ros.core.model.kernels.time import TimeKernel


@dataclass(frozen=True)
class Observation:
    """C, whose column cᵢ gives E[sample i | state] = cᵢᵀ state, and D C.

    The rows of both are the field's rM states followed by the B offsets.
    """

    kernel_columns: Array  # k(Z, x), (M, n)
    matrix: Array  # C, (rM + B, n)
    explained: Array  # D C, (rM + B, n)
    mean: Array  # Cᵀ m, (n,)

    @property
    def explained_variance(self) -> Array:
        return column_dots(self.matrix, self.explained)


def observe(
    state: State, model: Model, positions: Array, times: Array, sources: NDArray | None = None
) -> Observation:
    """cᵢ = (H A(tᵢ − t₀))ᵀ ⊗ K⁻¹ k(Z, xᵢ). Without `sources`, the field alone is observed."""
    columns = model.space.covariance(state.locations, positions)
    weights = solve_factored(state.factor, columns)
    matrix = stack_components(output_rows(model.time, state.time, times), weights)
    explained = state.explained_matrix @ matrix
    mean = state.mean.ravel() @ matrix
    offsets = state.offsets
    if sources is None or not offsets.sources:
        return Observation(columns, matrix, explained, mean)

    seen = offset_correlation(state, model, state.time, times, sources)
    coupling = offsets.coupling.reshape(len(matrix), len(seen))
    return Observation(
        columns,
        np.vstack([matrix, seen]),
        np.vstack([explained + coupling @ seen, coupling.T @ matrix + offsets.explained @ seen]),
        mean + offsets.mean @ seen,
    )


def expected_readings(state: State, model: Model, block: Block) -> tuple[Array, Array]:
    """The mean and variance of what each sensor should read, with its offset and its noise."""
    seen = observe(state, model, block.positions, block.times, block.sources)
    prior = field_variance(model, block.positions, block.times)
    variance = prior + of_offsets(model, 0.0) - seen.explained_variance
    return seen.mean, np.maximum(variance, 0) + block.noise


def output_rows(kernel: TimeKernel, now: float, times: Array) -> Array:
    """The (n, r) rows that give E[process(t) | s(now)].

    Ahead of `now` that is H A. Behind it, it is the prior's backward regression H Σ Aᵀ Σ⁻¹, which
    lets a late sample count without any history.
    """
    late = times < now
    transitions = kernel.transition(np.minimum(times, now), np.maximum(times, now))
    rows = np.einsum("na,nab->nb", kernel.output(times), transitions)
    if late.any():
        carried = np.einsum("nab,nb->na", transitions[late], kernel.output_covariance(times[late]))
        rows[late] = carried @ np.linalg.pinv(kernel.state_covariance(np.array([now]))[0])
    return rows


def offset_correlation(
    state: State, model: Model, time: float, times: Array, sources: NDArray
) -> Array:
    """(B, n): the correlation of each offset at `time` with that in each sample."""
    is_own = np.array(state.offsets.sources)[:, None] == sources
    return is_own * offset_decay(model, times - time)


def best_offset(
    states: Iterable[State], model: Model, name: str, time: float
) -> tuple[float, float]:
    """A source's offset and its explained variance, from the filter that knows it best."""
    best = 0.0, 0.0
    for state in states:
        if name in state.offsets.sources:
            index = state.offsets.sources.index(name)
            decay = float(offset_decay(model, time - state.time))
            explained = decay**2 * state.offsets.explained[index, index]
            if explained > best[1]:
                best = decay * state.offsets.mean[index], explained
    return best


def stack_components(rows: Array, columns: Array) -> Array:
    """(rM, n), whose column i is the Kronecker product of row i (n, r) and column i (M, n)."""
    return (np.ascontiguousarray(rows.T)[:, None, :] * columns).reshape(-1, len(rows))
