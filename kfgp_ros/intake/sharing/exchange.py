"""One estimator's side of the sharing, without ROS: own samples out, the peers' samples in."""

import heapq
import itertools
import math
import secrets
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from kfgp_ros.core.estimator import BLOCK_SIZE
from kfgp_ros.core.mapper import Outcome
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.frames import is_geodetic
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.sharing.batch import MAX_NAME, MAX_SAMPLES, Batch, Fault, Refusal, Stay
from kfgp_ros.intake.sharing.counting import Contents
from kfgp_ros.intake.sharing.peers import Peer, Peers, session_name
from kfgp_ros.intake.sharing.reach import within_reach

# Seconds between batches, and between the empty ones of an estimator that has nothing to share.
PERIOD = 1.0
IDLE_PERIOD = 5.0

MAX_WAITING = 1_000_000  # samples
_MOST_STAYS = 256
_MAX_AGE = 86_400.0

# Missed batches pour in peer by peer, and cost least in order of time. So all wait until the
# pouring has stopped for a moment, but not for ever.
_CALM = 1.0
_LONGEST_PAUSE = 10.0

# The filter itself takes a sample well that is late by less than this share of the time scale,
# or by the few seconds that sharing takes. Later ones go in by a replay.
_LATE_SHARE = 0.1
_NEVER_LATE = 5.0
_MOST_REPLAYED = 8192


class _Waiting(NamedTuple):
    """A batch in the map's own frame and time. `until` is its last sample's."""

    until: float
    turn: int
    arrival: float
    peer: Peer
    batch: Batch


class Exchange:
    """`receive` each message; now and then `absorb`, and publish what is `outgoing`."""

    def __init__(self, pipeline: LiveMap, name: str) -> None:
        self._pipeline, self.name = pipeline, name[:MAX_NAME]
        self.peers = Peers(name, pipeline.estimator.notes.get("fleet", {}), pipeline.ledger.warn)
        self.samples_sent = 0
        self._turns, self._own_sessions = itertools.count(), set[int]()
        self._sent_at = Moment(-math.inf, -math.inf)
        self._poured_at = self._flowed_at = self._rested_until = -math.inf
        self._outbox: list[Samples]
        self._begin()
        if history := pipeline.estimator.history:
            self._contents.repeats(history)
        pipeline.on_samples, pipeline.is_known = self._share, self._is_known
        pipeline.pairing.ground.on_found = lambda name, span: self._found.append(Stay(name, *span))

    @property
    def resets(self) -> int:
        """How often the map has started over. What was sent before then is void."""
        self._follow_resets()
        return self._resets

    @property
    def backlog(self) -> float:
        """How long the next batch to be absorbed has waited, in real time."""
        return max((self._now - queue[0].arrival for queue in self._queues if queue), default=0.0)

    def outgoing(self, at_once: bool = False) -> list[Batch]:
        """The own samples that the filter has taken, if a batch is due. Never a peer's."""
        self._follow_resets()
        now, last = self._pipeline.clock.now, self._sent_at
        if self._outbox or self._found:
            is_due = at_once or max(now.real - last.real, now.clock - last.clock) >= PERIOD
        else:
            is_due = now.real - last.real >= IDLE_PERIOD and self._pipeline.clock.has_started
        if not is_due:
            return []
        self._sent_at, outbox, self._outbox = now, self._outbox, []
        nothing = Samples.of(np.empty((0, self._pipeline.parameters.dimension)), [], [])
        parts = Samples.joined(outbox).blocks(MAX_SAMPLES) if outbox else []
        batches = [self._numbered(part) for part in parts]
        if self._found or not batches:
            stays = [stay.shifted(self._pipeline.clock.shift) for stay in self._found]
            batches.append(replace(self._numbered(nothing), stays=stays))
            self._found.clear()
        return batches

    def annotate(self) -> None:
        """Before a checkpoint: note what it holds, so that none of that is ever taken again."""
        own = {session_name(self.name, self._session): [(0, self._next_number)]}
        self._pipeline.estimator.notes["fleet"] = {**self.peers.taken, **own}

    def receive(self, message: Any, waited: float = 0.0) -> None:
        """A `SampleBatch`, which came `waited` real seconds ago."""
        self._follow_resets()
        if message.session in self._own_sessions:
            return
        arrival = self._now - waited
        peer, count = self.peers.named(message.sender), len(message.times)
        peer.received, peer.heard_at, heard_before = peer.received + count, arrival, peer.heard_at
        try:
            batch = Batch.read(message)
            self._hear(peer, batch, is_hurried=arrival - heard_before < PERIOD / 4)
            if count:
                self._queue(peer, self._converted(peer, batch), arrival)
            for stay in batch.stays:
                self._take_back(peer, stay)
        except Refusal as refusal:
            self._reject(peer, refusal.fault, count, refusal.detail)

    def refuse(self, fault: Fault, detail: str = "") -> None:
        """A message that was never read counts as one sample, of an unknown peer."""
        peer = self.peers.named("")
        peer.received += 1
        self._reject(peer, fault, 1, detail)

    def absorb(self, budget: float = math.inf) -> None:
        """Run the filter on the waiting batches, oldest first, for about `budget` real seconds."""
        self._follow_resets()
        deadline = time.monotonic() + budget
        if self._now - self._poured_at >= _CALM:
            self._flowed_at = self._now
        elif self._now - self._flowed_at < _LONGEST_PAUSE:
            return
        while block := self._next_block():
            if samples := self._admitted(block):
                self._account_for(self._pipeline.mapper.feed(samples, self._now, shared=True))
            if time.monotonic() > deadline:
                break
        before = self._now - self._pipeline.parameters["timing.max_wait"]
        self._account_for(self._pipeline.mapper.release(before, shared=True))
        if self._late and self._now >= self._rested_until:
            self._backfill()

    @property
    def _now(self) -> float:
        return self._pipeline.clock.now.real

    @property
    def _queues(self) -> tuple[list[_Waiting], list[_Waiting]]:
        return self._late, self._timely

    def _begin(self) -> None:
        # Every run has a new session, so no restored file can give two samples one number.
        self._session, self._next_number = secrets.randbits(63), 0
        self._own_sessions.add(self._session)
        self._resets, self._contents = self._pipeline.mapper.resets, Contents()
        self._outbox = []
        self._found: list[Stay] = []  # own ones, not yet sent
        self._stays = deque[Stay](maxlen=_MOST_STAYS)  # the peers', for samples that still wait
        self._timely: list[_Waiting] = []  # both are heaps
        self._late: list[_Waiting] = []
        self._waiting = 0

    def _follow_resets(self) -> None:
        if self._resets != self._pipeline.mapper.resets:
            for peer in self.peers.by_name.values():
                if peer.waiting:
                    self._reject(peer, Fault.RESET, peer.waiting)
            self._begin()

    def _is_known(self, samples: Samples) -> np.ndarray:
        self._follow_resets()
        return self._contents.repeats(samples)

    def _share(self, samples: Samples) -> None:
        self._outbox.append(samples)

    def _numbered(self, samples: Samples) -> Batch:
        first = self._next_number
        self._next_number += len(samples)
        self.samples_sent += len(samples)
        named = replace(samples, sources=samples.sources.astype(f"U{MAX_NAME}"))
        return Batch.of(self._pipeline, self.name, self._session, first, named)

    def _hear(self, peer: Peer, batch: Batch, is_hurried: bool) -> None:
        clock = self._pipeline.clock
        peer.lag = clock.now.clock - clock.time_at(batch.stamp) - (self._now - peer.heard_at)
        if is_hurried and peer.lag > _NEVER_LATE:
            self._poured_at = self._now
        self.peers.hear(peer, batch, self._now)

    def _converted(self, peer: Peer, batch: Batch) -> Batch:
        pipeline, frame = self._pipeline, self._pipeline.pairing.frame
        # A frame that holds nothing yet can lie anywhere on Earth, unless local poses define it.
        is_free = not (frame.datum or pipeline.estimator.sample_count or self._waiting)
        robots = pipeline.parameters["robots"]
        adopts = is_free and all(is_geodetic(pipeline.parameters, robot) for robot in robots)
        datum = batch.datum if adopts else frame.datum
        samples = batch.samples_for(pipeline.parameters, datum)
        samples = replace(samples, times=samples.times - pipeline.clock.shift)
        if (age := pipeline.clock.now.clock - samples.times[0]) > _MAX_AGE:
            raise Refusal(Fault.TOO_OLD, f"by {age:.0f} s")
        try:
            pipeline.mapper.checked(samples)
        except ValueError as error:
            raise Refusal(Fault.MALFORMED, str(error)) from None
        samples = self.peers.labelled(peer, samples)
        frame.datum = datum
        return replace(batch, samples=samples)

    def _take_back(self, peer: Peer, told: Stay) -> None:
        label = self.peers.label(peer, told.source)
        if self.peers.owner_of(label) is not peer:  # none of its samples has come
            return
        stay = told._replace(source=label).shifted(-self._pipeline.clock.shift)
        self._stays.append(stay)
        if found := self._pipeline.estimator._take_back(label, (stay.start, stay.end)):
            count = min(found[0], peer.used)
            peer.used -= count
            self._reject(peer, Fault.ON_GROUND, count)

    def _queue(self, peer: Peer, batch: Batch, arrival: float) -> None:
        until = float(batch.samples.times[-1])
        heapq.heappush(self._timely, _Waiting(until, next(self._turns), arrival, peer, batch))
        self._waiting += len(batch.samples)
        while self._waiting > MAX_WAITING:
            self._drop(heapq.heappop(self._late or self._timely), Fault.OVERLOAD)

    def _next_block(self) -> list[_Waiting]:
        """The oldest batches that the filter can take as they are. Later ones are set aside."""
        clock, estimator = self._pipeline.clock, self._pipeline.estimator
        lateness = max(_LATE_SHARE * estimator.model.time_scale, _NEVER_LATE)
        late_before = -math.inf if estimator.time is None else estimator.time - lateness
        block: list[_Waiting] = []
        count = 0
        while self._timely and clock.has_started:
            head = self._timely[0]
            if clock.is_early(head.until):
                if self._now - head.arrival <= self._pipeline.parameters["timing.max_wait"]:
                    break
                lead = f"by {head.until - clock.now.clock:.1f} s"
                self._drop(heapq.heappop(self._timely), Fault.FUTURE_STAMP, lead)
            elif head.batch.samples.times[0] < late_before:
                heapq.heappush(self._late, heapq.heappop(self._timely))
            elif (count := count + len(head.batch.samples)) > BLOCK_SIZE and block:
                break
            else:
                block.append(heapq.heappop(self._timely))
        return block

    def _backfill(self) -> None:
        started, count = time.monotonic(), 0
        block: list[_Waiting] = []
        while self._late and count < _MOST_REPLAYED:
            block.append(heapq.heappop(self._late))
            count += len(block[-1].batch.samples)
        if samples := self._admitted(block):
            self._account_for(self._pipeline.mapper.backfill(samples, self._now))
        # Replays get at most a quarter of the time, and what comes meanwhile gathers for the next.
        self._rested_until = self._now + 4 * (time.monotonic() - started)

    def _admitted(self, block: Sequence[_Waiting]) -> Samples | None:
        """Those of their samples that are new, and can reach the grid."""
        new = []
        for entry in block:
            try:
                self.peers.take(entry.batch)
            except Refusal as refusal:
                self._drop(entry, refusal.fault, refusal.detail)
            else:
                self._waiting -= len(entry.batch.samples)
                new.append(entry.batch.samples)
        if not new:
            return None
        samples = Samples.joined(new)
        is_far = ~within_reach(samples.positions, self._pipeline.mapper)
        samples = self._without(samples, is_far, Fault.OUT_OF_REACH)
        for stay in self._stays:
            if stay.end > samples.times.min(initial=math.inf):
                samples = self._without(samples, stay.holds(samples), Fault.ON_GROUND)
        samples = self._without(samples, self._contents.repeats(samples), Fault.DUPLICATE)
        self._pipeline.on_placed(samples)
        self._pipeline.faults(samples)  # its own estimator has left out those that are none
        return samples

    def _without(self, samples: Samples, is_unwanted: np.ndarray, fault: Fault) -> Samples:
        self._reject_each(samples[is_unwanted], fault)
        return samples[~is_unwanted]

    def _drop(self, entry: _Waiting, fault: Fault, detail: str = "") -> None:
        self._waiting -= len(entry.batch.samples)
        self._reject(entry.peer, fault, len(entry.batch.samples), detail)

    def _account_for(self, outcome: Outcome) -> None:
        for samples in outcome.used:
            for peer, count in self.peers.owners(samples).items():
                peer.used += count
        for sample, _ in outcome.outliers:
            self._reject_each(sample, Fault.OUTLIER, f"{sample.values[0]:g}")
        for samples, error in outcome.refused:
            self._reject_each(samples, Fault.FILTER_ERROR, repr(error))

    def _reject(self, peer: Peer, fault: Fault, count: int, detail: str = "") -> None:
        self.peers.reject(peer, fault, count, self._now, detail)

    def _reject_each(self, samples: Samples, fault: Fault, detail: str = "") -> None:
        for peer, count in self.peers.owners(samples).items():
            self._reject(peer, fault, count, detail)
