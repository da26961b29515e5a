"""With the paper's settings, the filter is the paper's Algorithm 2."""

import numpy as np
import pytest

from support.printed_algorithm import PrintedAlgorithm
from support.samples import (
    SPACE_KERNELS,
    TIME_KERNELS,
    assert_same_map,
    estimator_of,
    feed,
    model_of,
    scattered,
)

AS_PRINTED = {"eviction": "oldest", "novelty": 0, "reconstruction": "virtual_measurements"}


@pytest.mark.parametrize("time", TIME_KERNELS)
@pytest.mark.parametrize("space", SPACE_KERNELS)
def test_equal_after_every_sample(space, time):
    model = model_of(space, time)
    positions, times, values = scattered(50, width=10.0, duration=10.0)
    # Some places are visited again, both while they are stored and after they have gone.
    positions[[5, 20, 21, 33, 40]] = positions[[2, 14, 3, 30, 30]]
    estimator, printed = (
        estimator_of(model, max_locations=8, **AS_PRINTED),
        PrintedAlgorithm(model, 8),
    )
    points = scattered(30, seed=1, width=10.0)[0]
    for row in range(50):
        for contender in (estimator, printed):
            contender.update(positions[[row]], times[[row]], values[[row]])
        np.testing.assert_array_equal(estimator.locations, printed.locations)
        assert_same_map(estimator, printed, points)


@pytest.mark.parametrize(("time", "agree"), [("exponential", True), ("matern32", False)])
def test_the_two_reconstructions_agree_only_for_one_state_per_location(time, agree):
    columns = scattered(60)
    exact, virtual = (
        feed(estimator_of(model_of(time=time), reconstruction=name), columns, 1).predict(columns[0])
        for name in ("exact", "virtual_measurements")
    )
    assert np.allclose(exact, virtual, rtol=0, atol=1e-6) == agree
