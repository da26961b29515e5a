"""Publishes the placed samples, the node's own and its peers', for whoever draws their tracks."""

import math
import secrets
import time

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.sharing.batch import MAX_NAME, MAX_SAMPLES, Batch
from kfgp_ros.msg import SampleBatch
from kfgp_ros.nodes import conversions

_PERIOD = 0.5  # real seconds

# A late joiner gets the last five minutes.
RECENT_BATCHES = QoSProfile(depth=600, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class PlacedPublisher:
    """For the worker's thread."""

    def __init__(self, node: Node, pipeline: LiveMap) -> None:
        self._pipeline, self._name = pipeline, node.get_fully_qualified_name()[:MAX_NAME]
        self._publisher = node.create_publisher(SampleBatch, "~/samples", RECENT_BATCHES)
        self._session, self._count = secrets.randbits(63), 0
        self._waiting: list[Samples] = []
        self._sent_at, self._jumps = -math.inf, 0

    def add(self, samples: Samples) -> None:
        self._drop_from_before_a_jump()
        if len(samples):
            self._waiting.append(samples)

    def publish_if_due(self) -> None:
        self._drop_from_before_a_jump()
        if not self._waiting or time.monotonic() < self._sent_at + _PERIOD:
            return
        samples, self._waiting, self._sent_at = Samples.joined(self._waiting), [], time.monotonic()
        for part in samples.blocks(MAX_SAMPLES):
            batch = Batch.of(self._pipeline, self._name, self._session, self._count, part)
            self._count = batch.stop
            self._publisher.publish(conversions.sample_batch(batch))

    def _drop_from_before_a_jump(self) -> None:
        if self._jumps != self._pipeline.clock.jumps:
            self._waiting, self._jumps = [], self._pipeline.clock.jumps
