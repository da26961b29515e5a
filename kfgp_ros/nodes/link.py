"""One raw subscription, and what DDS has counted on it."""

from collections.abc import Callable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

try:
    from rclpy.event_handler import SubscriptionEventCallbacks

    _EventHandle = _rclpy.EventHandle
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

    _EventHandle = _rclpy.QoSEvent

_EVENTS = _rclpy.rcl_subscription_event_type_t

# DDS holds this many messages per topic while the executor is busy, or a link delivers a burst.
_DEPTH = 5000


class Link:
    """A subscription whose counts are polled.

    With a callback for lost messages, Fast DDS takes two locks in both orders, and a lossy link
    then freezes the whole node.
    """

    def __init__(
        self, node: Node, kind: type, topic: str, deliver: Callable[[bytes], None], reliable: bool
    ) -> None:
        self.is_reliable, self._node = reliable, node
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        self._subscription = node.create_subscription(
            kind,
            topic,
            deliver,
            QoSProfile(depth=_DEPTH, reliability=policy),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )
        self._counts = {
            event: _Count(self._subscription.handle, event)
            for event in (
                _EVENTS.RCL_SUBSCRIPTION_MESSAGE_LOST,
                _EVENTS.RCL_SUBSCRIPTION_REQUESTED_INCOMPATIBLE_QOS,
            )
        }

    def newly_lost(self) -> int:
        """Messages that were sent but never arrived, since the last call."""
        return self._counts[_EVENTS.RCL_SUBSCRIPTION_MESSAGE_LOST].increase()

    def newly_incompatible(self) -> int:
        """Publishers that cannot be received, since the last call."""
        return self._counts[_EVENTS.RCL_SUBSCRIPTION_REQUESTED_INCOMPATIBLE_QOS].increase()

    def close(self) -> None:
        self._counts.clear()  # each keeps the subscription alive
        self._node.destroy_subscription(self._subscription)


class _Count:
    """Stays 0 if the middleware does not keep it."""

    def __init__(self, subscription: Any, event: Any) -> None:
        self._total = 0
        try:
            with subscription:
                self._handle = _EventHandle(subscription, event)
        except _rclpy.UnsupportedEventTypeError:
            self._handle = None

    def increase(self) -> int:
        before = self._total
        if self._handle is not None and (status := self._handle.take_event()) is not None:
            self._total = status.total_count
        return self._total - before
