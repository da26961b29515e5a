"""What is particular to time kernels that are not stationary."""

from dataclasses import dataclass

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, Model, StateSpaceTime, WienerTime
from support.kernel_cases import POINTS, SPACE, IntegratedWiener, scattered_samples


@dataclass(frozen=True)
class Given(StateSpaceTime):
    matrices: tuple = ([[0.0]], [1.0], [1.0])
    initial: object = 0.0
    start: float = 0.0

    @property
    def initial_covariance(self):
        return self.initial

    def system(self, time):
        return self.matrices


class PlainWalk(StateSpaceTime):
    """Not a dataclass."""

    initial_covariance = 0.0

    def system(self, time):
        return [[0.0]], [1.0], [1.0]


def test_wiener_process_by_integration_equals_its_closed_form_at_epoch_times():
    positions, times, values = scattered_samples(20)
    two_noises = ([[0.0]], [[0.3, 0.4]], [1.0])
    found = []
    for kernel in (WienerTime(4.0, start=1.7e9), Given(two_noises, start=1.7e9)):
        estimator = FieldEstimator(Model(SPACE, kernel))
        estimator.update(positions, 1.7e9 + times, values)
        found.append(estimator.predict(POINTS, 1.7e9 + 10))
    np.testing.assert_allclose(*found, atol=1e-8)


def test_wiener_field_is_known_at_its_start_and_spreads_from_there():
    estimator = FieldEstimator(Model(SPACE, WienerTime(4.0, start=10.0), mean=1.0, variance=2.0))
    estimator.update(POINTS, 10.0, np.full(len(POINTS), 1.1))
    for time, variance in ((10.0, 0.0), (16.0, 3.0)):
        found = estimator.predict(POINTS, time)
        np.testing.assert_allclose(np.transpose(found), [[1.0, variance]] * len(POINTS), atol=1e-9)


def test_long_run_stays_exact_after_old_results_are_forgotten(monkeypatch):
    monkeypatch.setattr("kfgp_ros.core.model.kernels.varying._MAX_REMEMBERED", 32)
    kernel, times = IntegratedWiener(start=0.0), np.linspace(0.01, 3, 110)
    for part in np.split(times, 22):
        np.testing.assert_allclose(kernel.variance(part), 0.01 * part**3 / 3, atol=1e-10)
    np.testing.assert_allclose(kernel.variance(times[:3]), 0.01 * times[:3] ** 3 / 3, atol=1e-12)


@pytest.mark.parametrize("kernel", [WienerTime(1.0, start=5.0), Given(start=5.0)])
def test_sample_before_the_start_is_refused_and_nothing_changes(kernel):
    estimator = FieldEstimator(Model(SPACE, kernel))
    estimator.update(POINTS[:1], 6.0, [1.0])
    before = estimator.predict(POINTS)
    with pytest.raises(ValueError, match=r"time 4\.0 is before the time kernel's start, 5\.0"):
        estimator.update(POINTS[:2], [7.0, 4.0], [1.0, 1.0])
    np.testing.assert_array_equal(estimator.predict(POINTS), before)


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (Given((np.eye(2), [1.0], [1.0])), r"Given.system returns shapes \(2, 2\)"),
        (Given(([[np.nan]], [1.0], [1.0])), "Given.system is not finite"),
        (Given(([[1e3]], [1.0], [1.0])), "Given cannot be integrated from time 0.0 to 3.0"),
        (Given(initial=-1.0), "Given.initial_covariance must be"),
        (Given(initial=np.nan), "Given.initial_covariance must be"),
        (Given(initial=[1.0, 1.0]), "Given.initial_covariance must be"),
        (Given(initial=[[1.0, 0.5], [0.0, 1.0]]), "Given.initial_covariance must be"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_model_is_refused_by_name(kernel, message):
    with pytest.raises(ValueError, match=message):
        FieldEstimator(Model(SPACE, kernel)).update(POINTS[:1], 3.0, [1.0])


def test_kernel_that_is_no_dataclass_resumes_when_the_model_is_given(tmp_path):
    estimator = FieldEstimator(Model(SPACE, PlainWalk()))
    estimator.update(*scattered_samples(10))
    estimator.save(tmp_path / "state.npz")
    with pytest.raises(ValueError, match=r"PlainWalk.* pass `model`"):
        FieldEstimator.load(tmp_path / "state.npz")
    resumed = FieldEstimator.load(tmp_path / "state.npz", Model(SPACE, PlainWalk()))
    np.testing.assert_allclose(resumed.predict(POINTS), estimator.predict(POINTS), atol=1e-9)
