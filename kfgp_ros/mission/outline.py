"""A region seen from above, of any shape. Places in the plane are complex numbers, x + iy."""

import heapq
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from kfgp_ros.core.linalg import Array

Places = NDArray[np.complex128]

_MITRE = 2  # shapely's join style that adds no corners


def flat(points: Array) -> Places:
    """(..., 2) or (..., 3) points, seen from above."""
    return points[..., 0] + 1j * points[..., 1]


def raised(places: Places, heights: Array | float) -> Array:
    """The inverse of `flat`."""
    return np.stack(np.broadcast_arrays(np.real(places), np.imag(places), heights), axis=-1)


class Outline:
    """It may have holes and several parts. The inside is to the left of every edge."""

    def __init__(self, region: BaseGeometry) -> None:
        self._region = region
        parts = [orient(part) for part in getattr(region, "geoms", [region]) if part.area]
        self.borders = [flat(np.array(part.exterior.coords)) for part in parts]
        self.holes = [flat(np.array(hole.coords)) for part in parts for hole in part.interiors]
        rings, none = self.borders + self.holes, np.empty(0, complex)
        starts = np.concatenate([none, *(ring[:-1] for ring in rings)])
        ends = np.concatenate([none, *(ring[1:] for ring in rings)])
        self._starts, self._ends = starts[starts != ends], ends[starts != ends]
        self._edges = self._ends - self._starts
        self._views: dict[int, list[int]] = {}

    @property
    def is_empty(self) -> bool:
        return not self.borders

    def inset(self, margin: float) -> "Outline":
        return Outline(self._region.buffer(-margin, join_style=_MITRE, mitre_limit=1.2))

    def depths(self, places: Places) -> Array:
        """How far inside each place is; negative outside."""
        return np.abs(self._to_border(places)) * np.where(self._holds(places), 1, -1)

    def nearest(self, places: Places) -> Places:
        """The nearest places inside."""
        return places + self._to_border(places) * ~self._holds(places)

    def shares(self, start: complex, legs: Places) -> Array:
        """How much of each straight leg from a place inside is flown before it leaves."""
        offsets, legs = self._starts - start, legs[:, None]
        outwards = _cross(legs, self._edges)
        with np.errstate(divide="ignore", invalid="ignore"):
            on_leg, on_edge = (_cross(offsets, way) / outwards for way in (self._edges, legs))
        leaves = (outwards > 0) & (on_leg >= 0) & (np.abs(on_edge - 0.5) <= 0.5 + 1e-9)
        return np.where(leaves, on_leg, 1.0).min(axis=1, initial=1.0)

    def route(self, start: complex, end: complex, within: "Outline") -> list[complex]:
        """The shortest way round this outline's corners, without `start`; empty if there is none.

        Its legs stay `within` a wider outline, the same in every call, so that none grazes an edge.
        """
        corners = self._corners
        settled: set[int] = set()
        sees_end = within.shares(end, np.append(corners, start) - end) >= 1
        if sees_end[-1]:
            return [end]
        queue: list[tuple[float, float, list[int]]] = []

        def seen_from(place: complex) -> list[int]:
            return np.flatnonzero(within.shares(place, corners - place) >= 1).tolist()

        def go_on(place: complex, flown: float, way: list[int], seen: list[int]) -> None:
            for corner in set(seen) - settled:
                length = flown + abs(corners[corner] - place)
                heapq.heappush(queue, (length + abs(end - corners[corner]), length, [*way, corner]))

        go_on(start, 0.0, [], seen_from(start))
        while queue:
            _, flown, way = heapq.heappop(queue)
            if sees_end[last := way[-1]]:
                return [*corners[way].tolist(), end]
            if last not in settled:
                settled.add(last)
                if last not in self._views:
                    self._views[last] = seen_from(corners[last])
                go_on(corners[last], flown, way, self._views[last])
        return []

    @cached_property
    def _corners(self) -> Places:
        """Those that jut into the region: a shortest way bends at no other."""

        def jutting(ring: Places) -> Iterator[complex]:
            edges = np.diff(ring)
            yield from ring[:-1][_cross(np.roll(edges, 1), edges) < 0]

        return np.array([c for ring in self.borders + self.holes for c in jutting(ring)], complex)

    def _to_border(self, places: Places) -> Places:
        offsets = places[..., None] - self._starts
        gaps = np.clip((offsets / self._edges).real, 0, 1) * self._edges - offsets
        return np.take_along_axis(gaps, np.abs(gaps).argmin(axis=-1)[..., None], axis=-1)[..., 0]

    def _holds(self, places: Places) -> NDArray[np.bool_]:
        """A ray along x from a place inside crosses the border an odd number of times."""
        offsets = places[..., None] - self._starts
        is_above = places.imag[..., None] > self._starts.imag
        is_beside = is_above != (places.imag[..., None] > self._ends.imag)
        is_ahead = (_cross(self._edges, offsets) > 0) == is_above
        return (is_beside & is_ahead).sum(axis=-1) % 2 == 1


def _cross(first: Places, second: Places) -> Array:
    return first.real * second.imag - first.imag * second.real
