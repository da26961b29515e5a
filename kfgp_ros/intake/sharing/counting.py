"""What has been counted already: by its number in a session, and by its content."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.samples import Samples

_MOST_RANGES = 256
_REMEMBERED, _LATEST = 100_000, 5000
_SAME_MOMENT, _FASTEST = 0.25, 30.0  # seconds, and m/s


class Numbers:
    """A set of whole numbers, as rising ranges [start, stop)."""

    def __init__(self, ranges: Iterable[Sequence[int]] = ()) -> None:
        self.ranges: list[tuple[int, int]] = []
        for start, stop in ranges:
            self.add(int(start), int(stop))

    def __len__(self) -> int:
        return sum(stop - start for start, stop in self.ranges)

    def overlaps(self, start: int, stop: int) -> bool:
        return any(low < stop and start < high for low, high in self.ranges)

    def add(self, start: int, stop: int) -> None:
        if start >= stop:
            return
        touching = [pair for pair in self.ranges if pair[0] <= stop and start <= pair[1]]
        merged = (min([start, *(p[0] for p in touching)]), max([stop, *(p[1] for p in touching)]))
        self.ranges = sorted([merged, *(pair for pair in self.ranges if pair not in touching)])
        if len(self.ranges) > _MOST_RANGES:  # the oldest gap will never be filled
            self.ranges[:2] = [(self.ranges[0][0], self.ranges[1][1])]


class Contents:
    """Remembers the latest samples, since two estimators may hear, and share, the same robot."""

    def __init__(self) -> None:
        self._recent: set[int] = set()
        self._older: set[int] = set()
        # By robot, value and second: the time and place, and the labels under which it has come.
        self._latest: dict[tuple[str, float, int], list[tuple[float, list[float], set[str]]]] = {}

    def repeats(self, samples: Samples) -> NDArray[np.bool_]:
        """Which of them were here before, in this block too. All are remembered from now on."""
        labels, values, times = samples.labels, samples.values.tolist(), samples.times.tolist()
        # To the metre, as the two may have placed it from other poses or another datum.
        places = map(tuple, np.round(samples.positions).tolist())
        names = [label.rpartition("/")[2] for label in labels]
        keys = list(map(hash, zip(names, np.round(times, 5).tolist(), values, places, strict=True)))
        rows = zip(names, values, times, samples.positions.tolist(), labels, strict=True)
        known = [
            self._is_anothers(*row) or key in self._recent or key in self._older
            for key, row in zip(keys, rows, strict=True)
        ]
        if len(self._recent) >= _REMEMBERED:
            self._recent, self._older = set(), self._recent
        self._recent.update(keys)
        if len(self._latest) > 2 * _LATEST:
            self._latest = dict(list(self._latest.items())[-_LATEST:])
        return np.array(known, dtype=bool)

    def _is_anothers(
        self, name: str, value: float, time: float, place: list[float], label: str
    ) -> bool:
        """Each estimator gives a reading without a stamp its own time, and so its own place."""
        alike = [
            (apart, labels)
            for second in {int(time - _SAME_MOMENT), int(time + _SAME_MOMENT)}
            for then, there, labels in self._latest.get((name, value, second), ())
            if label not in labels and (apart := abs(time - then)) <= _SAME_MOMENT
            if math.dist(place, there) <= 1 + _FASTEST * apart
        ]
        if alike:
            min(alike, key=lambda each: each[0])[1].add(label)
        else:
            self._latest.setdefault((name, value, int(time)), []).append((time, place, {label}))
        return bool(alike)
