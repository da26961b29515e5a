"""Every estimator reaches the same map, and no sample counts twice."""

import numpy as np
import pytest

from kfgp_ros.intake.sharing import exchange
from kfgp_ros.intake.sharing.batch import MAX_SAMPLES
from kfgp_ros.intake.sharing.counting import Numbers
from support.dense_gp import DenseGP
from support.estimator_node import CELLS, GRID, MODEL
from support.flights import flown
from support.sharing import Member, batch

EXACT = {"memory": {"novelty": 0}}
PLACES, TIMES, VALUES, _ = flown(120, start=940.0)


def assert_is_dense_gp(member, rows=slice(None)):
    exact = DenseGP(MODEL).fit(PLACES[rows], TIMES[rows], VALUES[rows]).predict(CELLS, 1000.0)
    assert member.count == len(TIMES[rows])
    np.testing.assert_allclose(member.pipeline.estimator.predict(CELLS, 1000.0), exact, atol=1e-4)


def measured(member, rows, each=5):
    parts = np.array_split(np.arange(120)[rows], len(TIMES[rows]) // each)
    return [m for part in parts for m in member.measure(PLACES[part], TIMES[part], VALUES[part])]


def test_after_a_minute_apart_both_sides_have_the_dense_gp():
    hawk, kite = Member("hawk", **EXACT), Member("kite", **EXACT)
    # The last batch of each is the only one that is not very late.
    from_hawk, from_kite = (
        measured(hawk, slice(0, None, 2), 60),
        measured(kite, slice(1, None, 2), 60),
    )
    hawk.hear(*from_kite)
    kite.hear(*from_hawk)
    assert_is_dense_gp(hawk)
    assert_is_dense_gp(kite)
    assert all(not message.times for message in hawk.sent())


@pytest.mark.parametrize("seed", range(4))
def test_any_order_and_any_repeats_count_each_sample_once(seed):
    random = np.random.default_rng(seed)
    messages = [m for k in range(3) for m in measured(Member(f"d{k}"), slice(k, None, 3))]
    order = random.permutation([*range(len(messages)), *random.choice(len(messages), 10)])
    ground = Member("ground", **EXACT)
    for part in np.array_split(order, 5):
        ground.hear(*(messages[index] for index in part))
    assert ground.count == 120
    counts = {"received": 170, "used": 120, "rejected.duplicate": 50, "lost": 0, "waiting": 0}
    assert {f"samples_{key}": n for key, n in counts.items()}.items() <= ground.status().items()
    exact = DenseGP(MODEL).fit(PLACES, TIMES, VALUES).predict(CELLS, 1000.0)[0]
    assert np.abs(ground.pipeline.estimator.predict(CELLS, 1000.0)[0] - exact).max() < 0.1


def test_back_fill_is_neither_too_old_nor_shed():
    ground = Member("ground", time=5000.0, timing={"max_backlog": 0.01})
    ground.hear(*measured(Member(), slice(None)))
    assert ground.count == 120


def test_a_restored_checkpoint_takes_only_what_it_lacks(tmp_path):
    hawk, from_kite = Member("hawk", **EXACT), measured(Member("kite"), slice(0, 60))
    hawk.hear(*from_kite[:6])
    own = measured(hawk, slice(60, 90))
    hawk.exchange.receive(from_kite[6])  # it waits, so the checkpoint does not hold it
    hawk.save(tmp_path / "map.npz")
    own += measured(hawk, slice(90, 120))

    restarted = Member("hawk", resume_from=tmp_path / "map.npz", **EXACT)
    restarted.exchange._contents.repeats = lambda samples: np.zeros(len(samples), dtype=bool)
    restarted.hear(*own, *from_kite)
    assert_is_dense_gp(restarted)
    assert restarted.status()["samples_rejected.duplicate"] == 60
    assert restarted.status()["samples_lost"] == 0
    assert restarted.measure([[0, 0]], [1000], [20])[0].session != own[0].session


def test_senders_that_leave_the_session_at_zero_are_told_apart():
    ground = Member("ground")
    for name, value in ("hawk", 20.9), ("kite", 21.0):
        ground.hear(batch(sender=f"/{name}/sensor", session=0, values=[value] * 3))
    assert ground.count == 6


def test_new_samples_under_old_numbers_are_no_quiet_duplicates():
    ground = Member("ground")
    ground.hear(batch(time=998.0), batch(time=998.0))
    assert not ground.status("peer")["warning"]
    ground.hear(batch(time=999.0))
    assert "malformed" in ground.status("peer")["warning"]
    assert ground.warned("count `first` up")
    ground.hear(batch(time=999.0, first=3))
    assert ground.count == 6


def test_a_robot_that_two_estimators_hear_counts_once():
    hawk, ground = Member("hawk"), Member("ground")
    first, second = measured(hawk, slice(100, 110), 10), measured(hawk, slice(110, 120), 10)
    ground.measure(PLACES[100:110], TIMES[100:110], VALUES[100:110], source="hawk")
    ground.hear(*first, *second)
    assert not ground.measure(PLACES[110:], TIMES[110:], VALUES[110:], source="hawk")
    assert ground.count == 20


def test_drones_that_call_their_robots_alike_keep_their_own_offsets():
    ground = Member("ground", model={**MODEL, "bias": {"variance": 1.0}})
    for name, value in ("hawk", 19.0), ("kite", 21.0):
        ground.hear(*Member(name).measure([[5, 5]], [1000], [value], source="uav"))
    offsets = ground.pipeline.estimator.offsets()
    assert offsets["/hawk/uav"][0] < -0.5 < 0.5 < offsets["/kite/uav"][0]


def test_what_never_comes_is_lost_and_a_silent_peer_is_named():
    messages, ground = measured(Member(), slice(80, 120)), Member("ground")
    assert "no peer" in ground.status()["warning"]
    ground.hear(*messages[3:5], messages[6])
    assert ground.status("peer hawk")["samples_lost"] == 20
    assert ground.warned("/hawk/adaptive_estimator", "15 samples were lost")
    ground.hear(
        messages[5], batch(0, sender=messages[0].sender, session=messages[0].session, first=40)
    )
    assert ground.status("peer hawk")["samples_lost"] == 20
    ground.wait(6)
    assert not ground.status("peer hawk")["warning"]
    ground.wait(10)
    assert ground.status("peer hawk")["last_heard_s"] == 18
    assert ground.status("peer hawk")["warning"] == "not heard for 18 s"


@pytest.mark.parametrize(
    ("wind", "kept"), [([0.0, 0.0], [50, -80, 180]), ([1.0, 0.0], [50, -80, 180, -380])]
)
def test_a_fixed_grid_keeps_only_what_can_reach_it(wind, kept):
    """It spans x from 0 to 100, the scale is 30 m, and samples fade in 300 s."""
    places = [(x, 30.0) for x in (50.0, -80.0, 180.0, -380.0, -400.0, 200.0)] + [(50.0, 130.0)]
    message = batch(7, positions=np.ravel(places).tolist())
    ground = Member(model={**MODEL, "wind": wind})
    ground.hear(message)
    assert sorted(ground.pipeline.estimator.history.positions[:, 0]) == sorted(kept)
    assert ground.status()["samples_rejected.out_of_reach"] == 7 - len(kept)
    assert not ground.status("peer")["warning"]

    for changes in {"grid": {**GRID, "follow": "tracks"}}, {"model": {"learn": True}}:
        other = Member(**changes)
        other.hear(message)
        assert other.count == 7


def test_a_reset_begins_a_new_session_and_counts_what_waited():
    hawk = Member()
    (before,) = hawk.measure([[0, 0]], [1000], [20])
    hawk.exchange.receive(batch())
    hawk.pipeline.reset()
    (after,) = hawk.measure([[0, 0]], [1000], [20])
    assert (after.session != before.session, after.first) == (True, 0)
    hawk.hear(before)
    assert hawk.count == 1
    assert hawk.status()["samples_rejected.reset"] == 3


def test_a_burst_goes_out_in_batches_that_peers_accept():
    count, ground = MAX_SAMPLES + 1, Member("ground", memory={"max_locations": 5})
    hawk = Member(memory={"max_locations": 5})
    messages = hawk.measure(np.zeros((count, 2)), np.linspace(999, 1000, count), [20] * count)
    assert [(each.first, len(each.times)) for each in messages] == [(0, 1024), (1024, 1)]
    ground.hear(*messages)
    assert ground.count == count


def test_beyond_the_limit_the_oldest_are_shed_and_counted(monkeypatch):
    monkeypatch.setattr(exchange, "MAX_WAITING", 20)
    ground = Member("ground", **EXACT)
    ground.hear(*measured(Member(), slice(80, 120)))
    assert_is_dense_gp(ground, slice(100, 120))
    assert ground.status()["samples_rejected.overload"] == 20


@pytest.mark.parametrize("seed", range(10))
def test_ranges_behave_as_a_set(seed):
    random, numbers, plain = np.random.default_rng(seed), Numbers(), set()
    for start, length in random.integers(0, [100, 8], (40, 2)).tolist():
        added = set(range(start, start + length))
        assert not added or numbers.overlaps(start, start + length) == bool(plain & added)
        numbers.add(start, start + length)
        plain |= added
        assert len(numbers) == len(plain)


@pytest.mark.parametrize("late", [0.0, 0.013], ids=["stamped", "timed on arrival"])
@pytest.mark.parametrize("at_once", [True, False])
def test_a_robot_that_two_peers_hear_counts_once(late, at_once):
    times, values = 980 + np.arange(200) / 10, 20 + np.arange(200) // 50 / 10
    places = np.column_stack([0.25 * np.arange(200), np.full(200, 9.5)])
    hawk, kite, ground = (Member(name) for name in ("hawk", "kite", "ground"))
    first = hawk.measure(places, times, values, source="rover")
    second = kite.measure(places + late, times + late, values, source="rover")
    for batches in [first + second] if at_once else [first, second]:
        ground.hear(*batches)
        ground.hear()
    assert ground.count == 200


def test_a_robot_that_two_peers_hear_counts_once_within_one_block():
    ground = Member("ground")
    ground.hear(*(batch(sender=f"/{name}/estimator", sources=["rover"]) for name in "ab"))
    assert (ground.count, ground.status()["samples_rejected.duplicate"]) == (3, 3)


def test_a_peer_in_another_unit_is_named():
    ground, places, times = Member("ground"), np.outer(np.arange(20), [1, 1]), [1000] * 20
    for name, scale in ("hawk", 1), ("kite", 100):
        values = scale * (20 + np.arange(20) / 100)
        ground.hear(*Member(name, gate={"deviations": 0}).measure(places, times, values))
    assert "it reads about 2010 where 'hawk' reads 20.09" in ground.status("peer kite")["warning"]
