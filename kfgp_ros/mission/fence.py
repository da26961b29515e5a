"""The fence as the crew gave it: a box, heights, and the zones of a file."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from shapely.geometry import Polygon, box
from shapely.geometry.base import BaseGeometry

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.linalg import Array
from kfgp_ros.intake.frames import FAR, given_datum
from kfgp_ros.mission.fence_files import Zone, read_zones
from kfgp_ros.mission.outline import Outline, Places, flat, raised
from kfgp_ros.mission.vehicles import in_space
from kfgp_ros.parameters import Parameters

_CIRCLE_CORNERS = 32
_MAX_CORNERS = 1000


@dataclass(frozen=True)
class Fence:
    lower: Array  # (3,), and infinite where it is open
    upper: Array  # (3,)
    outline: Outline | None = None  # of a file's zones, cut to the box

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "Fence":
        ends = [parameters[f"planner.fence.{end}"] or () for end in ("lower", "upper")]
        lower, upper = in_space(np.array(ends[0]), -np.inf), in_space(np.array(ends[1]), np.inf)
        if heights := parameters["planner.fence.heights"]:
            lower[2], upper[2] = max(lower[2], heights[0]), min(upper[2], heights[1])
            if lower[2] > upper[2]:
                raise ValueError(
                    f"planner.fence.heights is {list(heights)}, which leaves no height to fly at"
                )
        if not (name := parameters["planner.fence.file"]) or (lower > upper).any():
            return cls(lower, upper)
        try:
            region = _region(read_zones(Path(name).expanduser()), given_datum(parameters["datum"]))
        except ValueError as error:
            raise ValueError(f"planner.fence.file is {name}, but {error}") from None
        corners = np.clip([*lower[:2], *upper[:2]], -FAR, FAR)
        outline = Outline(region.intersection(box(*corners)))
        if outline.is_empty:
            raise ValueError(f"planner.fence.file is {name}, but it lies outside the fence's box")
        return cls(lower, upper, outline)

    def inset(self, margin: float) -> "Fence":
        """Narrower on every side, and as high."""
        sides = np.array([margin, margin, 0.0])
        outline = self.outline.inset(margin) if self.outline else None
        return Fence(self.lower + sides, self.upper - sides, outline)

    def nearest(self, points: Array) -> Array:
        """The nearest (..., 3) points inside."""
        boxed = np.clip(points, self.lower, self.upper)
        return raised(self.outline.nearest(flat(points)), boxed[..., 2]) if self.outline else boxed

    def depths(self, places: Places) -> Array:
        """How far inside each place is, seen from above; negative outside."""
        if self.outline:
            return self.outline.depths(places)
        points = raised(places, 0.0)[..., :2]
        return np.minimum(points - self.lower[:2], self.upper[:2] - points).min(axis=-1)

    def rings(self) -> tuple[list[Places], list[Places]]:
        """The borders and the keep-out zones, each closed. A box with an open side has none."""
        if self.outline:
            # The edge of the world bounds a file that has only keep-out zones.
            borders = [ring for ring in self.outline.borders if np.abs(ring).min() < FAR]
            return borders, self.outline.holes
        corners = [*self.lower[:2], *self.upper[:2]]
        return Outline(box(*corners)).borders if np.isfinite(corners).all() else [], []


def _region(zones: list[Zone], datum: Datum | None) -> BaseGeometry:
    """Inside every zone to stay in, as the autopilots have it, and outside all others."""
    count = sum(_CIRCLE_CORNERS if zone.radius else len(zone.corners) for zone in zones)
    if count > _MAX_CORNERS:
        raise ValueError(
            f"it has {count} corners, with {_CIRCLE_CORNERS} for a circle; the limit is "
            f"{_MAX_CORNERS}"
        )
    for zone in zones:
        if not zone.radius and len(set(zone.corners)) < 3:
            raise ValueError(f"{zone.name} has fewer than three corners")
    if datum is None:
        latitude, longitude = zones[0].corners[0]
        raise ValueError(
            "datum is not set, so the fence has no place in the map; give the map's origin, as in "
            f"`datum: [{latitude:.5f}, {longitude:.5f}, 0.0]` with the ground's height last"
        )
    region = box(-FAR, -FAR, FAR, FAR)
    for zone in zones:
        shape = _shape(zone, datum)
        region = region.difference(shape) if zone.is_keep_out else region.intersection(shape)
        if not region.area:
            raise ValueError(f"with {zone.name}, no place is left that all its zones allow")
    return region


def _shape(zone: Zone, datum: Datum) -> Polygon:
    latitudes, longitudes = np.transpose(zone.corners)
    places = flat(datum.to_local(latitudes, longitudes, 0.0))
    # The far side of the Earth has small local coordinates too.
    is_opposite = np.abs(latitudes - datum.latitude).max() > 5 or (
        np.cos(np.radians(longitudes - datum.longitude)).min() < 0 and abs(datum.latitude) < 85
    )
    if is_opposite or np.abs(places).max() > FAR:
        raise ValueError(
            f"{zone.name} is over {FAR / 1000:.0f} km from datum; in both, the latitude comes first"
        )
    if zone.radius:
        # The polygon errs on the safe side of its circle.
        reach = zone.radius / (math.cos(math.pi / _CIRCLE_CORNERS) if zone.is_keep_out else 1)
        places = places + reach * np.exp(2j * np.pi * np.arange(_CIRCLE_CORNERS) / _CIRCLE_CORNERS)
    polygon = Polygon(raised(places, 0.0)[:, :2])
    if not polygon.exterior.is_simple:
        raise ValueError(f"{zone.name} crosses itself; draw its corners in order round it")
    return polygon
