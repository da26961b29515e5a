"""All that differs between ROS 2's distributions, or that rclpy does not make public."""

from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy
from rclpy.node import Node
from rclpy.serialization import deserialize_message

try:
    from rclpy.event_handler import SubscriptionEventCallbacks

    _EventHandle = _rclpy.EventHandle
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

    _EventHandle = _rclpy.QoSEvent

try:
    # Several times cheaper per message, but not in Humble.
    from rclpy.experimental import EventsExecutor as Executor
except ImportError:
    from rclpy.executors import SingleThreadedExecutor as Executor

__all__ = ["Executor", "SubscriptionEventCallbacks", "deserialize_message"]

MESSAGE_LOST = _rclpy.rcl_subscription_event_type_t.RCL_SUBSCRIPTION_MESSAGE_LOST
INCOMPATIBLE_QOS = _rclpy.rcl_subscription_event_type_t.RCL_SUBSCRIPTION_REQUESTED_INCOMPATIBLE_QOS


def overrides(node: Node) -> dict[str, Any]:
    """All values that the node was started with, even those that match no declaration."""
    given = node._parameter_overrides
    return {name: entry.value for name, entry in given.items() if entry.value is not None}


class EventCount:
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
