"""Learning in the background, and the outputs of a field that is not Gaussian."""

import math
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from scipy.stats import norm

from kfgp_ros.core import FieldEstimator, Model
from kfgp_ros.core.mapper import Mapper
from kfgp_ros.core.samples import Samples
from kfgp_ros.msg import FieldModel, FieldRegion, QuantileGrid, VarianceMap
from kfgp_ros.nodes import conversions
from kfgp_ros.nodes.estimator.background import BackgroundLearning
from kfgp_ros.parameters import Parameters
from support.dense_gp import DenseGP
from support.estimator_node import CELLS, MODEL, EstimatorNode
from support.messages import placed
from support.ros import LATCHED, PATIENCE

SHIPPED = Path(__file__).resolve().parents[3] / "config" / "adaptive.yaml"


def gas(places):
    return 400 + 20 * np.sin(4 * places[:, 0]) * np.cos(3 * places[:, 1])


_random = np.random.default_rng(0)
PLACES = _random.uniform(50, 53, (300, 2))
SAMPLES = Samples.of(PLACES, 940 + np.arange(300) / 5, _random.normal(gas(PLACES)))


def latest(rig, kind, topic):
    messages = rig.listen(kind, f"adaptive_estimator/{topic}", LATCHED)
    return rig.wait_for(lambda: messages)


def children(pid):
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    return [int(child) for each in lists for child in each.read_text().split()]


def has_ended(pid):
    status = Path(f"/proc/{pid}/status")
    return not status.exists() or "zombie" in status.read_text()


def test_the_shipped_file_maps_a_field_that_it_is_told_nothing_of(rig):
    node = EstimatorNode(rig, files=[SHIPPED], grid={"rate": 5.0})
    models = latest(rig, FieldModel, "model")
    assert (models[0].learning, models[0].learned) == (True, False)
    for block in SAMPLES.blocks(50):
        node.send(*map(placed, block.times, block.positions, block.values))
        node.next_grid()
    rig.wait_for(lambda: models[-1].learned and rig.status("model").get("learned") == "True")
    assert all(0.2 < scale < 2 for scale in models[-1].space_scales)
    assert node.wait_for_counts(samples_used=300, samples_in_map=300)["message"] == "ok"
    assert rig.status("model")["message"] == "ok"

    field = conversions.field_map(node.next_grid(), 2)
    inside = ((field.points > 50) & (field.points < 53)).all(axis=1)
    assert inside.mean() > 0.25
    assert np.std((field.mean - gas(field.points))[inside]) < 2.5

    (learner,) = children(node.process.popen.pid)
    before = node.process.output
    os.kill(learner, signal.SIGINT)  # as a terminal does
    node.next_grid()
    assert not has_ended(learner)
    assert node.process.stop() == 0
    assert node.process.output == before
    assert has_ended(learner)


def test_a_stalled_learner_is_not_ok_over_a_wrong_map_and_ends_with_a_killed_node(rig):
    node = EstimatorNode(rig, model={"learn": True})
    node.send(placed(990, (0, 0), 0.5))
    (learner,) = rig.wait_for(lambda: children(node.process.popen.pid))
    rig.wait_for(lambda: "background" in Path(f"/proc/{learner}/cmdline").read_text())
    os.kill(learner, signal.SIGSTOP)
    try:
        node.send(*(placed(991 + step / 10, (0, 0), step % 4) for step in range(60)))
        assert "band is too narrow" in node.wait_for_counts(samples_used=61)["message"]
        assert rig.status("model")["level"] == 1
        node.next_grid()
    finally:
        os.kill(learner, signal.SIGCONT)
    node.process.stop(signal.SIGKILL)
    rig.processes.clear()
    rig.wait_for(lambda: has_ended(learner))


def test_a_learning_map_is_judged_by_its_running_model_alone():
    mapper = Mapper(Parameters({"model.learn": True}))
    mapper.defer_learning()
    mapper.feed(SAMPLES[:200])
    assert "band is too narrow" in mapper.innovation.verdict
    mapper.estimator.adopt(mapper.estimator.lesson()())
    mapper.feed(SAMPLES[200:])
    assert 0.3 < mapper.innovation.mean < 2
    assert not mapper.innovation.verdict


def test_a_warped_field_is_published_in_its_own_unit(rig):
    latent, values = [16.0, 20.0, 24.0], [0.0, 1.0, 30.0]
    model = {**MODEL, "warp": {"latent": latent, "values": values}, "noise_variance": 1e-8}
    node = EstimatorNode(rig, model=model, threshold=3.0, memory={"novelty": 0}, unit="ppm")
    places, scores = np.array([[20.0, 20.0], [70.0, 40.0]]), np.array([23.0, 17.0])
    node.send(*map(placed, [1000] * 2, places, np.interp(scores, latent, values)))
    node.wait_for_counts(samples_used=2)
    assert node.set({"grid.quantiles": [0.1, 0.5]}).successful
    field = node.next_grid()

    def warp(z):
        return np.where(z < 20, 1 + (z - 20) / 4, 1 + (z - 20) * 29 / 4)

    exact = DenseGP({**MODEL, "noise_variance": 1e-8}).fit(places, np.full(2, 1000.0), scores)
    mean, variance = exact.predict(CELLS, 1000.0)
    draws = warp(mean + np.outer(norm.ppf((np.arange(9999) + 0.5) / 9999), variance**0.5))
    np.testing.assert_allclose(field.mean, draws.mean(axis=0), atol=0.02)
    np.testing.assert_allclose(field.variance, draws.var(axis=0), rtol=0.02, atol=0.02)
    quantiles = latest(rig, QuantileGrid, "quantiles")[-1]
    assert (list(quantiles.levels), quantiles.unit, quantiles.grid) == (
        [0.1, 0.5],
        "ppm",
        field.grid,
    )
    wanted = np.quantile(draws, [0.1, 0.5], axis=0)
    np.testing.assert_allclose(conversions.quantile_layers(quantiles), wanted, atol=0.02)
    percent = latest(rig, OccupancyGrid, "exceedance")[-1].data
    np.testing.assert_allclose(percent, 100 * (draws > 3).mean(axis=0), atol=0.6)
    assert (wanted[1] > 3).sum() != (draws.mean(axis=0) > 3).sum()
    assert latest(rig, FieldRegion, "region")[-1].size == 100 * (wanted[1] > 3).sum()
    prior = warp(norm.ppf((np.arange(9999) + 0.5) / 9999, 20, 2)).var()
    assert latest(rig, VarianceMap, "variance")[-1].prior_variance == pytest.approx(prior, rel=0.01)

    (message,) = latest(rig, FieldModel, "model")
    assert (message.learning, list(message.space_scales), message.time_scale) == (0, [30, 20], 100)
    assert math.isnan(message.floor)
    loaded = Model.from_parameters(Parameters(conversions.model_parameters(message)))
    assert loaded == FieldEstimator.from_parameters({"model": model}).model


def test_a_fit_that_dies_leaves_the_model_and_the_next_one_loses_no_sample():
    mapper, warnings = Mapper(Parameters({"model.learn": True})), []
    learning = BackgroundLearning(mapper, warnings.append)

    def step_until(condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            learning.step()
            time.sleep(0.02)

    try:
        mapper.feed(SAMPLES[:100])
        guess, others = mapper.estimator.model, children(os.getpid())
        learning.step()
        (learner,) = set(children(os.getpid())) - set(others)
        os.kill(learner, signal.SIGKILL)
        step_until(lambda: learning.problem)
        assert warnings == [learning.problem]
        assert "the running model stays" in learning.problem
        assert mapper.estimator.model == guess

        mapper.feed(SAMPLES[100:200])
        learning.step()
        mapper.feed(SAMPLES[200:210])
        step_until(lambda: mapper.estimator.is_learned)
    finally:
        learning.close()
    assert not learning.problem
    unbroken = FieldEstimator(mapper.estimator.model)
    unbroken.update(*SAMPLES[:210].columns)
    np.testing.assert_allclose(
        mapper.estimator.predict(PLACES)[0], unbroken.predict(PLACES)[0], atol=0.3
    )
