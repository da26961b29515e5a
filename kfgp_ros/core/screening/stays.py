"""Keeps readings from the ground out of a running map, and takes back those that got in."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.ground import Pad, Span
from kfgp_ros.parameters.limits import MAX_SOURCES

# Takes a source's samples of a span out of the map. Returns how many of the source's samples the
# history had in the span and after it, or None if it cannot be done.
TakeBack = Callable[[str, Span], tuple[int, int] | None]


@dataclass
class Stays:
    """One source's stays on the ground, and how far a map has been cleared of them."""

    pad: Pad = field(default_factory=Pad)
    cleared: int = 0  # spans
    passed: int = 0  # samples

    def clear(self, source: str, take_back: TakeBack) -> int:
        """Returns how many samples have left the map."""
        count = 0
        for index, span in enumerate(self.pad.spans[self.cleared :], self.cleared):
            if self.passed and (found := take_back(source, span)):
                within, later = found
                # A history thins a long wait, but has the latest samples whole.
                count += within if index else max(self.passed - later, 0)
        self.cleared = len(self.pad.spans)
        return count


class LeftOut(NamedTuple):
    """Of one source's samples."""

    taken_back: int
    kept_out: int


def followed(stays: Mapping[str, Stays], samples: Samples) -> dict[str, Stays]:
    """Copies that have followed these samples' positions, which have heights."""
    after = dict(stays)
    for source in dict.fromkeys(samples.labels):
        if source in after or len(after) < MAX_SOURCES:
            own, before = samples[samples.sources == source], after.get(source, Stays())
            after[source] = replace(before, pad=copy.copy(before.pad))
            after[source].pad.follow(own.times, own.positions)
    return after


def aloft(
    stays: Mapping[str, Stays], samples: Samples, take_back: TakeBack
) -> tuple[Samples, dict[str, LeftOut]]:
    """Those that are to go in. What the map already has from the ground is taken back."""
    is_grounded, left_out = np.zeros(len(samples), bool), {}
    for source in filter(stays.__contains__, dict.fromkeys(samples.labels)):
        own, rows = stays[source], samples.sources == source
        taken_back = own.clear(source, take_back)
        is_grounded[rows] = own.pad.holds(samples.times[rows])
        own.passed += int((~is_grounded[rows]).sum())
        left_out[source] = LeftOut(taken_back, int(is_grounded[rows].sum()))
    return samples[~is_grounded], left_out
