"""How the mission's nodes hear where the drones are."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix

from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.frames import given_datum
from kfgp_ros.intake.topics import InputTopic, transform_topics
from kfgp_ros.mission.sightings import Lookout, Sighting
from kfgp_ros.nodes.estimator import transforms
from kfgp_ros.nodes.estimator.inputs import message_class, require_tf2
from kfgp_ros.nodes.mission.drones import LATEST, now
from kfgp_ros.nodes.running import LATCHED, SchemaNode

# The parameters that say how poses are read.
POSE_GROUPS = ("robots", "frame_id", "inputs", "per_robot", "datum", "geoid_height", "timing")

_TICK = 0.2  # seconds, and so the pace of the poses that TF gives
_TF_QOS = {
    "tf": QoSProfile(depth=100, reliability=LATEST.reliability),
    "tf_static": QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL),
}


class PoseListener(Lookout):
    """A lookout on a node's topics and clock. `on_restart` is called when time starts over."""

    def __init__(
        self,
        node: SchemaNode,
        on_pose: Callable[[str, Sighting], None] = lambda robot, sighting: None,
        qos: QoSProfile = LATEST,
        on_restart: Callable[[], None] = lambda: None,
        on_lost: Callable[[str], object] = lambda robot: None,
    ) -> None:
        settings = node.settings
        super().__init__(settings, lambda text: node.get_logger().warning(text), on_pose)
        self._node, self._on_restart, self._on_lost = node, on_restart, on_lost
        require_tf2(settings)
        for topic in self.topics:
            kind = message_class(topic)
            topic.check_readable(kind(), settings)
            node.create_subscription(kind, topic.name, partial(self._receive, topic), qos)
        if transforms.IS_INSTALLED:
            self.pipeline.pairing.listen_to_tf(transforms.Tf2Tree)
            for topic in transform_topics(settings):
                receive, qos = partial(self._receive_tf, topic), _TF_QOS[topic.role]
                node.create_subscription(message_class(topic), topic.name, receive, qos, raw=True)
        if self.needs_datum and not settings["datum"]:
            node.create_subscription(NavSatFix, "adaptive_estimator/datum", self._place, LATCHED)
        node.create_timer(_TICK, self._tick)

    def catch_up(self) -> float:
        """Returns the node's time."""
        if self.advance(moment := Moment(now(self._node), time.monotonic())):
            self._on_restart()
        return moment.clock

    def _receive(self, topic: InputTopic, message: Any) -> None:
        self.catch_up()
        self.add(topic, message)
        if topic.robot and self.lost(topic.robot):
            self._on_lost(topic.robot)

    def _receive_tf(self, topic: InputTopic, data: bytes) -> None:
        self._receive(topic, transforms.Undecoded(data))

    def _tick(self) -> None:
        self.catch_up()
        self.tick()

    def _place(self, fix: NavSatFix) -> None:
        try:
            self.frame.datum = given_datum((fix.latitude, fix.longitude, fix.altitude))
        except ValueError as error:
            self._node.get_logger().warning(f"the estimator's datum is ignored: {error}")
