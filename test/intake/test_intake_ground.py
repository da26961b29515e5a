"""A flat live map, from poses that have heights."""

import numpy as np
import pytest

from support.estimator_node import MODEL
from support.mapping import Mapping
from support.messages import placed, pose, reading
from support.pads import SORTIE, flown
from support.sharing import Member, batch

SAMPLES = flown(SORTIE)
ON_THE_PAD = int((SAMPLES.values > 10).sum())


def fly(is_placed=False, **parameters):
    mapping = Mapping(robots=["hawk"], gate={"deviations": 0}, **parameters)
    mapping.pipeline.mapper.defer_learning()
    for place, time, value, *_ in zip(*SAMPLES.columns, strict=True):
        mapping.set_clock(1000 + time, 1.0, absorb=time % 3 == 0)
        if is_placed:
            mapping.add("placed", placed(1000 + time, place, value, source="hawk"))
        else:
            mapping.add("pose", pose(1000 + time, place), robot="hawk")
            mapping.add("measurement", reading(1000 + time, value), robot="hawk")
    mapping.pipeline.finish()
    return mapping


@pytest.mark.parametrize("is_placed", [False, True])
@pytest.mark.parametrize("told", [{"model": {**MODEL, "learn": True}}, {"fleet": {"share": True}}])
def test_with_a_history_the_pad_is_taken_back_and_counted(told, is_placed):
    mapping = fly(is_placed, **told)
    estimator, account = mapping.pipeline.estimator, mapping.pipeline.ledger.samples["hawk"]
    assert mapping.rejected("hawk") == {"on_ground": pytest.approx(ON_THE_PAD, abs=3)}
    assert (account.used, account.waiting) == (estimator.sample_count, 0)
    assert estimator.history.values.max() < 10
    assert estimator.predict(np.zeros((1, 2)))[0] < 20
    assert not mapping.warned("on_ground")
    assert "on_ground" not in mapping.status("source hawk")


def test_without_a_history_only_what_comes_after_a_landing_is_known_stays_out():
    mapping = fly()
    assert 20 <= mapping.rejected("hawk")["on_ground"] <= 30
    assert mapping.pipeline.ledger.samples["hawk"].used == mapping.pipeline.estimator.sample_count


def shared_sortie():
    """The batches, second by second."""
    hawk = Member(gate={"deviations": 0})
    for place, time, value, *_ in zip(*SAMPLES.columns, strict=True):
        hawk.set_clock(1000 + time, 1.0)
        yield hawk, hawk.measure([place], [1000 + time], [value])


@pytest.mark.parametrize("is_late", [False, True])
def test_what_was_shared_from_the_pad_leaves_a_peers_map_too(is_late):
    station, missed = Member("station", gate={"deviations": 0}), []
    for hawk, batches in shared_sortie():
        station.set_clock(hawk.clock)
        missed += batches
        if not is_late:
            station.hear(*batches)
    if is_late:
        station.hear(*missed)
    status = station.status("peer")
    assert station.count == hawk.count == status["samples_used"]
    assert status["samples_rejected"] == status["samples_rejected.on_ground"] >= 60
    assert (status["samples_waiting"], status["warning"]) == (0, "")
    assert station.pipeline.estimator.history.values.max() < 10


@pytest.mark.parametrize(
    ("sender", "text", "left"),
    [
        ("/kite/adaptive_estimator", "ground 990 1001 kite", 0),
        ("/kite/adaptive_estimator", "ground 990 1000 kite", 3),
        ("/kite/adaptive_estimator", "ground nan 1001 kite", 3),
        ("/kite/adaptive_estimator", "ground crew", 3),
        ("/kite/other_estimator", "ground 990 1001 kite", 3),
    ],
)
def test_a_peer_takes_back_only_its_own_samples_of_that_time(sender, text, left):
    station = Member("station")
    station.hear(batch(3))
    station.hear(batch(0, sender=sender, first=3, sources=[text]))
    assert station.count == left
