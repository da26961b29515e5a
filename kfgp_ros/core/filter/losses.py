"""What the map loses with each location, and the locations that are cheapest to lose."""

import numpy as np

from kfgp_ros.core.linalg import Array, Indices, column_dots, invert_factored


def cheapest_losses(
    factor: Array, mean: Array, explained: Array, weights: Array, count: int
) -> Indices:
    """Pick `count` locations one by one, each time the j with the least (αⱼ² + wⱼ Bⱼⱼ) / Pⱼⱼ².

    With P = K⁻¹, α = P f and B = P D_f P, the two terms are the squared change of the mean and
    the rise of the variance at j, were it dropped. Two near twins each look cheap to lose, so
    after every pick, with u = Pⱼ / Pⱼⱼ, the three are downdated:

        P ← P − u Pⱼᵀ      α ← α − u αⱼ      B ← B − u vᵀ − v uᵀ,  v = Bⱼ − u Bⱼⱼ / 2

    Only the diagonals are kept current. A row is brought up to date when it is picked.
    """
    precision = invert_factored(factor)
    half = precision @ explained
    alpha = precision @ mean
    P_diagonal, B_diagonal = precision.diagonal().copy(), column_dots(half.T, precision)
    us, P_rows, vs = np.empty((3, count, len(mean)))
    picked = np.empty(count, dtype=np.intp)
    for step in range(count):
        losses = (alpha**2 + weights * B_diagonal) / P_diagonal**2
        losses[picked[:step]] = np.inf
        j = picked[step] = losses.argmin()
        P_row = P_rows[step] = precision[j] - us[:step, j] @ P_rows[:step]
        B_row = precision @ half[j] - us[:step, j] @ vs[:step] - vs[:step, j] @ us[:step]
        u = us[step] = P_row / P_row[j]
        v = vs[step] = B_row - B_row[j] / 2 * u
        alpha -= alpha[j] * u
        P_diagonal = np.maximum(P_diagonal - u * P_row, 1e-12)
        B_diagonal -= 2 * u * v
    return picked
