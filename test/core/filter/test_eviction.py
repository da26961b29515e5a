import numpy as np
import pytest

from kfgp_ros.core import EvictionPolicy, FieldEstimator, Memory
from kfgp_ros.core.filter.losses import cheapest_losses
from support.dense_gp import DenseGP, space_kernel
from support.samples import assert_same_map, estimator_of, feed, model_of, scattered

POLICIES = ["least_informative", "oldest", "farthest"]
LINE = model_of(dimension=1)


class Leftmost(EvictionPolicy):
    def select(self, stored, count):
        return np.argsort(stored.positions[:, 0])[:count]


class Fixed(EvictionPolicy):
    def __init__(self, choice):
        self.choice = choice

    def select(self, stored, count):
        return self.choice


def kept(estimator):
    return sorted(estimator.locations[:, 0].tolist())


@pytest.mark.parametrize("block", [1, 17, 700])
@pytest.mark.parametrize("policy", POLICIES)
def test_the_cap_holds_whenever_update_returns(policy, block):
    estimator = estimator_of(model_of(), max_locations=12, eviction=policy)
    columns = scattered(100 if block == 1 else 700)
    for start in range(0, len(columns[0]), block):
        estimator.update(*(column[start : start + block] for column in columns))
        assert len(estimator.locations) <= 12
    assert len(estimator.locations) == 12


@pytest.mark.parametrize("policy", POLICIES)
def test_a_lower_cap_leaves_the_posterior_at_the_kept_locations_exact(policy):
    model, columns = model_of(wind=[0.1, 0.0]), scattered(60)
    estimator = feed(estimator_of(model, novelty=0, eviction=policy), columns, 20)
    estimator.set_memory(Memory(15, estimator.memory.eviction))
    assert len(estimator.locations) == 15
    assert_same_map(estimator, DenseGP(model).fit(*columns), estimator.locations, estimator.time)


def test_oldest_forgets_the_least_recently_visited():
    estimator = estimator_of(LINE, max_locations=3, eviction="oldest")
    feed(estimator, (np.array([0.0, 10, 20, 0, 30]), np.arange(5.0), np.full(5, 4.0)), 1)
    assert kept(estimator) == [0, 20, 30]


def test_farthest_keeps_what_is_near_any_robot():
    estimator = estimator_of(LINE, max_locations=4, eviction="farthest")
    places = [10, 50, 90, 55, 5, 95]
    estimator.update(places, np.arange(6.0), np.full(6, 4.0), sources=list("aabbab"))
    assert kept(estimator) == [5, 10, 90, 95]


def test_least_informative_forgets_what_the_prior_says_anyway():
    estimator = estimator_of(LINE, max_locations=3)
    estimator.update([0, 10, 20, 30], [0, 0.1, 0.2, 0.3], [5.0, 3.0, 1.0, 5.0])
    assert kept(estimator) == [0, 20, 30]


def test_least_informative_keeps_certainty_where_samples_are_falling():
    estimator = estimator_of(LINE, max_locations=2)
    estimator.update([0, 10, 20], [0, 0.1, 0.2], [4.0, 3.5, 3.0])
    assert kept(estimator) == [0, 20]


def test_least_informative_makes_room_for_the_next_samples():
    estimator = estimator_of(model_of(), max_locations=100, novelty=0)
    feed(estimator, scattered(101), 100)
    assert len(estimator.locations) == 96


def test_of_two_near_twins_one_stays():
    estimator = estimator_of(LINE, max_locations=2, novelty=0)
    estimator.update([0, 0.01, 10, 20], np.zeros(4), [7.0, 7.0, 3.5, 5.0])
    assert np.round(kept(estimator)).tolist() == [0, 20]


@pytest.mark.parametrize("seed", range(5))
def test_the_downdated_losses_pick_as_a_search_by_trial_does(seed):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 4, (25, 2))
    prior = space_kernel("matern52", [1, 1])(places, places)
    gain = prior @ np.linalg.inv(prior + 0.1 * np.eye(25))
    mean, explained, weights = gain @ random.normal(size=25), gain @ prior, random.uniform(0, 2, 25)

    def loss(j, stored):
        others = [i for i in stored if i != j]
        residual = np.eye(25)[j]
        residual[others] = -np.linalg.solve(prior[np.ix_(others, others)], prior[others, j])
        return (residual @ mean) ** 2 + weights[j] * residual @ explained @ residual

    stored = list(range(25))
    for picked in cheapest_losses(np.linalg.cholesky(prior), mean, explained, weights, 20):
        assert picked == min(stored, key=lambda j: loss(j, stored))
        stored.remove(picked)


def test_novelty_admits_only_what_adds_enough_and_the_rest_still_counts():
    # At 0.1 and 2 length scales, a place adds 1.6 % and 98 % of the prior variance.
    model, columns = LINE, (np.array([[0.0], [0.1], [2.0]]), np.arange(3.0), np.array([4, 6.0, 2]))
    estimator = feed(estimator_of(model, novelty=0.05), columns, 1)
    assert kept(estimator) == [0, 2]
    assert kept(feed(estimator_of(model, novelty=0.01), columns, 1)) == [0, 0.1, 2]
    two = [column[:2] for column in columns]
    both = feed(estimator_of(model, novelty=0.05), two, 1)
    assert_same_map(both, DenseGP(model).fit(*two), both.locations, 1.0)


def test_a_users_own_policy_by_name():
    estimator = estimator_of(LINE, max_locations=2, eviction=f"{__name__}:Leftmost")
    estimator.update([30, 0, 20, 10], np.arange(4.0), np.full(4, 4.0))
    assert kept(estimator) == [20, 30]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("no_such_module:Policy", "No module named"),
        (f"{__name__}:Missing", "has no attribute"),
        ("os:getcwd", "not a subclass"),
        (f"{__name__}:Fixed", "missing 1 required"),
    ],
)
def test_a_name_that_is_no_policy_is_refused(name, cause):
    with pytest.raises(ValueError, match=f"memory.eviction is '{name}'.*{cause}"):
        estimator_of(LINE, eviction=name)


@pytest.mark.parametrize("choice", [[], [0], [1, 1], [0, 4], [-1, 0], [0.0, 1.0], None])
def test_a_policy_that_would_break_the_cap_is_refused_and_nothing_changes(choice):
    estimator = FieldEstimator(estimator_of(LINE).model, Memory(2, Fixed(choice)))
    with pytest.raises(ValueError, match=r"Fixed\.select must return at least 2 distinct indices"):
        estimator.update([30, 0, 20, 10], np.arange(4.0), np.full(4, 4.0))
    assert estimator.time is None


def test_a_policy_may_forget_everything():
    estimator = FieldEstimator(estimator_of(LINE).model, Memory(2, Fixed([0, 1, 2])))
    estimator.update([0, 10, 20], np.arange(3.0), np.full(3, 4.0))
    assert estimator.predict([0.0]) == ([3.0], [2.0])
    estimator.update([0], [3], [4])
    assert kept(estimator) == [0]
