import math

import numpy as np
import pytest

from kfgp_ros.core import EvictionPolicy
from kfgp_ros.core.estimator import BLOCK_SIZE
from kfgp_ros.intake.clock import Moment
from support.mapping import Mapping
from support.messages import fix, placed, pose, reading

GPS = {"inputs.pose.type": "NavSatFix"}


class Broken(EvictionPolicy):
    def select(self, stored, count):
        raise RuntimeError("the policy broke")


def scattered(count, time=1000, seed=0):
    random = np.random.default_rng(seed)
    return [placed(time, random.uniform(0, 300, 2), random.normal(20, 0.2)) for _ in range(count)]


def test_overload_takes_whole_blocks_and_then_sheds_the_oldest():
    flight = Mapping(memory={"max_locations": 20}, timing={"max_backlog": 2})
    for second in range(1001, 1009):
        flight.pipeline.advance(Moment(second, second))
        flight.add("placed", *scattered(2 * BLOCK_SIZE, second))
        flight.pipeline.absorb(budget=0)
        assert len(flight.used) == BLOCK_SIZE * (second - 1000)
        assert second - flight.used[-1].time <= 2
    assert flight.rejected("probe") == {"overload": 3 * BLOCK_SIZE}
    assert flight.pipeline.ledger.samples["probe"].waiting == len(flight.pipeline.queue)


def test_a_policy_that_fails_is_named_and_the_map_stays():
    flight = Mapping(memory={"max_locations": 3, "eviction": f"{__name__}:Broken"})
    flight.send("placed", *scattered(3))
    flight.send("placed", *scattered(4, seed=1))
    assert flight.pipeline.estimator.sample_count == 3
    assert flight.rejected("probe") == {"filter_error": 4}
    assert flight.warned("the policy broke")


@pytest.mark.parametrize(
    "bad", [{"grid.size": [1, 1, 1]}, {"memory.eviction": f"{__name__}:Broken"}], ids=str
)
def test_a_change_that_fails_changes_nothing(bad):
    flight = Mapping()
    flight.send("placed", *scattered(9))
    pipeline, good = flight.pipeline, {"memory.max_locations": 4, "model.noise_variance": 1}
    with pytest.raises((ValueError, RuntimeError)):
        pipeline.reconfigure(pipeline.parameters.changed({**good, "robots": [], **bad}))
    assert len(pipeline.estimator.locations) == 9
    assert pipeline.estimator.model.noise_variance == 0.04
    assert list(pipeline.pairing.robots) == ["a"]


def test_a_removed_robots_messages_are_counted():
    flight = Mapping()
    flight.send("measurement", reading(1000, 20))
    flight.pipeline.reconfigure(flight.pipeline.parameters.changed({"robots": []}))
    flight.send("measurement", reading(1000, 21))
    flight.fly([1000])
    assert flight.rejected() == {"robot_removed": 2}
    assert flight.rejected(stream="poses") == {"robot_removed": 1}


def test_a_checkpoint_keeps_the_datum_and_refuses_another_frame(tmp_path):
    flight, path = Mapping(**GPS), tmp_path / "map.npz"
    flight.send("pose", fix(999, 45, 5), fix(1000, 45, 5.0001))
    flight.pipeline.save(path)

    resumed = Mapping(resume_from=path, **GPS)
    resumed.send("pose", fix(1000, 45.001, 5))
    resumed.send("measurement", reading(1000, 20))
    assert resumed.places == [pytest.approx((0, 111.132), abs=0.01)]
    with pytest.raises(ValueError, match="frame_id is map there and world here"):
        Mapping(resume_from=path, frame_id="world")
    with pytest.raises(ValueError, match=r"datum is \[45.0, 5.0, 0.0\] there"):
        Mapping(resume_from=path, datum=[46, 5])


@pytest.mark.parametrize(("first_tick", "samples"), [(1000, 5), (5000, 5), (3, 0)])
def test_a_checkpoint_outlasts_the_wait_for_the_clock_but_not_an_earlier_clock(
    tmp_path, first_tick, samples
):
    flight = Mapping()
    flight.send("placed", *scattered(5))
    flight.pipeline.save(tmp_path / "map.npz")
    resumed = Mapping(time=0, resume_from=tmp_path / "map.npz")
    resumed.set_clock(first_tick, real_seconds=30)
    assert resumed.pipeline.estimator.sample_count == samples


@pytest.mark.parametrize("seed", range(5))
def test_whatever_arrives_is_used_or_counted_and_the_map_stays_sound(seed):
    random, now, sent = np.random.default_rng(seed), 1e6, 0
    flight = Mapping(time=now, memory={"max_locations": 15})

    def number(usual, *odd):
        return usual if random.random() < 0.9 else random.choice(odd)

    for _ in range(150):
        now += number(0.5, 0, -30, 1e4)
        flight.set_clock(now, 0.5)
        stamp = number(now, 0, now - 20, now + 2, now + 1e5)
        place = [number(random.uniform(0, 99), math.nan, 1e11, -math.inf) for _ in "xy"]
        value = number(random.normal(20, 0.2), math.nan, 1e14, 184)
        variance = number(0, -1, 1e-300, 1e300, math.inf)
        copies = number(1, 0, 2)
        flight.add("pose", *[pose(number(now, 0, now + 1e5), place)] * number(1, 0, 2))
        flight.add("measurement", *[reading(stamp - 0.2 * bool(stamp), value, variance)] * copies)
        flight.add("placed", *[placed(stamp, place, value, variance)] * copies)
        sent += 2 * copies
        mean, variance = flight.pipeline.estimator.predict([(0, 0), (50, 50)], flight.pipeline.time)
        assert np.isfinite(mean).all()
        assert ((variance >= 0) & (variance <= 4 + 1e-9)).all()
    flight.pipeline.finish()
    rejections = flight.pipeline.ledger.rejections()
    assert sent == len(flight.used) + rejections.total()
    assert len(flight.used) > sent / 3
    assert not flight.warned("filter_error")
