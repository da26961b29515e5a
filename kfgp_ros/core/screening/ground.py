"""Finds when a vehicle stood on its pad, where it reads exhaust and hot tarmac, not the field.

A take-off is a rest near the start of a track, and then a climb that is steeper than any road and
higher than the heights have wobbled. Boats and ground robots show none.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.samples import Samples

Span = tuple[float, float]  # its end is not part of it

ON_GROUND = "on the ground, before a take-off or after a landing"

# In seconds.
_STEP, _LEAST_REST, _LONG_REST, _CLIMB = 0.5, 5.0, 60.0, 20.0
# In metres.
_LEAST_RISE, _JITTER, _PAD_RADIUS, _HOME_RADIUS = 3.0, 2.5, 8.0, 50.0
_STEEP = 0.7  # a slope
_LEAP = 0.7  # of the rise; a receiver that finds its height gets there in one step
_WOBBLES = 5.0  # deviations of the height at rest
_REMEMBERED = 200  # places


class Pad:
    """Follows one vehicle. A shallow copy is independent.

    A stay on the ground is known only after it began, so `spans` grows into the past.
    """

    def __init__(self) -> None:
        self.spans: tuple[Span, ...] = ()
        self._track: tuple[tuple[float, ...], ...] = ()  # time, x, y and z
        self._first: tuple[float, ...] = ()
        self._level = self._tolerance = math.nan
        self._landed_at: Sequence[float] = ()
        self._has_no_pad = False

    def holds(self, times: Array) -> NDArray[np.bool_]:
        is_held = np.zeros(len(times), bool)
        for start, end in self.spans:
            is_held |= (start <= times) & (times < end)
        return is_held

    def follow(self, times: Array, places: Array) -> None:
        for time, place in zip(times.tolist(), places.tolist(), strict=True):
            self.add(time, place)

    def add(self, time: float, place: Sequence[float]) -> None:
        """`place` is x, y and z. One that is out of order, or has no height, is passed over."""
        is_due = not self._track or time >= self._track[-1][0] + 0.99 * _STEP
        if self._has_no_pad or not is_due or not math.isfinite(place[2]):
            return
        self._track = (*self._track[-_REMEMBERED:], (time, *place))
        self._first = self._first or self._track[0]
        is_home = math.dist(place[:2], self._first[1:3]) < _HOME_RADIUS
        if not self.spans:
            self._await_take_off()
            self._has_no_pad = not (self.spans or is_home)
        elif self._landed_at:
            self._await_leaving()
        elif is_home and self._is_level(place):
            self._await_landing()

    def _await_take_off(self) -> None:
        if self._track[-1][3] - min(row[3] for row in self._track) < _LEAST_RISE:
            return
        track = np.array(self._track)
        times, places, heights = track[:, 0], track[:, 1:3], track[:, 3]
        before = heights[times <= max(times[-1] - _CLIMB, times[0] + _LEAST_REST)]
        level = float(np.median(before))
        last = np.flatnonzero(heights <= level + max(2 * before.std(), 0.1))[-1]
        rest, wobble = times[last] - times[0], float(heights[: last + 1].std())
        if rest < _LEAST_REST or times[-1] - times[last] > max(_CLIMB, 2 * np.diff(times)[-1]):
            return
        # A short rest has not shown how far the heights can wander.
        least = max(_LEAST_RISE, _WOBBLES * wobble * math.sqrt(max(_LONG_REST / rest, 1)))
        rise, steps = heights[-2:].min() - level, np.diff(track[last:], axis=0)
        # Nor may the climb be one that their steps at rest could add up to.
        walk = float(np.diff(heights[: last + 1]).std()) * math.sqrt(len(steps))
        least = max(least, _WOBBLES * min(walk, 2 * wobble))
        if (
            rise >= max(least, _STEEP * math.dist(places[last], places[-1]))
            and not np.any((steps[:, 3] > _LEAP * rise) & (steps[:, 0] < _LEAST_REST))
            and _is_still(places[(times > times[last] - _CLIMB) & (times <= times[last])])
        ):
            self.spans = ((self._first[0], float(times[last + 1])),)
            self._level, self._tolerance = level, min(1 + 3 * wobble, least / 2)

    def _await_landing(self) -> None:
        recent = self._recent()
        is_down = all(self._is_level(row[1:]) for row in recent)
        if is_down and math.dist(recent[0][1:3], recent[-1][1:3]) < _JITTER:
            self.spans, self._landed_at = (*self.spans, (recent[0][0], math.inf)), recent[-1][1:3]

    def _await_leaving(self) -> None:
        latest = self._track[-2:]
        if not any(
            self._is_level(row[1:]) and math.dist(row[1:3], self._landed_at) < _PAD_RADIUS
            for row in latest
        ):
            self.spans = (*self.spans[:-1], (self.spans[-1][0], latest[0][0]))
            self._landed_at = ()

    def _recent(self) -> tuple[tuple[float, ...], ...]:
        since = self._track[-1][0] - _LEAST_REST
        return self._track[max(sum(row[0] <= since for row in self._track) - 1, 0) :]

    def _is_level(self, place: Sequence[float]) -> bool:
        return abs(place[2] - self._level) <= self._tolerance


def _is_still(places: Array) -> bool:
    return bool(np.median(np.linalg.norm(places - np.median(places, axis=0), axis=1)) < _JITTER)


def on_ground(samples: Samples) -> NDArray[np.bool_]:
    """Which of a whole log's samples were taken on the ground. Without heights, none."""
    is_grounded = np.zeros(len(samples), bool)
    if samples.dimension < 3:
        return is_grounded
    order = np.lexsort((samples.times, samples.sources))
    sources = samples.sources[order]
    for own in np.split(order, np.flatnonzero(sources[1:] != sources[:-1]) + 1):
        # A last landing, wherever it is, is a take-off in reverse.
        for rows, sign in (own, 1), (own[::-1], -1):
            pad, times = Pad(), sign * samples.times[rows]
            pad.follow(times, samples.positions[rows])
            is_grounded[rows] |= pad.holds(times)
    return is_grounded
