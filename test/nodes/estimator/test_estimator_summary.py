import threading

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import FieldGrid, FieldSummary
from kfgp_ros.nodes.estimator.outputs import Outputs
from support import messages
from support.estimator_node import GRID, EstimatorNode
from support.flights import MODEL, flown
from support.mapping import Mapping
from support.ros import LATCHED


def test_the_node_publishes_the_librarys_summary(rig):
    positions, times, values, _ = flown(30, start=980.0)
    node = EstimatorNode(rig, threshold=20.5, unit="ppm")
    summaries = rig.listen(FieldSummary, "adaptive_estimator/summary", LATCHED)
    node.send(*map(messages.placed, times, positions, values))
    node.wait_for_counts(samples_in_map=30)
    node.set_clock(1001.0)
    rig.wait_for(lambda: summaries and seconds(summaries[-1].header.stamp) == 1001, "a summary")

    estimator = FieldEstimator.from_parameters({"model": MODEL})
    estimator.update(positions, times, values)
    grid = Grid(GRID["origin"], GRID["size"], GRID["resolution"])
    message, expected = summaries[-1], estimator.summary(grid, 20.5, 1001.0)
    assert (message.threshold, message.dimension, message.unit) == (20.5, 2, "ppm")
    assert message.size.low < expected.size.median < message.size.high
    assert message.total.median == pytest.approx(expected.total.median, rel=0.01)
    assert len(message.peaks) == len(expected.peaks) > 0
    top = message.peaks[0]
    assert top.height.low < expected.peaks[0].height.median < top.height.high
    assert expected.peaks[0].place.holds(np.array([top.x.median, top.y.median]))


def test_grids_go_on_while_a_summary_is_worked_out(rig, monkeypatch):
    may_end, calls, summary = threading.Event(), [], FieldEstimator.summary

    def slow(*arguments):
        calls.append(may_end.wait(60))
        return summary(*arguments)

    monkeypatch.setattr(FieldEstimator, "summary", slow)
    outputs = Outputs(rig.node, Mapping(threshold=20.0).pipeline)
    summaries, grids = rig.listen(FieldSummary, "~/summary"), rig.listen(FieldGrid, "~/field")
    rig.wait_for(lambda: len(grids) > 5, meanwhile=outputs.publish_map)
    assert not calls
    may_end.set()
    rig.wait_for(lambda: summaries, meanwhile=outputs.summary.publish_if_ready)
    assert calls == [True]
