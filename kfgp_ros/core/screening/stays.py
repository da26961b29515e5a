"""Keeps readings from the ground out of a running map, and takes back those that got in."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.ground import Pad, Span

# Takes a source's samples of a span out of the map. Returns how many of the source's samples the
# history had in the span and after it, or None if it cannot be done.
TakeBack = Callable[[str, Span], tuple[int, int] | None]


@dataclass
class Stays:
    """One source's stays on the ground, and how far a map has been cleared of them."""

    pad: Pad = field(default_factory=Pad)
    cleared: int = 0  # spans
    passed: int = 0  # samples

    def after(self, samples: Samples) -> "Stays":
        """A copy that has followed these samples' positions, which have heights."""
        pad = copy.copy(self.pad)
        pad.follow(samples.times, samples.positions)
        return replace(self, pad=pad)

    def clear(self, source: str, take_back: TakeBack) -> int:
        """Call it before `screen`. Returns how many samples have left the map."""
        count = 0
        for index, span in enumerate(self.pad.spans[self.cleared :], self.cleared):
            if self.passed and (found := take_back(source, span)):
                within, later = found
                # A history thins a long wait, but has the latest samples whole.
                count += within if index else max(self.passed - later, 0)
        self.cleared = len(self.pad.spans)
        return count

    def screen(self, samples: Samples) -> NDArray[np.bool_]:
        """Which of these, the source's own, are to stay out."""
        is_grounded = self.pad.holds(samples.times)
        self.passed += int((~is_grounded).sum())
        return is_grounded
