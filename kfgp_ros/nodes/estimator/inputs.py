"""The estimator's subscriptions, whose callbacks only queue."""

import importlib
from collections.abc import Callable
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.validate_full_topic_name import validate_full_topic_name

from kfgp_ros.intake.topics import (
    TYPE_PARAMETERS,
    InputTopic,
    input_topics,
    placed_by_tf,
    transform_topics,
)
from kfgp_ros.nodes.distributions import (
    INCOMPATIBLE_QOS,
    MESSAGE_LOST,
    EventCount,
    SubscriptionEventCallbacks,
)
from kfgp_ros.nodes.estimator import transforms
from kfgp_ros.nodes.estimator.wire import decoder
from kfgp_ros.nodes.estimator.worker import Worker
from kfgp_ros.nodes.playback import real_timer
from kfgp_ros.parameters import Parameters

# DDS holds this many messages per topic while the executor is busy, or a link delivers a burst.
_DEPTH = 5000


class Link:
    """A subscription whose counts are polled.

    With a callback for lost messages, Fast DDS takes two locks in both orders, and a lossy link
    then freezes the whole node.
    """

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        deliver: Callable[[bytes], None],
        reliable: bool,
        latched: bool = False,
    ) -> None:
        self.is_reliable, self._node = reliable, node
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        durability = DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE
        self._subscription = node.create_subscription(
            kind,
            topic,
            deliver,
            QoSProfile(depth=_DEPTH, reliability=policy, durability=durability),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )
        self._counts = {
            event: EventCount(self._subscription.handle, event)
            for event in (
                MESSAGE_LOST,
                INCOMPATIBLE_QOS,
            )
        }

    def newly_lost(self) -> int:
        """Messages that were sent but never arrived, since the last call."""
        return self._counts[MESSAGE_LOST].increase()

    def newly_incompatible(self) -> int:
        """Publishers that cannot be received, since the last call."""
        return self._counts[INCOMPATIBLE_QOS].increase()

    def close(self) -> None:
        self._counts.clear()  # each keeps the subscription alive
        self._node.destroy_subscription(self._subscription)


class Subscriptions:
    """A reliable subscription loses nothing, but never matches a best-effort publisher.

    So each starts reliable, and turns best-effort when such a publisher appears.
    """

    def __init__(self, node: Node, worker: Worker) -> None:
        self._node, self._worker = node, worker
        self._open: dict[InputTopic, Link] = {}
        self._parameters = Parameters()
        real_timer(node, 0.1, self._poll)

    def check(self, parameters: Parameters) -> None:
        """Raises a ValueError unless every input can be subscribed to."""
        types_by_name: dict[str, str] = {}
        require_tf2(parameters)
        for topic in _wanted(parameters):
            name = self._full_name(topic.name)
            if types_by_name.setdefault(name, topic.type_name) != topic.type_name:
                raise ValueError(
                    f"{name} cannot be both {types_by_name[name]} and {topic.type_name}"
                )
            topic.check_readable(message_class(topic)(), parameters)

    def follow(self, parameters: Parameters) -> None:
        """Subscribe to what the parameters ask for, and to nothing else."""
        wanted, self._parameters = _wanted(parameters), parameters
        for topic in self._open.keys() - set(wanted):
            self._open.pop(topic).close()
        for topic in wanted:
            if topic not in self._open:
                self._open[topic] = self._subscribe(topic, topic.reliability != "best_effort")

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()

    def _subscribe(self, topic: InputTopic, reliable: bool) -> Link:
        kind = message_class(topic)
        is_plain_pose = topic.role == "pose" and not topic.paths(self._parameters)
        decode = transforms.Undecoded if topic.tf_topic else decoder(kind, is_plain_pose)
        deliver = self._worker.entrance(topic, decode)
        return Link(self._node, kind, topic.name, deliver, reliable, topic.role == "tf_static")

    def _poll(self) -> None:
        for topic, link in list(self._open.items()):
            if lost := link.newly_lost():
                self._worker.report_lost(topic, lost)
            if link.is_reliable and link.newly_incompatible():
                self._relax(topic)

    def _relax(self, topic: InputTopic) -> None:
        if topic.reliability == "auto":
            old, self._open[topic] = self._open[topic], self._subscribe(topic, reliable=False)
            old.close()
        elif topic.role == "tf_static":
            self._node.get_logger().warning(
                f"{topic.name}: a publisher is best-effort or volatile, and is not received"
            )
        else:
            self._node.get_logger().warning(
                f"{topic.name}: a publisher is best-effort, and is not received; "
                "set inputs.reliability to auto"
            )

    def _full_name(self, name: str) -> str:
        try:
            full_name = expand_topic_name(name, self._node.get_name(), self._node.get_namespace())
            validate_full_topic_name(full_name)
        except (InvalidTopicNameException, ValueError) as error:
            raise ValueError(f"{name!r} is not a valid topic name") from error
        return str(full_name)


def require_tf2(parameters: Parameters) -> None:
    if (robots := placed_by_tf(parameters)) and not transforms.IS_INSTALLED:
        raise ValueError(
            f"{robots[0]}: inputs.pose.type is tf, which needs tf2_ros; it is not installed or "
            "not sourced"
        )


def _wanted(parameters: Parameters) -> list[InputTopic]:
    with_tf = transform_topics(parameters) if transforms.IS_INSTALLED else []
    return [*input_topics(parameters), *with_tf]


def message_class(topic: InputTopic) -> Any:
    package, _, name = topic.type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError) as error:
        raise ValueError(
            f"{TYPE_PARAMETERS.get(topic.role, topic.name)} is {topic.type_name}, which is not "
            "installed or not sourced"
        ) from error
