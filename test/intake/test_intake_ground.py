"""A flat live map, from poses that have heights."""

import numpy as np
import pytest

from support.estimator_node import MODEL
from support.mapping import Mapping
from support.messages import placed, pose, reading
from support.pads import SORTIE, flown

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
