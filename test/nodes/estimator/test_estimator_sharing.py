"""Sharing over real DDS."""

from pathlib import Path

import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

from benchmarks import outages
from kfgp_ros.msg import SampleBatch
from kfgp_ros.nodes.distributions import deserialize_message
from kfgp_ros.nodes.estimator.fleet import FleetLink
from kfgp_ros.nodes.estimator.journal import Journal
from kfgp_ros.parameters import Parameters
from support import network
from support.estimator_node import EstimatorNode
from support.messages import placed
from support.ros import LATCHED
from support.sharing import Member, batch

STORED = Path(__file__).with_name("data") / "journal_v1.sent"


@pytest.mark.skipif(not network.can_isolate(), reason="it needs ip, and user namespaces")
def test_four_estimators_agree_after_a_cut_a_kill_and_a_late_start():
    outcome = outages.trial(outage=8, speed=4)
    assert 0 <= outcome["measured"] - outcome["shared"] <= outcome["at_risk_when_killed"]
    assert outcome["missed_while_cut_off"] >= 8 * outages.RATE
    for name, each in outcome["estimators"].items():
        assert (each["in_map"], each["lost"]) == (outcome["shared"], 0), name
        assert each["error"] == pytest.approx(outcome["error"], rel=0.02), name
        assert each["apart"] < 0.05, name


def test_a_late_start_gets_the_depth_and_counts_the_rest_as_lost(rig):
    # Some versions of Fast DDS hold a depth to 400.
    topic, depth = f"{rig.namespace}/samples", Parameters()["fleet.depth"]
    qos = QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    peer = rig.node.create_publisher(SampleBatch, topic, qos)
    for number in range(depth + 20):
        peer.publish(batch(2, time=300.0 + number, first=2 * number))
    node = EstimatorNode(rig, fleet={"share": True, "topic": topic, "depth": 2})
    node.wait_for_counts(samples_in_map=2 * depth, samples_rejected=0)
    assert rig.status("peer kite/adaptive_estimator")["samples_lost"] == 40

    peer.publish(batch(1, sources=["k" * 2_000_000]))
    node.wait_for_counts(samples_rejected__oversized=1)
    rig.node.destroy_publisher(peer)

    volatile = rig.node.create_publisher(SampleBatch, topic, 10)
    rig.wait_for(lambda: "rig is not heard" in rig.status("fleet")["message"])
    rig.node.destroy_publisher(volatile)
    node.wait_for_counts("fleet", message="ok")

    for count in 1, 2, 3:
        node.send(placed(1000, (count, 0), 20))
        rig.wait_for(lambda count=count: rig.status("fleet")["samples_sent"] == count)
    heard = rig.listen(SampleBatch, topic, LATCHED)

    def own():
        return [each for each in heard if each.sender.startswith(rig.namespace)]

    rig.wait_for(lambda: any(each.first + len(each.times) == 3 for each in own()))
    assert own()[0].first > 0
    assert {source for each in own() for source in each.sources} <= {"probe"}

    assert rig.call(Trigger, "adaptive_estimator/reset").success
    node.send(placed(1000, (9, 0), 20))
    rig.wait_for(lambda: own()[-1].session != own()[0].session)


def test_the_journal_keeps_the_latest_and_survives_a_torn_end(tmp_path):
    path = tmp_path / "map.npz.sent"
    journal = Journal(path, 3)
    for number in range(50):
        journal.append(b"batch %d" % number)
        assert path.stat().st_size < 150
    assert Journal(path, 3).load() == [b"batch 47", b"batch 48", b"batch 49"]

    path.write_bytes(path.read_bytes()[:-2])
    reopened = Journal(path, 2)
    assert reopened.load() == [b"batch 47", b"batch 48"]
    reopened.append(b"next")
    assert Journal(path, 9).load() == [b"batch 48", b"next"]

    path.write_text("someone's notes")
    with pytest.raises(ValueError, match="not a journal"):
        Journal(path, 3).load()


def test_a_journal_of_format_1_opens():
    messages = [deserialize_message(data, SampleBatch) for data in Journal(STORED, 9).load()]
    assert messages == [batch(3), batch(2, time=1001.0, first=3)]


def test_a_reset_leaves_the_old_publisher_for_the_executors_thread_to_destroy(rig):
    topic = f"{rig.namespace}/samples"
    member = Member(fleet={"share": True, "topic": topic})
    link = FleetLink(rig.node, member.pipeline, None, resumed=False)
    (old,) = [each for each in rig.node.publishers if each.topic_name == topic]
    member.pipeline.reset()
    link.send()
    assert old in rig.node.publishers
    rig.wait_for(lambda: old not in rig.node.publishers, "the old publisher to go")
