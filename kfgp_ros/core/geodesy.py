"""Latitude and longitude to local metres and back, on the WGS 84 ellipsoid."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

EQUATORIAL_RADIUS = 6378137.0
INVERSE_FLATTENING = 298.257223563
_AXIS_RATIO_SQUARED = (1 - 1 / INVERSE_FLATTENING) ** 2


@dataclass(frozen=True)
class Datum:
    """The origin of a local east-north-up frame: degrees north, degrees east, metres.

    East and north are those of the ground point, on the plane tangent to the ellipsoid at the
    datum. Up is a difference of altitudes, so level flight stays level however far it goes.
    The plane shortens a step away from the datum by 0.01 % at 90 km and by 1 % at 900 km.
    """

    latitude: float
    longitude: float
    altitude: float = 0.0

    def __post_init__(self) -> None:
        if not -90 <= self.latitude <= 90:
            raise ValueError(f"the datum's latitude must be within ±90°, not {self.latitude}")
        if not -180 <= self.longitude <= 360:
            raise ValueError(
                f"the datum's longitude must be from -180° to 360°, not {self.longitude}"
            )
        if not math.isfinite(self.altitude):
            raise ValueError(f"the datum's altitude must be finite, not {self.altitude}")

    def to_local(
        self, latitude: ArrayLike, longitude: ArrayLike, altitude: ArrayLike
    ) -> NDArray[np.float64]:
        """East, north and up in metres, shape (..., 3), from degrees and metres that broadcast."""
        origin, axes = self._frame
        offset = (_ground_point(latitude, longitude) - origin) @ axes.T
        up = np.asarray(altitude, dtype=float) - self.altitude
        return np.stack(np.broadcast_arrays(offset[..., 0], offset[..., 1], up), axis=-1)

    def to_geodetic(
        self, east: ArrayLike, north: ArrayLike
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Latitude and longitude (within ±180°) of a local point; NaN beyond the Earth's rim."""
        origin, (east_axis, north_axis, up_axis) = self._frame
        offset = np.multiply.outer(east, east_axis) + np.multiply.outer(north, north_axis)

        # Drop from the plane to the ellipsoid: the small root of a h² + 2 b h + c = 0.
        metric = np.array([1, 1, 1 / _AXIS_RATIO_SQUARED])
        a = up_axis**2 @ metric
        b = ((origin + offset) * up_axis) @ metric
        c = offset**2 @ metric
        with np.errstate(invalid="ignore"):
            height = -c / (b + np.sqrt(b**2 - a * c))

        x, y, z = np.moveaxis(origin + offset + np.multiply.outer(height, up_axis), -1, 0)
        latitude = np.arctan2(z, _AXIS_RATIO_SQUARED * np.hypot(x, y))
        return np.degrees(latitude), np.degrees(np.arctan2(y, x))

    @cached_property
    def _frame(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The Earth-centred origin (3,), and the east, north and up axes as rows (3, 3)."""
        longitude = math.radians(self.longitude)
        east = np.array([-math.sin(longitude), math.cos(longitude), 0.0])
        up = _normal(self.latitude, self.longitude)
        axes = np.stack([east, np.cross(up, east), up])
        return _ground_point(self.latitude, self.longitude), axes


def _normal(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
    """The ellipsoid's outward unit normal, shape (..., 3)."""
    phi, lam = np.broadcast_arrays(
        np.radians(latitude, dtype=float), np.radians(longitude, dtype=float)
    )
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def _ground_point(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
    """Earth-centred coordinates in metres of a point on the ellipsoid, shape (..., 3)."""
    normal = _normal(latitude, longitude)
    stretched = normal * [1, 1, _AXIS_RATIO_SQUARED]
    length = np.sqrt(np.sum(normal * stretched, axis=-1, keepdims=True))
    return EQUATORIAL_RADIUS * stretched / length
