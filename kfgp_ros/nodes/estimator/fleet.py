"""The topic that estimators share. DDS stores and forwards, for peers that were out of range."""

import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message

from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.health import joined
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.sharing.batch import MAX_BYTES, Fault
from kfgp_ros.intake.sharing.exchange import Exchange
from kfgp_ros.msg import SampleBatch
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.distributions import SubscriptionEventCallbacks, deserialize_message
from kfgp_ros.nodes.estimator.journal import Journal
from kfgp_ros.nodes.playback import real_timer

_MAX_UNREAD_BYTES = 128_000_000
_WITHDRAWAL_PERIOD = 0.1
_PARTING = Duration(seconds=1)

# A subscription's depth is shared by all publishers, so any bound would drop some peer's back-fill.
_EVERYTHING = QoSProfile(
    history=HistoryPolicy.KEEP_ALL, durability=DurabilityPolicy.TRANSIENT_LOCAL
)


class FleetLink:
    """The executor's thread queues bytes and destroys publishers. All else is for the worker's."""

    def __init__(
        self, node: Node, pipeline: LiveMap, checkpoint: Path | None, resumed: bool
    ) -> None:
        self.exchange = Exchange(pipeline, node.get_fully_qualified_name())
        self._write_problem = ""
        self._node, self._pipeline, self._resets = node, pipeline, 0
        self._topic, depth = (pipeline.parameters[f"fleet.{name}"] for name in ("topic", "depth"))
        self._qos = QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publisher = node.create_publisher(SampleBatch, self._topic, self._qos)
        self._withdrawn: deque[Publisher] = deque()
        # The events executor has no guard conditions.
        real_timer(node, _WITHDRAWAL_PERIOD, self._destroy_withdrawn)
        self._journal = Journal(Path(f"{checkpoint}.sent"), depth) if checkpoint else None
        self._to_resend = self._journal.load() if self._journal and resumed else []
        if self._journal and not resumed:
            self._journal.clear()
        # Each of the two totals is written by one thread only.
        self._unread: deque[tuple[bytes | Fault, float]] = deque()
        self._bytes_queued = self._bytes_read = 0
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        node.create_subscription(
            SampleBatch, self._topic, self._queue, _EVERYTHING, event_callbacks=quiet, raw=True
        )

    @property
    def problem(self) -> str:
        """What is wrong with the link itself, if anything."""
        unheard = [
            f"{self._topic}: {each.node_name} is not heard; publish reliable and transient-local"
            for each in self._node.get_publishers_info_by_topic(self._topic)
            if each.qos_profile.durability == DurabilityPolicy.VOLATILE
            or each.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
        ]
        return joined(self._write_problem, *unheard[:1])

    def receive(self, budget: float) -> None:
        """Read what has come, for at most about `budget` seconds."""
        deadline = time.monotonic() + budget
        while self._unread and time.monotonic() < deadline:
            data, arrival = self._unread.popleft()
            if isinstance(data, Fault):
                self.exchange.refuse(data)
                continue
            self._bytes_read += len(data)
            try:
                message = deserialize_message(data, SampleBatch)
            except Exception:  # each middleware has its own
                self.exchange.refuse(Fault.MALFORMED, "its bytes do not fit the type")
            else:
                self.exchange.receive(message, time.monotonic() - arrival)

    def send(self, at_once: bool = False) -> None:
        if self._resets != self.exchange.resets:
            self._withdraw()
        if self._to_resend and self._pipeline.clock.has_started:
            self._resend()
        for batch in self.exchange.outgoing(at_once):
            data = serialize_message(conversions.sample_batch(batch))
            if self._journal and (batch.samples or batch.stays):
                self._record(self._journal.append, data)
            self._publisher.publish(data)

    def close(self) -> None:
        """Send the rest, and give the peers a moment to confirm it."""
        self.send(at_once=True)
        self._publisher.wait_for_all_acked(_PARTING)

    def _queue(self, data: bytes) -> None:
        entry: bytes | Fault = data
        if len(data) > MAX_BYTES:
            entry = Fault.OVERSIZED
        elif self._bytes_queued - self._bytes_read > _MAX_UNREAD_BYTES:
            entry = Fault.OVERLOAD
        else:
            self._bytes_queued += len(data)
        self._unread.append((entry, time.monotonic()))

    def _resend(self) -> None:
        """DDS lost them with the last run. This one hears them too, and takes what it lacks."""
        clock, messages, self._to_resend = self._pipeline.clock, self._to_resend, []
        for data in messages:
            stamp = seconds(deserialize_message(data, SampleBatch).header.stamp)
            if not clock.is_early(clock.time_at(stamp)):
                self._publisher.publish(data)

    def _withdraw(self) -> None:
        """The map has started over, and only a new publisher has no history."""
        self._resets, self._to_resend = self.exchange.resets, []
        self._withdrawn.append(self._publisher)
        self._publisher = self._node.create_publisher(SampleBatch, self._topic, self._qos)
        if self._journal:
            self._record(self._journal.clear)

    def _destroy_withdrawn(self) -> None:
        """On the executor's thread, which may otherwise be waiting on the publisher's events."""
        while self._withdrawn:
            self._node.destroy_publisher(self._withdrawn.popleft())

    def _record(self, write: Callable[..., None], *arguments: bytes) -> None:
        try:
            write(*arguments)
            self._write_problem = ""
        except OSError as error:
            self._write_problem = f"the sent batches were not written: {error}"
            self._node.get_logger().error(self._write_problem, throttle_duration_sec=10)
