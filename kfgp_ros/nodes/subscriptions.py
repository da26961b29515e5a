"""The estimator's subscriptions, whose callbacks only queue."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.node import Node
from rclpy.validate_full_topic_name import validate_full_topic_name

from kfgp_ros.core.parameters import Parameters
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.intake.mapper import Mapper
from kfgp_ros.intake.topics import InputTopic, input_topics
from kfgp_ros.nodes.link import Link
from kfgp_ros.nodes.playback import real_timer
from kfgp_ros.nodes.wire import decoder
from kfgp_ros.nodes.worker import Worker


class Subscriptions:
    """A reliable subscription loses nothing, but never matches a best-effort publisher.

    So each starts reliable, and turns best-effort when such a publisher appears.
    """

    def __init__(self, node: Node, mapper: Mapper, worker: Worker) -> None:
        self._node, self._mapper, self._worker = node, mapper, worker
        self._open: dict[InputTopic, Link] = {}
        real_timer(node, 0.1, self._poll)

    def check(self, parameters: Parameters) -> None:
        """Raises a ValueError unless every input can be subscribed to."""
        types_by_name: dict[str, str] = {}
        for topic in input_topics(parameters):
            name = self._full_name(topic.name)
            if types_by_name.setdefault(name, topic.type_name) != topic.type_name:
                raise ValueError(
                    f"{name} cannot be both {types_by_name[name]} and {topic.type_name}"
                )
            topic.check_readable(_message_class(topic.type_name)(), parameters)

    def follow(self, parameters: Parameters) -> None:
        """Subscribe to what the parameters ask for, and to nothing else."""
        wanted = input_topics(parameters)
        for topic in self._open.keys() - set(wanted):
            self._open.pop(topic).close()
        for topic in wanted:
            if topic not in self._open:
                self._open[topic] = self._subscribe(topic, topic.reliability != "best_effort")

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()

    def _subscribe(self, topic: InputTopic, reliable: bool) -> Link:
        kind = _message_class(topic.type_name)
        add = partial(self._add, topic, decoder(kind, is_pose=topic.role == "pose"))
        deliver = partial(self._worker.deliver, topic, add)
        return Link(self._node, kind, topic.name, deliver, reliable)

    def _add(self, topic: InputTopic, decode: Callable[[bytes], Any], data: bytes) -> None:
        """Runs in the worker."""
        try:
            message = decode(data)
        except Exception:  # each middleware has its own
            self._mapper.miss(topic, Cause.MALFORMED, 1)
        else:
            self._mapper.add(topic, message)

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


def _message_class(type_name: str) -> Any:
    package, _, name = type_name.split("/")
    try:
        return getattr(importlib.import_module(f"{package}.msg"), name)
    except (ImportError, AttributeError) as error:
        raise ValueError(
            f"inputs.measurement.type is {type_name}, which is not installed or not sourced"
        ) from error
