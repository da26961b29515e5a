"""Over how long a source's readings may be averaged, from their variogram along its track."""

from functools import cached_property

import numpy as np

from kfgp_ros.core.model.sensor import Bins
from kfgp_ros.core.samples import Samples

_ENOUGH_BINS = 300
_UNRESOLVED = 0.03  # of the field's variance, over four bins
_AMPLIFIED_NOISE = 0.007  # of the field's variance
_BINS_ACROSS = 60  # the region, at the least
_FINEST = 16  # bins in a crossing time


class AlongTrack:
    """What each source's readings show by themselves, in the order that it took them."""

    def __init__(self, samples: Samples) -> None:
        self._track = track = Bins(samples, 0.0).readings
        is_same = track.sources[1:] == track.sources[:-1]
        steps = np.diff(track.times)[is_same]
        self.step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        moves = np.linalg.norm(np.diff(track.positions, axis=0)[is_same], axis=1)
        # The time in which a vehicle crosses the region.
        pace = np.quantile(moves, 0.75) if moves.any() else 0.0
        self._across = track.extents.max() / pace * self.step if pace else np.inf
        self.is_a_track = bool(moves.any() and np.median(moves) < track.extents.max() / 10)
        self._longest = max(len(track) // len(np.unique(track.sources)) // 4, 1)
        self._signal = max(float(track.values.var()) - self._variogram(1), 0.0)

    @cached_property
    def span(self) -> float | None:
        """The longest in which the readings differ by hardly more than their noise."""
        count, most = 1, min(len(self._track) / _ENOUGH_BINS, self._longest / 4)
        most = min(most, self._across / _BINS_ACROSS / (self.step or 1.0))
        while 2 * count <= most and self._change(4 * count) < _UNRESOLVED * self._signal:
            count *= 2
        return count * self.step if count > 1 else None

    @cached_property
    def crossing_time(self) -> float:
        """In which the readings change by half of what they can."""
        count = 1
        while count < self._longest and self._change(count) < self._signal / 2:
            count += 1 + count // 4
        return count * self.step

    @cached_property
    def noise(self) -> float:
        """A reading's variance, from how rough the tracks are where they have no peaks."""
        sources = self._track.sources
        bends = np.sort(np.diff(self._track.values, 2)[sources[2:] == sources[:-2]] ** 2)
        return float(bends[: len(bends) * 9 // 10].sum() / max(len(bends), 1) / 0.56 / 6)

    @property
    def finest(self) -> float:
        """Shorter bins say nothing more of a lag."""
        return float(min(self.crossing_time / _FINEST, self._across / _BINS_ACROSS))

    def span_for(self, response_time: float) -> float | None:
        """Longer, up to the response time, while undoing that would amplify much noise."""
        if not response_time:
            return self.span
        count = round((self.span or self.step) / self.step)
        while (count + 1) * self.step < min(1.2 * response_time, 4 * self._across / _BINS_ACROSS):
            a = np.exp(-count * self.step / response_time)
            if self.noise * (1 + a**2) / (1 - a) ** 2 / count < _AMPLIFIED_NOISE * self._signal:
                break
            count += 1 + count // 4
        return self.step * (count if count > 1 else 0.5)

    def _change(self, count: int) -> float:
        return self._variogram(count) - self._variogram(1)

    def _variogram(self, count: int) -> float:
        values, sources = self._track.values, self._track.sources
        changes = (values[count:] - values[:-count])[sources[count:] == sources[:-count]]
        return float(changes @ changes / max(2 * len(changes), 1))
