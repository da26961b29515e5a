"""What has been counted already: by its number in a session, and by its content."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.samples import Samples

_MOST_RANGES = 256
_REMEMBERED = 100_000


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

    def repeats(self, samples: Samples) -> NDArray[np.bool_]:
        """Which of them were here before. All are remembered from now on."""
        # To the metre, as the two may have placed it from other poses or another datum.
        places = map(tuple, np.round(samples.positions).tolist())
        names = (label.rpartition("/")[2] for label in samples.labels)
        times = np.round(samples.times, 5).tolist()
        keys = list(map(hash, zip(names, times, samples.values.tolist(), places, strict=True)))
        known = np.array([key in self._recent or key in self._older for key in keys], dtype=bool)
        if len(self._recent) >= _REMEMBERED:
            self._recent, self._older = set(), self._recent
        self._recent.update(keys)
        return known
