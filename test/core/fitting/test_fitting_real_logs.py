"""Fitted models are honest on real logs. The kernels are given, which saves most of the time."""

from kfgp_ros.core.fitting import Readings, fit, held_out_scores
from kfgp_ros.logs.tables import read_tables
from kfgp_ros.parameters import Parameters

KERNELS = ("model.space.kernel", "model.time.kernel")
JANUARY_1996 = 101 * 12


def fit_with(kernel, log, **options):
    given = Parameters({**dict.fromkeys(KERNELS, kernel), "memory.max_locations": 300})
    return fit(Readings.of(*log.columns), given, keep=KERNELS, jobs=1, **options)


def test_dijon_with_bias_beats_a_plain_mean_on_a_held_out_walker(shared_data):
    scores = fit_with(
        "matern52", read_tables(shared_data / "dijon" / "log.csv.gz"), bias=True
    ).scores
    assert scores.mean_squared_z < 2
    assert scores.rmse < 0.96 * scores.plain_rmse


def test_colorado_fitted_before_1996_holds_at_held_out_stations_after(shared_data):
    log = read_tables(shared_data / "colorado" / "log.csv.gz")
    fitted = fit_with("exponential", log.only(log.times < JANUARY_1996)).parameters
    later = Readings.of(*log.only(log.times >= JANUARY_1996).columns)
    scores = held_out_scores(later, fitted, jobs=1)
    assert scores.mean_squared_z < 2
    assert scores.rmse < 0.8 * scores.plain_rmse
