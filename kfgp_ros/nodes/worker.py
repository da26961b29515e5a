"""The thread that owns the mapper, so that callbacks never wait for the filter."""

import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from rclpy.node import Node

from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.intake.mapper import Mapper
from kfgp_ros.intake.topics import InputTopic
from kfgp_ros.nodes.inbox import Event, Inbox
from kfgp_ros.nodes.playback import real_timer

Result = TypeVar("Result")

_TICK = 0.05


class Worker:
    """Feeds the mapper what the callbacks queue, and runs `cycle` after each batch."""

    def __init__(self, node: Node, mapper: Mapper, cycle: Callable[[], None]) -> None:
        self._node, self._mapper, self._cycle = node, mapper, cycle
        self._clock = node.get_clock()
        self._inbox = Inbox()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="filter", daemon=True)
        self._thread.start()
        real_timer(node, _TICK, self._tick)

    def deliver(self, topic: InputTopic, handle: Callable[[Any], None], message: Any) -> None:
        self._inbox.offer(topic, Event(self._now(), handle, message))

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
        """Returns once all that has arrived is with the mapper, which is then the caller's."""
        self.call(lambda: setattr(self, "_stopping", True))
        self._thread.join()

    def _now(self) -> Moment:
        whole, nanoseconds = divmod(self._clock.now().nanoseconds, 10**9)
        return Moment(whole + nanoseconds * 1e-9, time.monotonic())

    def _tick(self) -> None:
        self._inbox.urge(Event(self._now(), lambda _: None, None))

    def _run(self) -> None:
        while not self._stopping:
            events, missed = self._inbox.take()
            for moment, handle, message in events:
                self._guarded(self._mapper.advance, moment)
                self._guarded(handle, message)
            for (topic, cause), count in missed.items():
                self._guarded(self._mapper.miss, topic, cause, count)
            if not self._stopping:
                self._guarded(self._cycle)

    def _guarded(self, action: Callable[..., None], *arguments: Any) -> None:
        """A fault in one step must not end the mapping of a whole flight."""
        try:
            action(*arguments)
        except Exception:
            self._node.get_logger().error(traceback.format_exc(), throttle_duration_sec=10)
