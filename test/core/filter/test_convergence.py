"""The paper's last proposition: once the location set stops changing, its past fades away."""

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator, LeastInformative, Memory, Oldest
from support.kernel_cases import POINTS, STATIONARY, model_and_reference, scattered_samples


@pytest.mark.parametrize("reconstruction", ["exact", "virtual_measurements"])
@pytest.mark.parametrize("policy", [Oldest(), LeastInformative()], ids=["oldest", "informative"])
@pytest.mark.parametrize("name", STATIONARY)
def test_estimate_converges_to_the_dense_gp_everywhere(name, policy, reconstruction):
    model, reference = model_and_reference(name)
    estimator = FieldEstimator(model, Memory(6, policy, reconstruction=reconstruction))
    steps = list(zip(*(np.split(column, 15) for column in scattered_samples(30)), strict=True))
    for step in steps:
        estimator.update(*step)
    estimator.fix_locations()
    frozen, generator, gaps = estimator.locations, np.random.default_rng(0), []

    for _ in range(4):
        found = estimator.predict(POINTS)
        reference.fit(*(np.concatenate(column) for column in zip(*steps, strict=True)))
        gaps.append(abs(np.subtract(found, reference.predict(POINTS, estimator.time))).max())
        for _ in range(25):
            time = np.full(2, estimator.time + generator.uniform(0.5, 1.5))
            steps.append((generator.choice(frozen, 2), time, generator.normal(3, 1, 2)))
            estimator.update(*steps[-1])

    # 25 s are five of the slowest kernel's length scales. The floor is the filter's jitter.
    assert gaps[0] > 0.1
    assert (np.array(gaps[1:]) < np.maximum(np.array(gaps[:-1]) / 30, 1e-7)).all()
    assert gaps[-1] < 1e-6
