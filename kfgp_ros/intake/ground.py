"""Keeps the readings of robots on their pads out of the live map, and counts them."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.stays import Stays
from kfgp_ros.intake.frames import WithHeight
from kfgp_ros.intake.ledger import Cause, Ledger
from kfgp_ros.intake.track import Position


class Ground:
    """Standing on a pad is no fault, so nothing is logged and no status warns."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.stays: defaultdict[str, Stays] = defaultdict(Stays)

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
        is_grounded = np.zeros(len(samples), bool)
        for source in self.stays.keys() & samples.labels:
            stays, own = self.stays[source], samples.sources == source
            account = self._ledger.samples[source]
            taken_back = min(stays.clear(source, estimator._take_back), account.used)
            is_grounded[own] = stays.screen(samples[own])
            if count := taken_back + int(is_grounded[own].sum()):
                account.used -= taken_back
                account.rejected[Cause.ON_GROUND] += count
        return samples[~is_grounded]
