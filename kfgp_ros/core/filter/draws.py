"""How far the field may lie from the filter's mean, as joint draws.

A draw f of the prior is corrected at the stored locations Z, as in Matheron's rule (Wilson and
others, 2020), but in square-root form. With L Lᵀ = K, and E = L⁻¹ D_f L⁻ᵀ / h the explained share,

    f(x) − k(x, Z) L⁻ᵀ (I − √(I − E)) L⁻¹ f(Z)

has the posterior's covariance. No other random number enters, so tiles that correct one f agree
where they overlap, and their blend has no seam.
"""

import numpy as np

from kfgp_ros.core.filter.observation import output_rows
from kfgp_ros.core.filter.state import State
from kfgp_ros.core.filter.step import BLOCK_SIZE, Filter, Step
from kfgp_ros.core.linalg import Array, solve_lower
from kfgp_ros.core.model.prior_draws import prior_draws


def deviations(
    posterior: Filter,
    step: Step,
    places: Array,
    time: float,
    count: int,
    random: np.random.Generator,
) -> Array:
    """(count, n), at (n, d) places in the air, in units of the model's deviation."""
    model, now = step.model, np.array([time])
    variance = float(model.time.variance(now)[0])
    if not (variance and len(places)):
        return np.zeros((count, len(places)))
    parts = [part for part in posterior.parts(step, places) if part[0].size]
    stored = [state.locations for state, _, _ in parts]
    prior = prior_draws(model.space, np.vstack([places, *stored]), count, random)
    draws, *at_stored, _ = np.hsplit(prior, np.cumsum([len(places), *map(len, stored)]))
    for (state, rows, shares), values in zip(parts, at_stored, strict=True):
        row = output_rows(model.time, state.time, now)[0] / variance**0.5
        weights = _correction(state, row, values)
        for start in range(0, len(rows), BLOCK_SIZE):
            some = slice(start, start + BLOCK_SIZE)
            columns = model.space.covariance(state.locations, places[rows[some]])
            draws[:, rows[some]] -= weights @ columns * shares[some]
    draws *= variance**0.5
    return draws


def _correction(state: State, row: Array, values: Array) -> Array:
    """The (count, M) weights of k(Z, x), for the prior's (count, M) values at Z."""
    explained = solve_lower(state.factor, solve_lower(state.factor, state.field(row)[1]).T)
    shares, vectors = np.linalg.eigh(explained)
    removed = 1 - np.sqrt(1 - np.clip(shares, 0, 1))
    whitened = vectors * removed @ (vectors.T @ solve_lower(state.factor, values.T))
    return solve_lower(state.factor, whitened, transposed=True).T
