"""What `kfgp map` leaves out, doubts and veils."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from kfgp_ros.core import ConstantTime, FieldEstimator, Grid, Matern32Space, Model
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.plotting.panels import Planes
from support import lanes
from support.bags import Bag
from support.commands import kfgp
from support.flights import write_parameter_file, write_table
from support.pads import SORTIE, flown


def mapped(folder, samples, scales, **model):
    log = write_table(folder, samples.positions, samples.times, samples.values, samples.sources)
    model = {"space": {"length_scale": scales}, "time": {"kernel": "constant"}, **model}
    params = write_parameter_file(folder, model=model, gate={"deviations": 0})
    return kfgp("map", log, "--params", params, "--output", folder / "map.npz")


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_pad_is_left_out_and_counted_whatever_axes_the_map_has(dimension, tmp_path):
    outcome = mapped(tmp_path, flown(SORTIE), [30.0] * dimension, mean=2.0)
    assert int(re.search(r"skipped (\d+) rows: on the ground", outcome.out)[1]) in range(91, 95)
    assert np.load(tmp_path / "map.npz")["mean"].max() < 4
    assert "contradicts" not in outcome.err


def test_a_bags_pad_is_left_out_of_a_flat_map(tmp_path):
    bag = Bag()
    for place, time, value, *_ in zip(*flown(SORTIE).columns, strict=True):
        bag.pose("/hawk/pose", 1000 + time, place)
        bag.reading("/hawk/measurement", 1000 + time, value)
    model = {"space": {"length_scale": [30.0, 30.0]}, "mean": 2.0}
    params = write_parameter_file(tmp_path, robots=["hawk"], model=model, gate={"deviations": 0})
    output = tmp_path / "map.npz"
    printed = kfgp("map", bag.save(tmp_path), "--params", params, "--output", output).out
    assert sum(map(int, re.findall(r"skipped (\d+) rows: on.", printed))) in range(91, 95)
    assert np.load(output)["mean"].max() < 4


def test_a_map_that_misses_its_readings_is_warned_of(tmp_path):
    survey = lanes.surveyed(lanes.hot_spots(width=0.03)).samples
    assert "the map contradicts" in mapped(tmp_path, survey, [900.0, 900.0], mean=2.0).err


def test_a_picture_has_the_readings_in_the_maps_colours_and_veils_the_unknown():
    places, values = np.array([[10.0, 10], [20, 10]]), np.array([1.0, 3])
    estimator = FieldEstimator(
        Model(Matern32Space([10, 10]), ConstantTime(), variance=4, wind=[2, 0])
    )
    estimator.update(places, [0, 1], values)
    log = Log(places, np.arange(2.0), values, np.zeros(2), np.zeros(2, int), ("a",))
    sheet, figure = Sheet(estimator.map(Grid([0, 0], [100, 50], 5)), log, [0.5]), Figure()
    Planes(figure, [sheet], [0, 1]).show(sheet)
    (mean, veil), (dots,) = figure.axes[0].images, figure.axes[0].collections
    assert sorted(dots.get_array()) == [1, 3]
    assert sorted(dots.get_offsets()[:, 0]) == [12, 20]
    assert (dots.norm, dots.cmap.name) == (mean.norm, mean.cmap.name)
    opacity = veil.get_array()[..., 3]
    assert not opacity[1:3, 1:5].any()
    assert opacity[:, 10:].min() > 0.5
