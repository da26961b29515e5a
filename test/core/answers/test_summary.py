import numpy as np
import pytest

from kfgp_ros.core import ConstantTime, FieldEstimator, Grid, Matern52Space, Model
from kfgp_ros.core.answers.interval import Interval
from support.dense_gp import DenseGP
from support.flights import MODEL

GRID = Grid([0, 0], [100, 60], 2)
HILLS = [((25, 30), 10), ((50, 30), 7), ((85, 15), 4)]  # the first two meet above a level of 1


def hills(points):
    return sum(top * np.exp(-((points - at) ** 2).sum(axis=1) / (2 * 7**2)) for at, top in HILLS)


@pytest.fixture(scope="module")
def surveyed():
    points = Grid([0, 0], [100, 60], 5).points
    estimator = FieldEstimator(Model(Matern52Space([16, 16]), ConstantTime(), variance=9))
    noise = 0.1 * np.random.default_rng(0).standard_normal(len(points))
    estimator.update(points, np.zeros(len(points)), hills(points) + noise)
    return estimator


def test_the_figures_hold_a_known_field(surveyed):
    summary, truth = surveyed.summary(GRID, 1.0), hills(GRID.points)
    assert summary.dimension == 2
    assert summary.size.median == pytest.approx(4 * (truth > 1).sum(), rel=0.03)
    assert summary.total.holds(4 * truth.sum())
    assert summary.total.high - summary.total.low < 0.05 * summary.total.median
    assert len(summary.peaks) == 3
    for peak, (place, height) in zip(summary.peaks, HILLS, strict=True):
        assert peak.place.holds(np.array(place))
        assert (peak.place.high - peak.place.low < 7).all()
        assert peak.height.median == pytest.approx(height, abs=0.3)
        assert peak.probability == 1


def test_only_peaks_above_the_threshold_are_listed(surveyed):
    assert len(surveyed.summary(GRID, 5).peaks) == 2
    nothing = surveyed.summary(GRID, 50)
    assert (nothing.peaks, nothing.size) == ((), Interval(0, 0, 0))


def test_a_slice_has_a_length(surveyed):
    summary = surveyed.summary(Grid([0, 30], [100, 0], 0.5), 8.0)
    assert summary.dimension == 1
    assert summary.size.median == pytest.approx(2 * 7 * (2 * np.log(10 / 8)) ** 0.5, abs=1)
    assert summary.peaks[0].place.low[1] == summary.peaks[0].place.high[1] == 30


def test_intervals_hold_nine_in_ten_truths():
    random, grid, held = np.random.default_rng(0), Grid([0, 0], [100, 60], 6), []
    for _ in range(100):
        places = np.vstack([random.uniform(0, [100, 60], (15, 2)), grid.points])
        times = np.minimum(np.arange(len(places)), 15.0)
        prior = DenseGP(MODEL).covariance(places, times, places, times)
        field = 20 + np.linalg.cholesky(prior) @ random.standard_normal(len(places))
        estimator = FieldEstimator.from_parameters({"model": MODEL})
        estimator.update(places[:15], times[:15], random.normal(field[:15], 0.2))
        summary, truth = estimator.summary(grid, 20.5, 15.0), field[15:]
        size, total = 36 * (truth > 20.5).sum(), 36 * truth.sum()
        held.append([summary.size.holds(size), summary.total.holds(total)])
    assert np.mean(held, axis=0) == pytest.approx([0.9, 0.9], abs=0.07)


@pytest.mark.parametrize(
    ("grid", "threshold", "cause"),
    [(GRID, np.nan, "threshold is nan"), (GRID, "1", "threshold is '1'"), ([[0, 0]], 1, "a Grid")],
)
def test_bad_requests_are_refused(surveyed, grid, threshold, cause):
    with pytest.raises(ValueError, match=cause):
        surveyed.summary(grid, threshold)


@pytest.mark.parametrize(
    ("figures", "text"),
    [
        ((10123.4, 12345.6, 15012.3), "12,300 m (10,100 to 15,000)"),
        ((-0.00001, 0.0123, 0.0251), "0.012 m (0.000 to 0.025)"),
        ((0.0, 0.0, 0.0), "0 m (0 to 0)"),
    ],
)
def test_an_interval_is_told_with_the_digits_that_it_warrants(figures, text):
    assert Interval(*figures).described("m") == text
