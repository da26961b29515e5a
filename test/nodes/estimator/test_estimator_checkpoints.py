import signal

import numpy as np
from std_srvs.srv import Trigger

from kfgp_ros.core import FieldEstimator
from support.estimator_node import CELLS, MODEL, EstimatorNode
from support.messages import placed

WINDY = {**MODEL, "wind": [1.0, -0.5]}
TIMES = 990 + np.arange(40) / 2
PLACES = np.random.default_rng(0).uniform(0, 60, (40, 2))
VALUES = 20 + np.sin(PLACES[:, 0] / 30)


def send(node, rows):
    node.send(*map(placed, TIMES[rows], PLACES[rows], VALUES[rows]))
    node.wait_for_counts(samples_used=len(TIMES[rows]))


def test_a_killed_node_resumes_as_if_unbroken(rig, shared_rig):
    path = rig.folder / "map.npz"
    settings = {"model": WINDY, "memory": {"novelty": 0}}
    node = EstimatorNode(rig, checkpoint={"path": str(path), "period": 0.01}, **settings)
    send(node, slice(0, 20))
    rig.wait_for(lambda: path.exists() and FieldEstimator.load(path).sample_count == 20)
    node.process.stop(signal.SIGKILL)

    # The dead node's endpoints linger in DDS, so its successor gets a namespace of its own.
    rig = shared_rig
    node = EstimatorNode(rig, 1010, checkpoint={"path": str(path), "period": 0}, **settings)
    node.wait_for_warning("resumed 20 samples")
    send(node, slice(20, 40))
    unbroken = FieldEstimator.from_parameters(settings)
    unbroken.update(PLACES, TIMES, VALUES)
    np.testing.assert_allclose(node.query(CELLS), unbroken.predict(CELLS, 1010), atol=1e-6)

    assert FieldEstimator.load(path).sample_count == 20
    assert rig.call(Trigger, "adaptive_estimator/save").success
    assert FieldEstimator.load(path).sample_count == 40

    node.send(placed(1010, (0, 0), 20))
    node.wait_for_counts(samples_received=21)
    assert node.process.stop() == 0
    assert FieldEstimator.load(path).sample_count == 41


def test_a_damaged_file_or_another_model_is_refused_and_left_untouched(rig):
    other, damaged = rig.folder / "other.npz", rig.folder / "damaged.npz"
    FieldEstimator.from_parameters({"model": {**MODEL, "variance": 9}}).save(other)
    damaged.write_bytes(other.read_bytes()[:-100])
    contents = {path: path.read_bytes() for path in (other, damaged)}
    processes = [
        rig.start("adaptive_estimator", {"model": MODEL, "checkpoint": {"path": str(path)}})
        for path in contents
    ]
    reasons = ["model.variance is 9.0 there and 4.0 here", "it is damaged"]
    for process, path, reason in zip(processes, contents, reasons, strict=True):
        assert process.wait() == 1
        assert str(path) in process.output
        assert reason in process.output
        assert path.read_bytes() == contents[path]


def test_a_checkpoint_from_after_the_clock_is_set_aside_and_not_overwritten(rig):
    path, estimator = rig.folder / "map.npz", FieldEstimator.from_parameters({"model": MODEL})
    estimator.update(PLACES, TIMES + 1e6, VALUES)
    estimator.save(path)
    content = path.read_bytes()
    node = EstimatorNode(rig, checkpoint={"path": str(path)})
    node.wait_for_warning("starts over")
    send(node, slice(0, 5))
    assert rig.call(Trigger, "adaptive_estimator/save").success
    assert node.process.stop() == 0
    assert FieldEstimator.load(path).sample_count == 5
    assert path.with_name("map.npz.before_jump").read_bytes() == content


def test_mapping_goes_on_when_the_checkpoint_cannot_be_written(rig):
    path = rig.folder / "stick" / "map.npz"
    path.parent.mkdir()
    path.write_text("not resumed, so not read")
    node = EstimatorNode(rig, checkpoint={"path": str(path), "resume": False})
    path.parent.rename(rig.folder / "unplugged")

    response = rig.call(Trigger, "adaptive_estimator/save")
    assert not response.success
    assert str(path) in response.message
    send(node, slice(0, 5))
    assert "the checkpoint was not written" in rig.status()["message"]
    assert node.process.stop() == 1
