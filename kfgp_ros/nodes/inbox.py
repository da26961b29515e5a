"""The queue between the executor's callbacks and the thread that runs the filter."""

import threading
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.ledger import Cause

# About ten seconds of 32 robots, in some ten megabytes.
CAPACITY = 25_000


class Stream(NamedTuple):
    """Where a subscription's messages go, and how to count those that do not get there."""

    handle: Callable[[Any], None]
    count_missed: Callable[[Cause, int], None]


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
        self._missed: Counter[tuple[Stream, Cause]] = Counter()
        self._wake = threading.Event()

    def offer(self, moment: Moment, stream: Stream, message: Any) -> None:
        """Queue the message, or count it as missed if the inbox is full."""
        with self._lock:
            if len(self._events) < self._capacity:
                self._events.append(Event(moment, stream.handle, message))
            else:
                self._missed[stream, Cause.OVERLOAD] += 1

    def urge(self, event: Event) -> None:
        """Queue a tick or a request, which is never refused, and wake the worker."""
        with self._lock:
            self._events.append(event)
        self._wake.set()

    def miss(self, stream: Stream, cause: Cause, count: int = 1) -> None:
        with self._lock:
            self._missed[stream, cause] += count

    def take(self) -> list[Event]:
        """Wait to be woken; then count what was missed, and hand over what was queued."""
        self._wake.wait()
        self._wake.clear()
        with self._lock:
            events, self._events = self._events, []
            missed, self._missed = self._missed, Counter()
        for (stream, cause), count in missed.items():
            stream.count_missed(cause, count)
        return events
