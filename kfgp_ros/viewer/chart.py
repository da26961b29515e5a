"""One map as the page shows it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.band import Band
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.plotting.shading import has_heavy_tail, veil_opacity
from kfgp_ros.viewer.packing import packed


@dataclass(frozen=True, eq=False)
class Chart:
    """`when` is its time in words. Without a band, the page shows the deviation alone."""

    field: FieldMap
    band: Band | None
    quantity: str
    unit: str
    when: str
    datum: Datum | None

    def packed(self, number: int, facts: dict[str, Any]) -> bytes:
        """With its number among the flight's maps, and what else was known then."""
        grid, mean = self.field.grid, self.field.mean
        lacking = 3 - grid.dimension
        head = {
            "number": number,
            "time": float(self.field.time),
            "when": self.when,
            "quantity": self.quantity,
            "unit": self.unit,
            "dimension": grid.dimension,
            "origin": [*grid.origin, *[0.0] * lacking],
            "edges": [*grid.edges, *[0.0] * lacking],
            "counts": [*grid.counts, *[1] * lacking],
            "threshold": self.band.threshold if self.band else None,
            "hasHeavyTail": has_heavy_tail(mean[np.isfinite(mean)]),
            "facts": facts,
        }
        return packed(head, {**self._layers(), **_degrees(grid, self.datum)})

    def _layers(self) -> dict[str, Array]:
        with np.errstate(invalid="ignore"):
            layers = {"mean": self.field.mean, "deviation": np.sqrt(self.field.variance)}
        if band := self.band:
            layers |= {"low": band.low, "high": band.high}
            layers["veil"] = veil_opacity(band.informed).round(2)
            if band.chance is not None:
                layers["chance"] = band.chance.round(3)
        return layers


@lru_cache(maxsize=1)
def _degrees(grid: Grid, datum: Datum | None) -> dict[str, Array]:
    """Of one level's cells."""
    return FieldMap.exact(grid, 0.0, np.empty(0)).geodetic(datum)
