"""More work than the node can do at once."""

import signal

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from std_srvs.srv import Trigger

from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.msg import PointMeasurement
from kfgp_ros.nodes.estimator.worker import Event, Inbox
from support.estimator_node import EstimatorNode
from support.messages import placed


def scattered(count, source):
    random = np.random.default_rng(0)
    for index in range(count):
        place, value = random.uniform(0, 60, 2), random.normal(20, 0.2)
        yield placed(990 + 10 * index / count, place, value, source=source)


def test_slow_grids_lose_no_message(rig):
    node = EstimatorNode(rig, timing={"max_backlog": 60})
    assert node.set({"grid.resolution": 0.2, "grid.rate": 100}).successful
    node.send(*scattered(2000, "steady"))
    node.wait_for_counts("steady", samples_received=2000, samples_used=2000)
    assert len(node.next_grid().mean) == 150_000


def test_overload_is_shed_and_counted_and_the_node_recovers(rig):
    memory = {"max_locations": 5, "eviction": "support.policies:Slow"}
    node = EstimatorNode(rig, memory=memory, timing={"max_backlog": 0.5})
    node.send(*scattered(4000, "flood"))
    status = node.wait_for_counts("flood", samples_received=4000, samples_waiting=0)
    assert status["samples_rejected.overload"] == 4000 - status["samples_used"] > 0
    node.wait_for_warning("measurements", "overload", "lower memory.max_locations")

    assert rig.call(Trigger, "adaptive_estimator/reset").success
    node.send(placed(1000, (0, 0), 21, source="after"))
    node.wait_for_counts("after", samples_used=1)


@pytest.mark.parametrize(
    ("tiles", "advice"), [(1, "set memory.tiles"), (2, "raise memory.tiles from 2")]
)
def test_a_survey_beyond_the_memory_is_a_warning_with_advice(rig, tiles, advice):
    node = EstimatorNode(rig, memory={"max_locations": 60, "tiles": tiles})
    node.send(placed(999, (0, 0), 20))
    assert node.wait_for_counts(samples_used=1, tiles_dropped=0)["level"] == 0

    node.send(*(placed(1000, (500 * step, 0), 20 + 2 * (-1) ** step) for step in range(1, 81)))
    status = node.wait_for_counts(samples_used=81, tiles=tiles)
    assert (status["level"], advice in status["message"]) == (1, True)
    assert (status["tiles_dropped"] >= 79) == (tiles > 1)
    node.wait_for_warning(advice)


def test_a_lossy_link_is_counted_and_does_not_freeze_the_node(rig):
    node = EstimatorNode(rig)
    publisher = rig.publisher(PointMeasurement, "measurements", qos=1)
    publisher.publish(placed(999, (0, 0), 20))
    node.wait_for_counts(samples_used=1)
    # Its queue holds one message, so most are gone by the time that the node goes on.
    unstamped = serialize_message(placed(0, (0, 0), 20))
    node.process.popen.send_signal(signal.SIGSTOP)
    for _ in range(2000):
        publisher.publish(unstamped)
    node.process.popen.send_signal(signal.SIGCONT)
    assert node.wait_for_counts(samples_received=2001)["samples_rejected.lost_in_transport"] > 0

    for _ in range(10_000):
        publisher.publish(unstamped)
    publisher.publish(placed(1000, (0, 0), 20))
    node.wait_for_counts(samples_used=2)


def test_a_full_inbox_counts_messages_but_takes_ticks():
    inbox, now = Inbox(capacity=2), Moment(0, 0)
    for number in range(5):
        inbox.offer("topic", Event(now, print, number))
    inbox.urge(Event(now, print, "tick"))
    events, missed = inbox.take()
    assert [event.message for event in events] == [0, 1, "tick"]
    assert missed == {("topic", Cause.OVERLOAD): 3}
