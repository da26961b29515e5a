"""How a map is shaded, in pictures and on the page alike. It needs no matplotlib."""

import numpy as np

from kfgp_ros.core.linalg import Array


def veil_opacity(informed: Array) -> Array:
    """By the share of the prior variance that readings have explained."""
    return np.interp(informed, (0.03, 0.15), (0.8, 0.0))


def has_heavy_tail(values: Array) -> bool:
    """Then colours go by the square root, or only the peak would show."""
    return bool(values.size and np.median(values) - values.min() < np.ptp(values) / 8)
