"""The balance on made-up plumes of known rate."""

from dataclasses import replace

import numpy as np
import pytest

from kfgp_ros.core import ConstantTime, Matern32Space, Model
from kfgp_ros.core.flux.air import Wind, grams_per_cubic_metre
from kfgp_ros.core.flux.background import background
from kfgp_ros.core.flux.balance import Balance
from kfgp_ros.core.flux.crossing import Crossing
from kfgp_ros.core.samples import Samples
from support.plumes import GRAMS_PER_PPM, release

ROUGHLY = Model(Matern32Space([12, 4]), ConstantTime(), noise_variance=4e-4)


def balanced(flown, model=ROUGHLY, **errors):
    """Most tests spare themselves the learning, on which the rate hardly depends."""
    crossing = Crossing.of(flown.samples, Wind(*flown.wind, **errors))
    return Balance.of(crossing, GRAMS_PER_PPM, model)


@pytest.mark.parametrize("shape", ["curtain", "upright", "box", "helix"])
def test_a_steady_plumes_rate_is_found(shape):
    flown = release(0, shape, unsteady=0)
    balance = balanced(flown)
    assert balance.rate.median == pytest.approx(flown.rate, rel=0.1)
    assert balance.rate.holds(flown.rate)
    assert balance.rate.high < 2 * balance.rate.low
    assert balance.rate_as_flown.median < balance.rate.median
    assert not balance.open_edges


@pytest.mark.parametrize("shape", ["curtain", "upright", "circle", "box", "helix"])
def test_the_surface_is_found_without_the_way_from_the_pad(shape):
    for seed in range(10):
        flown = release(seed, shape)
        crossing = Crossing.of(flown.samples, Wind(*flown.wind))
        assert crossing.surface.is_closed == (shape not in ("curtain", "upright"))
        assert crossing.legs.axis == (shape == "upright")
        is_kept = np.isin(flown.samples.times, crossing.samples.times)
        assert is_kept[flown.legs >= 0].mean() > 0.95
        assert not is_kept[0]


def test_the_interval_grows_with_the_flicker_and_with_doubt_of_the_wind():
    steady, sure = release(0, unsteady=0), {"speed_error": 0, "direction_error": 0}
    balances = balanced(steady, **sure), balanced(release(0, unsteady=2), **sure)
    calm, gusty, unsure = (
        np.log(each.rate.high / each.rate.low)
        for each in (*balances, balanced(steady, speed_error=0.3))
    )
    assert gusty > 1.5 * calm
    assert unsure == pytest.approx(np.hypot(calm, 3.29 * 0.3), rel=0.15)


@pytest.mark.parametrize(("seed", "shape"), [(1, "curtain"), (2, "curtain"), (3, "circle")])
def test_clean_air_holds_zero(seed, shape):
    balance = balanced(release(seed, shape, rate=0))
    assert balance.rate.holds(0)
    assert balance.rate_as_flown.holds(0)
    assert balance.rate.high < 0.2 * release(seed, shape).rate
    assert not balance.open_edges


def test_a_neighbours_plume_that_blows_through_a_closed_path_counts_for_nothing():
    clean = release(0, "circle", unsteady=0, rate=0)
    (east, north), (x, y, z) = Wind(*clean.wind).velocity, clean.samples.positions.T
    across = (y * east - x * north) / clean.wind[0]
    plume = 3 * np.exp(-(((across - 20) / 12) ** 2) / 2 - ((z - 7) / 3) ** 2 / 2)
    passing = 3 * 2 * np.pi * 12 * 3 * clean.wind[0] * GRAMS_PER_PPM
    samples = replace(clean.samples, values=clean.samples.values + plume)
    rate = balanced(replace(clean, samples=samples)).rate
    assert rate.holds(0)
    assert abs(rate.median) < 0.1 * passing


@pytest.mark.parametrize(
    ("change", "edge"),
    [({"top": 1.2}, "top"), ({"aside": 0.9}, "right side"), ({"aside": -0.9}, "left side")],
)
def test_it_says_where_the_plume_runs_off(change, edge):
    """Looking into the wind, the plume's own left is on the right."""
    assert balanced(release(0, unsteady=0, lag=(0, 0), **change)).open_edges == (edge,)


def test_a_slow_sensor_is_undone():
    flown = release(0, unsteady=0, lag=(8, 0))
    model = Crossing.of(flown.samples, Wind(*flown.wind)).learned()
    balance, instant = balanced(flown, model), balanced(release(0, unsteady=0, lag=(0, 0)))
    assert model.response_time + model.delay == pytest.approx(8, abs=1)
    assert balance.rate.median == pytest.approx(flown.rate, rel=0.1)
    assert balance.plume.field.mean.max() == pytest.approx(instant.plume.field.mean.max(), rel=0.15)
    assert not balance.open_edges


def test_minutes_of_exhaust_on_a_pad_under_the_curtain_change_nothing():
    flown, random = release(0, unsteady=0), np.random.default_rng(0)
    aloft = flown.samples[np.flatnonzero(flown.legs == 0)[0] :]
    pad = random.normal(aloft.positions[0] * [1, 1, 0], [0.3, 0.3, 0.1], (600, 3))
    waiting = Samples.of(pad, np.arange(-600, 0), random.uniform(2, 9, 600))
    with_pad, without = (
        Crossing.of(samples, Wind(*flown.wind))
        for samples in (Samples.joined([waiting, aloft]), aloft)
    )
    assert with_pad.samples.times.min() > 0
    assert with_pad.legs.heights == pytest.approx(without.legs.heights, abs=0.1)


def test_dropouts_are_left_out():
    flown = release(0, unsteady=0)
    values = np.where(np.arange(len(flown.samples)) % 100 == 50, 0, flown.samples.values)
    crossing = Crossing.of(replace(flown.samples, values=values), Wind(*flown.wind))
    assert crossing.samples.values.min() > -0.1
    assert crossing.background == pytest.approx(2, abs=0.03)


def test_two_fast_sensors_with_their_own_offsets_give_one_rate():
    flown = release(0, unsteady=0)
    times, slow = np.arange(0, flown.samples.times[-1], 0.05), flown.samples
    *axes, values = (
        np.interp(times, slow.times, each) for each in (*slow.positions.T, slow.values)
    )
    is_second = times > times[-1] / 2
    fast = Samples.of(np.column_stack(axes), times, values + 5 * is_second, sources=is_second * 1)
    assert balanced(replace(flown, samples=fast)).rate.median == pytest.approx(flown.rate, rel=0.1)


@pytest.mark.parametrize("width", [4, 8])
def test_the_background_follows_a_drift_under_a_plume_and_past_a_dropout(width):
    times, random = np.arange(600.0), np.random.default_rng(0)
    level, plume = 2 + times / 5000, 3 * np.exp(-(((times % 60 - 30) / width) ** 2))
    readings = random.normal(level + plume, 0.01)
    readings[123] = 0
    found, error = background(times, readings)
    assert np.abs(found - level).max() < 0.003
    assert 0 < error < 0.003


def test_a_wind_is_averaged_as_a_vector_and_its_wandering_counts():
    wind = Wind.averaged(np.full(60, 4.0), np.repeat([340.0, 20.0], 30))
    assert wind.velocity == pytest.approx([0, -4 * np.cos(np.radians(20))])
    assert wind.direction_error > 1.5 * Wind(4, 0).direction_error


def test_densities_are_the_textbooks():
    assert grams_per_cubic_metre("CH₄", "ppm", 101_325, 273.15) == pytest.approx(716e-6, rel=2e-3)
    assert grams_per_cubic_metre("co2", "ppb", 101_325, 298.15) == pytest.approx(1.8e-6, rel=2e-3)
