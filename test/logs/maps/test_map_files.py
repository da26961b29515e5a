"""The formats that hold a map, read back."""

import numpy as np
import pytest
from PIL import Image
from scipy.io import netcdf_file

from support.commands import kfgp
from support.flights import MODEL, flown, write_parameter_file, write_table

GRID = {"origin": [0.0, 0.0], "size": [100.0, 60.0], "resolution": 20.0}
LABELS = {"quantity": r"$\nonsense{$ <b>温度", "unit": "°C"}


@pytest.fixture
def make(tmp_path):
    def make(name, *flags, samples=None, **parameters):
        log = write_table(tmp_path, *(samples or flown(start=1.7e9)))
        settings = {"model": MODEL, "grid": GRID, "datum": [47.3, 5.0], **LABELS, **parameters}
        file = write_parameter_file(tmp_path, **settings)
        kfgp("map", log, "--params", file, "--output", tmp_path / name, *flags)
        return tmp_path / name

    return make


def test_npz_holds_the_csvs_numbers_as_layers(make):
    table = np.genfromtxt(make("map.csv"), delimiter=",", names=True)
    arrays = np.load(make("map.NPZ"), allow_pickle=False)
    for name in ("mean", "variance", "lat", "lon"):
        np.testing.assert_allclose(arrays[name], table[name].reshape(3, 5), rtol=1e-11)
    assert (arrays["x"].tolist(), arrays["y"].tolist()) == ([10, 30, 50, 70, 90], [10, 30, 50])
    assert (arrays["time"], arrays["quantity"]) == (1.7e9 + 29.5, LABELS["quantity"])


def test_netcdf_follows_the_cf_conventions(make):
    arrays = np.load(make("map.npz"))
    with netcdf_file(make("map.nc"), mmap=False) as file:
        assert file.Conventions == b"CF-1.8"
        for name in ("x", "y", "time", "mean", "variance", "lat", "lon"):
            np.testing.assert_array_equal(file.variables[name].data, arrays[name])
        mean = file.variables["mean"]
        assert (mean.dimensions, mean.units) == (("y", "x"), b"degC")
        assert mean.long_name.decode() == LABELS["quantity"]
        assert mean.coordinates == b"time lat lon"
        assert file.variables["time"].units.startswith(b"seconds since 1970-01-01")
        assert file.variables[mean.grid_mapping.decode()].latitude_of_projection_origin == 47.3


def test_netcdf_of_points_has_one_time_for_each(make, tmp_path):
    (tmp_path / "at.csv").write_text("x,y\n1,2\n3,4\n")
    with netcdf_file(make("map.nc", "--at", tmp_path / "at.csv"), mmap=False) as file:
        assert file.featureType == b"point"
        assert file.variables["time"].data.tolist() == [1.7e9 + 29.5] * 2
        assert file.variables["y"].data.tolist() == [2, 4]


def test_a_picture_has_north_up_and_east_right(make):
    corners = np.array([[90.0, 50], [10, 10], [90, 10], [10, 50]])
    samples = (corners, np.arange(4.0), [26, 18, 18, 18], ["red"] * 4)
    pixels = np.asarray(Image.open(make("map.png", samples=samples)), dtype=int)
    height, width, _ = pixels.shape

    def middle_of(colour):
        rows, columns = np.nonzero(np.abs(pixels[:, : width // 2] - colour).sum(axis=2) < 6)
        return np.median(columns) / width, np.median(rows) / height

    across, down = middle_of([253, 231, 36])  # the top of the colour scale
    assert across > 0.25
    assert down < 0.5


@pytest.mark.parametrize("scales", [[30.0], [30.0, 30.0, 30.0]])
def test_lines_and_volumes_are_drawn_too(make, scales):
    model = MODEL | {"space": {"kernel": "matern52", "length_scale": scales}}
    path = make("map.png", samples=flown(20, model), model=model, grid={})
    assert len(Image.open(path).getcolors(10**6)) > 200


def test_an_animation_shows_the_map_grow(make, monkeypatch):
    monkeypatch.setattr("kfgp_ros.cli.map_command._FRAMES", 3)
    with Image.open(make("map.gif")) as animation:
        unknown = []
        for frame in range(animation.n_frames):
            animation.seek(frame)
            unknown.append((np.asarray(animation.convert("L")) < 40).mean())
    assert len(unknown) == 3
    assert unknown[0] > 2 * unknown[-1]
