"""The thread that owns the pipeline, and its inbox, so that callbacks never wait for the filter."""

import threading
import traceback
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from rclpy.node import Node

from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.topics import InputTopic
from kfgp_ros.nodes.estimator import transforms
from kfgp_ros.nodes.moments import moment_of
from kfgp_ros.nodes.playback import real_timer

# About ten seconds of 32 robots, in some ten megabytes.
CAPACITY = 25_000

Result = TypeVar("Result")

_TICK = 0.05


class Event(NamedTuple):
    moment: Moment
    handle: Callable[[Any], None]
    message: Any


class Inbox:
    """Keeps arrivals in order with the clock's ticks, so a jump of the clock has one place."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._lock = threading.Lock()
        self._events: list[Event] = []
        self._missed: Counter[tuple[InputTopic, Cause]] = Counter()
        self._wake = threading.Event()

    def offer(self, topic: InputTopic, event: Event) -> None:
        """Queue the message, or count it as missed if the inbox is full."""
        with self._lock:
            if len(self._events) < self._capacity:
                self._events.append(event)
            else:
                self._missed[topic, Cause.OVERLOAD] += 1

    def urge(self, event: Event) -> None:
        """Queue a tick or a request, which is never refused, and wake the worker."""
        with self._lock:
            self._events.append(event)
        self._wake.set()

    def miss(self, topic: InputTopic, cause: Cause, count: int) -> None:
        with self._lock:
            self._missed[topic, cause] += count

    def take(self) -> tuple[list[Event], Counter[tuple[InputTopic, Cause]]]:
        """Wait to be woken; then hand over what was queued and what was missed."""
        self._wake.wait()
        self._wake.clear()
        with self._lock:
            events, self._events = self._events, []
            missed, self._missed = self._missed, Counter()
        return events, missed


class Worker:
    """Feeds the pipeline what the callbacks queue, and runs `cycle` after each batch."""

    def __init__(self, node: Node, pipeline: LiveMap, cycle: Callable[[], None]) -> None:
        self._node, self._pipeline, self._cycle = node, pipeline, cycle
        self._clock = node.get_clock()
        self._inbox = Inbox()
        self._stopping = False
        if transforms.IS_INSTALLED:
            pipeline.pairing.listen_to_tf(transforms.Tf2Tree)
        self._thread = threading.Thread(target=self._run, name="filter", daemon=True)
        real_timer(node, _TICK, self._tick)

    def start(self) -> None:
        self._thread.start()

    def entrance(
        self, topic: InputTopic, decode: Callable[[bytes], Any]
    ) -> Callable[[bytes], None]:
        """The callback for a topic's bytes, which are decoded in the worker."""

        def add(data: bytes) -> None:
            try:
                message = decode(data)
            except Exception:  # each middleware has its own
                self._pipeline.miss(topic, Cause.MALFORMED, 1)
            else:
                self._pipeline.add(topic, message)

        if topic.role == "tf_static":  # it is sent only once
            return lambda data: self._inbox.urge(Event(self._now(), add, data))
        return lambda data: self._inbox.offer(topic, Event(self._now(), add, data))

    def report_lost(self, topic: InputTopic, count: int) -> None:
        self._inbox.miss(topic, Cause.LOST_IN_TRANSPORT, count)

    def call(self, request: Callable[[], Result]) -> Result:
        """Run `request` in the worker, after all that has arrived, and wait for its outcome."""
        outcome: Future[Result] = Future()

        def serve(_: None) -> None:
            try:
                outcome.set_result(request())
            except Exception as error:
                outcome.set_exception(error)

        self._inbox.urge(Event(self._now(), serve, None))
        return outcome.result()

    def stop(self) -> None:
        """Returns once all that has arrived is with the pipeline, which is then the caller's."""
        self.call(lambda: setattr(self, "_stopping", True))
        self._thread.join()

    def _now(self) -> Moment:
        return moment_of(self._clock)

    def _tick(self) -> None:
        self._inbox.urge(Event(self._now(), lambda _: None, None))

    def _run(self) -> None:
        while not self._stopping:
            events, missed = self._inbox.take()
            for moment, handle, message in events:
                self._guarded(self._pipeline.advance, moment)
                self._guarded(handle, message)
            for (topic, cause), count in missed.items():
                self._guarded(self._pipeline.miss, topic, cause, count)
            if not self._stopping:
                self._guarded(self._cycle)

    def _guarded(self, action: Callable[..., object], *arguments: Any) -> None:
        """A fault in one step must not end the mapping of a whole flight."""
        try:
            action(*arguments)
        except Exception as error:
            ledger = self._pipeline.ledger
            ledger.flag(ledger.node, "error", f"a step failed with {error!r:.200}", "see the log")
            self._node.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
