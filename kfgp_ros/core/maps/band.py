"""What a map's mean and variance cannot tell of a field that is skewed or has a floor."""

from dataclasses import dataclass

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap

BAND = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Band:
    """Each as (n,). `informed` is 0 at the prior, and `chance` is of passing the threshold."""

    low: Array
    high: Array
    informed: Array
    threshold: float | None = None
    chance: Array | None = None

    @classmethod
    def of(cls, field: FieldMap, threshold: float | None) -> "Band":
        low, high = field.quantiles(BAND).T
        chance = None if threshold is None else field.exceedance(threshold)
        return cls(low, high, field._informed, threshold, chance)
