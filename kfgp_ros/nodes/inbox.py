"""The queue between the executor's callbacks and the thread that runs the filter."""

import threading
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.intake.topics import InputTopic

# About ten seconds of 32 robots, in some ten megabytes.
CAPACITY = 25_000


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
