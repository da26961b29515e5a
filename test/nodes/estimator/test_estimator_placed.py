import numpy as np

from kfgp_ros.intake.sharing.batch import MAX_SAMPLES, Batch
from kfgp_ros.msg import SampleBatch
from support import messages
from support.estimator_node import EstimatorNode
from support.ros import LATCHED


def test_a_late_joiner_gets_every_placed_sample_once(rig):
    count = MAX_SAMPLES + 100
    places, times = np.linspace([0, 0], [90, 50], count), np.linspace(900, 1000, count)
    values = 20 + np.sin(times / 9)
    node = EstimatorNode(rig, unit="ppm", datum=[47.0, 8.0], memory={"max_locations": 20})
    node.send(*map(messages.placed, times, places, values))
    node.wait_for_counts(samples_received=count, samples_waiting=0)
    heard = rig.listen(SampleBatch, "adaptive_estimator/samples", LATCHED)
    rig.wait_for(lambda: sum(len(each.times) for each in heard) >= count, "all samples")
    batches = [Batch.read(each) for each in heard]
    assert [each.first for each in batches[1:]] == [each.stop for each in batches[:-1]]
    assert (batches[0].unit, batches[0].datum.latitude) == ("ppm", 47)
    rows = [np.column_stack(each.samples.columns[:3]) for each in batches]
    np.testing.assert_allclose(np.vstack(rows), np.column_stack([places, times, values]))
