"""From a filter's deviations to whole fields about a map."""

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap

# A learned level, spread or warp errs in every cell at once, which no sum averages out. So this
# share of each cell's variance is common to all. Each cell's own band stays as it is.
_COMMON_SHARE = 0.1


def drawn_fields(
    field: FieldMap, deviations: Array, is_learned: bool, random: np.random.Generator
) -> Array:
    """From (count, n) deviations of the latent field, which are overwritten."""
    share = _COMMON_SHARE if is_learned else 0.0
    common = np.sqrt(share * field.latent_variance)
    for draw in deviations:
        latent = field.latent_mean + (1 - share) ** 0.5 * draw + common * random.standard_normal()
        draw[:] = latent if field.is_gaussian else field.link.field(latent)
    return deviations
