"""Publishes the map's summary. Its draws take as long as many grids, so they have a thread."""

import copy
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

import numpy as np
from rclpy.node import Node
from std_msgs.msg import Header

from kfgp_ros.core.answers.summary import Peak, Summary
from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.msg import FieldPeak, FieldSummary, Interval
from kfgp_ros.nodes.running import LATCHED
from kfgp_ros.parameters import Parameters

_REST = 3.0  # times as long as a summary took, so that they use a quarter of a core at most


class SummaryPublisher:
    """For the worker's thread. Nothing is computed while nobody subscribes."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._publisher = node.create_publisher(FieldSummary, "~/summary", LATCHED)
        self._running: tuple[Future, FieldSummary, float] | None = None
        self._rested_at = 0.0

    def offer(
        self, head: Header, mapped: FieldMap, estimator: FieldEstimator, parameters: Parameters
    ) -> None:
        """Start on this map, unless the last one's summary, or the rest after it, goes on."""
        now = time.monotonic()
        if self._running or now < self._rested_at or not self._publisher.get_subscription_count():
            return
        message = FieldSummary(
            header=head, quantity=parameters["quantity"], unit=parameters["unit"]
        )
        snapshot = copy.copy(estimator)
        work = partial(snapshot.summary, mapped.grid, parameters["threshold"], mapped.time)
        self._running = _in_background(work), message, now

    def publish_if_ready(self) -> None:
        if not (self._running and self._running[0].done()):
            return
        (answer, message, started), self._running = self._running, None
        self._rested_at = time.monotonic() + _REST * (time.monotonic() - started)
        if error := answer.exception():
            self._logger.warning(f"there is no summary: {error}", throttle_duration_sec=10)
        else:
            self._publisher.publish(_filled(message, answer.result()))


def _in_background(work: Callable[[], Summary]) -> Future:
    """In a daemon thread: an executor's would hold up the node's exit."""
    answer: Future = Future()

    def run() -> None:
        try:
            answer.set_result(work())
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=run, name="summary", daemon=True).start()
    return answer


def _filled(message: FieldSummary, summary: Summary) -> FieldSummary:
    message.threshold, message.dimension = summary.threshold, summary.dimension
    message.size, message.total = Interval(**vars(summary.size)), Interval(**vars(summary.total))
    message.peaks = [_peak(peak) for peak in summary.peaks]
    return message


def _peak(peak: Peak) -> FieldPeak:
    along = np.column_stack([peak.place.low, peak.place.median, peak.place.high]).tolist()
    place = {
        axis: Interval(low=low, median=median, high=high)
        for axis, (low, median, high) in zip("xyz", along, strict=False)
    }
    return FieldPeak(height=Interval(**vars(peak.height)), probability=peak.probability, **place)
