import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, FilterBank, Memory, Model, WienerTime
from support.kernel_cases import (
    POINTS,
    SPACE,
    assert_equals_dense,
    model_and_reference,
    scattered_samples,
)

NAMES = ("exponential", "spectrum", "wiener", "sum")


def candidates(names=NAMES):
    return [FieldEstimator(model_and_reference(name)[0], Memory(novelty=0)) for name in names]


@pytest.mark.parametrize("jobs", [1, 2])
def test_candidates_are_ranked_by_their_dense_likelihoods_as_samples_come(jobs):
    bank, samples = FilterBank(candidates(), jobs=jobs), scattered_samples(40)
    for end in (20, 40):
        bank.update(*(column[end - 20 : end] for column in samples))
        seen = [column[:end] for column in samples]
        references = [model_and_reference(name)[1].fit(*seen) for name in NAMES]
        costs = [reference.negative_log_likelihood for reference in references]
        np.testing.assert_allclose(bank.negative_log_likelihoods, costs, atol=1e-5)
        assert bank.ranking.tolist() == np.argsort(costs).tolist()
        assert_equals_dense(bank.best, references[np.argmin(costs)])


def test_prediction_is_the_mixture_of_the_dense_posteriors():
    bank, samples = FilterBank(candidates()), scattered_samples(5)
    bank.update(*samples)
    references = [model_and_reference(name)[1].fit(*samples) for name in NAMES]
    weights = np.exp([-reference.negative_log_likelihood for reference in references])
    weights /= weights.sum()
    assert weights.max() < 0.9
    means, variances = np.swapaxes([gp.predict(POINTS, 9.0) for gp in references], 0, 1)
    mean, square = weights @ means, weights @ (variances + means**2)
    np.testing.assert_allclose(bank.probabilities, weights, atol=1e-7)
    np.testing.assert_allclose(bank.predict(POINTS, 9.0), (mean, square - mean**2), atol=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_it_finds_the_kernel_that_made_the_data(name):
    generator = np.random.default_rng(1)
    positions, times = np.tile(POINTS[:8], (40, 1)), np.repeat(np.arange(40) / 2, 8)
    prior = model_and_reference(name)[1].fit(positions, times, np.zeros(320))
    values = prior.mean + np.linalg.cholesky(prior.gram) @ generator.standard_normal(320)
    bank = FilterBank(candidates())
    bank.update(positions, times, values)
    assert bank.probabilities[NAMES.index(name)] > 0.99


def test_probabilities_survive_likelihoods_that_underflow():
    bank = FilterBank(candidates())
    bank.update(POINTS, 1.0, 1e3 * POINTS[:, 0])
    assert bank.negative_log_likelihoods.min() > 1e4
    assert bank.probabilities.sum() == pytest.approx(1)


def test_when_one_candidate_refuses_none_is_updated():
    bank = FilterBank([*candidates(), FieldEstimator(Model(SPACE, WienerTime(1.0, start=5.0)))])
    with pytest.raises(ValueError, match="before the time kernel's start"):
        bank.update(*scattered_samples(10))
    assert [estimator.sample_count for estimator in bank.estimators] == [0] * 5


def test_estimators_given_and_handed_out_are_independent_of_the_bank():
    given = candidates()
    bank = FilterBank(given)
    for outside in (given[0], bank.best, bank.estimators[1]):
        outside.update(*scattered_samples(3))
    bank.update(*scattered_samples(5))
    assert [estimator.sample_count for estimator in bank.estimators] == [5] * 4
    assert [estimator.sample_count for estimator in given] == [3, 0, 0, 0]


def test_bad_arguments_are_refused_by_name():
    used, fresh = candidates(NAMES[:2])
    used.update(*scattered_samples(1))
    for estimators, jobs, message in [
        ([], 1, "estimators is empty"),
        ([fresh, fresh.model], 1, r"estimators\[1\] is Model"),
        ([used, fresh], 1, "different numbers of samples"),
        ([fresh], 0, "jobs is 0"),
        ([fresh], 1.5, "jobs is 1.5"),
    ]:
        with pytest.raises(ValueError, match=message):
            FilterBank(estimators, jobs=jobs)
