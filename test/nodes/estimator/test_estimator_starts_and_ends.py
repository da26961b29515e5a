"""Parameter files that ROS reads otherwise than they were meant, and ends that nobody asked for."""

import signal

import numpy as np
import pytest
import yaml
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import Parameter

from kfgp_ros.core import FieldEstimator
from kfgp_ros.logs.parameter_files import read_parameters
from support.estimator_node import MODEL, EstimatorNode
from support.messages import placed


def test_a_section_that_a_namespace_hides_is_named(rig):
    path = rig.folder / "mine.yaml"
    path.write_text("adaptive_estimator:\n  ros__parameters:\n    robots: [hawk]\n")
    node = EstimatorNode(rig, files=[path])
    node.wait_for_warning(str(path), "`adaptive_estimator` is not read", rig.namespace)
    assert str(path) in node.wait_for_counts(level=1)["message"]


def settings_of(rig, name):
    names = rig.call(ListParameters, f"{name}/list_parameters").result.names
    request = GetParameters.Request(names=names)
    values = rig.call(GetParameters, f"{name}/get_parameters", request).values
    messages = map(Parameter.to_parameter_msg, map(Parameter, names))
    settings = {}
    for message, value in zip(messages, values, strict=True):
        message.value = value
        found = Parameter.from_parameter_msg(message).value
        settings[message.name] = found.tolist() if hasattr(found, "tolist") else found
    return settings


@pytest.mark.parametrize(
    "model", [MODEL, {"learn": True, "dimension": 3}], ids=["given", "learned"]
)
def test_the_node_starts_from_its_own_dump(rig, model):
    pose = {"type": "Odometry", "fields": ["pose.pose.position." + axis for axis in "yxz"]}
    given = {"robots": ["a"], "model": model, "per_robot": {"a": {"pose": pose}}, "unit": "1"}
    rig.start("adaptive_estimator", given)
    first, path = settings_of(rig, "adaptive_estimator"), rig.folder / "dump.yaml"
    path.write_text(yaml.dump({f"{rig.namespace}/twin": {"ros__parameters": first}}))
    assert "datum: null" in path.read_text()

    twin = rig.start("adaptive_estimator", files=[path], arguments=["-r", "__node:=twin"])
    assert settings_of(rig, "twin") == first
    assert "is not read" not in twin.output
    assert read_parameters(path).dimension == model.get("dimension", 2)


@pytest.mark.parametrize("under_nohup", [False, True])
def test_a_hangup_writes_the_checkpoint_unless_it_is_to_be_ignored(rig, under_nohup):
    path = rig.folder / "map.npz"
    model = MODEL | {"learn": True}
    # The node inherits this from the tests, however they were started.
    usual = signal.signal(signal.SIGHUP, signal.SIG_IGN if under_nohup else signal.SIG_DFL)
    try:
        node = EstimatorNode(rig, model=model, checkpoint={"path": str(path), "period": 0})
    finally:
        signal.signal(signal.SIGHUP, usual)
    if under_nohup:
        node.process.popen.send_signal(signal.SIGHUP)
        node.set_clock(1001)
    node.send(placed(1000, (5, 5), 21))
    node.wait_for_counts(samples_received=1)
    assert node.process.stop(signal.SIGINT if under_nohup else signal.SIGHUP) == 0
    assert FieldEstimator.load(path).sample_count == 1


def test_the_checkpoint_opens_wherever_the_node_is_halted(rig):
    """A stopped process has left on disk what a killed one would, and can be tried many times."""
    path, random = rig.folder / "map.npz", np.random.default_rng(0)
    model = MODEL | {"learn": True}
    node = EstimatorNode(rig, model=model, checkpoint={"path": str(path), "period": 0.001})
    node.send(*(placed(1000, random.uniform(0, 99, 2), 20 + step / 30) for step in range(30)))
    rig.wait_for(lambda: path.exists() and FieldEstimator.load(path).sample_count == 30)
    for step in range(60):
        node.tick(1000 if step < 30 else 900)
        rig.executor.spin_once(timeout_sec=random.uniform(0, 0.02))
        node.process.popen.send_signal(signal.SIGSTOP)
        try:
            counts = [
                FieldEstimator.load(file).sample_count for file in rig.folder.glob("map.npz*")
            ]
            assert path.exists()
            assert 30 in counts
        finally:
            node.process.popen.send_signal(signal.SIGCONT)
    node.process.stop(signal.SIGKILL)
    assert FieldEstimator.load(path).sample_count in (0, 30)
