"""Keeps the readings of robots on their pads out of the live map, and counts them."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.ground import Span
from kfgp_ros.core.screening.stays import Stays, aloft
from kfgp_ros.intake.frames import WithHeight
from kfgp_ros.intake.ledger import Cause, Ledger
from kfgp_ros.intake.track import Position


class Ground:
    """Standing on a pad is no fault, so nothing is logged and no status warns."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.stays: defaultdict[str, Stays] = defaultdict(Stays)
        # Sees each stay that was found only after some of its samples had been let in.
        self.on_found: Callable[[str, Span], None] = lambda source, span: None

    def follow(self, source: str, time: float, position: Position) -> None:
        if isinstance(position, WithHeight):
            self.stays[source].pad.add(time, position.whole)

    def holds(self, samples: Samples) -> NDArray[np.bool_]:
        """Which were taken on the ground, as far as is known by now."""
        is_grounded = np.zeros(len(samples), bool)
        for source, stays in self.stays.items():
            if stays.pad.spans:
                is_grounded |= (samples.sources == source) & stays.pad.holds(samples.times)
        return is_grounded

    def aloft(self, samples: Samples, estimator: FieldEstimator) -> Samples:
        """Those that are to go in. What the estimator has from the ground is taken back."""

        def take_back(source: str, span: Span) -> tuple[int, int] | None:
            # A landing has no end yet, and nothing after these samples has got in.
            self.on_found(source, (span[0], min(span[1], float(samples.times.max()))))
            return estimator._take_back(source, span)

        kept, left_out = aloft(self.stays, samples, take_back)
        for source, (taken_back, kept_out) in left_out.items():
            account = self._ledger.samples[source]
            taken_back = min(taken_back, account.used)
            if taken_back + kept_out:
                account.used -= taken_back
                account.rejected[Cause.ON_GROUND] += taken_back + kept_out
        return kept
