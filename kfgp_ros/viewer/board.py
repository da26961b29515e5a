"""All that the live page shows."""

import math
import secrets
from typing import Any, NamedTuple

from kfgp_ros.intake.sharing.batch import Batch
from kfgp_ros.viewer.chart import Chart
from kfgp_ros.viewer.facts import Facts
from kfgp_ros.viewer.health import Health
from kfgp_ros.viewer.history import Kept, with_latest
from kfgp_ros.viewer.packing import as_json
from kfgp_ros.viewer.tracks import Tracks

_JUMP = 1.0  # seconds
_AHEAD = 1.0  # seconds by which a reading may be stamped after its batch


class Posted(NamedTuple):
    """Made once for all pages, so that a page costs only the sending."""

    news: str
    maps: tuple[Kept, ...]
    tracks: bytes


class Board:
    """`now` is real time."""

    def __init__(self, health: Health, now: float) -> None:
        self.health, self.facts, self.tracks = health, Facts(), Tracks()
        self._run = secrets.token_hex(8)  # tells a page that the numbers have started over
        self._maps: tuple[Kept, ...] = ()
        self._map_count = self._batch_count = 0
        self._batch: Batch | None = None
        self._batch_at = now
        self._packed_tracks = 0, self.tracks.packed()

    def add_chart(self, chart: Chart, now: float) -> None:
        self._map_count += 1
        content = chart.packed(self._map_count, self._facts(now))
        self._maps = with_latest(self._maps, Kept(self._map_count, chart.field.time, content))

    def add_batch(self, batch: Batch, now: float) -> None:
        if last := self._batch:
            if last.datum and batch.datum != last.datum:  # the places mean others now
                self.tracks.forget_after(-math.inf)
            elif batch.stamp < last.stamp - _JUMP:
                self.tracks.forget_after(batch.samples.times.min(initial=batch.stamp) - _JUMP)
        self.tracks.add(batch.samples)
        self._batch, self._batch_at = batch, now
        self._batch_count += 1

    def posted(self, now: float) -> Posted:
        if self._packed_tracks[0] != self._batch_count:
            self._packed_tracks = self._batch_count, self.tracks.packed()
        facts = self._facts(now)
        news = {
            "run": self._run,
            "maps": [each.number for each in self._maps],
            "tracks": self._batch_count,
            "facts": facts,
            "health": self.health.judged(facts["vehicles"], now),
            "notes": [],
        }
        return Posted(as_json(news), self._maps, self._packed_tracks[1])

    def _facts(self, now: float) -> dict[str, Any]:
        """The estimator's clock may stand still, so silence is counted on in real time."""
        stamp = self._batch.stamp if self._batch else 0.0
        return self.facts.shown_with(self.tracks.vehicles(stamp + _AHEAD + now - self._batch_at))
