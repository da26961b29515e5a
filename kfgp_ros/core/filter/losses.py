"""What the map loses with each location, and the locations that are cheapest to lose."""

import numpy as np

from kfgp_ros.core.linalg import Array, Indices, column_dots, invert_lower

_SHORTLIST, _SHORTEST_LIST = 3, 64  # for each one that goes, and at least
_USUAL_SHARE = 0.3  # Bⱼⱼ / Pⱼⱼ, which lies between 0 and 1


def cheapest_losses(
    factor: Array, mean: Array, explained: Array, weights: Array, count: int
) -> Indices:
    """Pick `count` locations one by one, each time the j with the least (αⱼ² + wⱼ Bⱼⱼ) / Pⱼⱼ².

    With P = K⁻¹, α = P f and B = P D_f P, the two terms are the squared change of the mean and
    the rise of the variance at j, were it dropped. B is dear, so it is worked out only for those
    that a usual Bⱼⱼ would make cheap. Two near twins each look cheap to lose, so after every
    pick, with u = Pⱼ / Pⱼⱼ, the three are downdated:

        P ← P − u Pⱼᵀ      α ← α − u αⱼ      B ← B − u vᵀ − v uᵀ,  v = Bⱼ − u Bⱼⱼ / 2

    Only the diagonals are kept current. A row is brought up to date when it is picked.
    """
    inverse = invert_lower(factor)
    alpha, P_diagonal = (inverse @ mean) @ inverse, column_dots(inverse, inverse)
    rough = (alpha**2 + _USUAL_SHARE * weights * P_diagonal) / P_diagonal**2
    listed = np.argsort(rough, kind="stable")[: max(_SHORTLIST * count, _SHORTEST_LIST)]
    rows = inverse[:, listed].T @ inverse
    P, B = rows[:, listed], rows @ explained @ rows.T
    alpha, weights = alpha[listed], weights[listed]
    P_diagonal, B_diagonal = P.diagonal().copy(), B.diagonal().copy()
    us, P_rows, vs = np.empty((3, count, len(listed)))
    picked = np.empty(count, dtype=np.intp)
    for step in range(count):
        losses = (alpha**2 + weights * B_diagonal) / P_diagonal**2
        losses[picked[:step]] = np.inf
        j = picked[step] = losses.argmin()
        P_row = P_rows[step] = P[j] - us[:step, j] @ P_rows[:step]
        B_row = B[j] - us[:step, j] @ vs[:step] - vs[:step, j] @ us[:step]
        u = us[step] = P_row / P_row[j]
        v = vs[step] = B_row - B_row[j] / 2 * u
        alpha -= alpha[j] * u
        P_diagonal = np.maximum(P_diagonal - u * P_row, 1e-12)
        B_diagonal -= 2 * u * v
    return listed[picked]
