"""The formats that hold a map, read back."""

import numpy as np
import pytest
import rasterio
import xarray
from cf_units import Unit
from PIL import Image
from rasterio.warp import transform
from scipy.io import netcdf_file

from support.commands import kfgp
from support.dense_gp import DenseGP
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


def test_a_gaussian_maps_columns_and_arrays_are_as_released(make):
    assert make("map.csv").read_text().splitlines()[0] == "x,y,mean,variance,lat,lon"
    released = {"x", "y", "time", "quantity", "unit", "mean", "variance", "lat", "lon", "datum"}
    assert set(np.load(make("map.npz"))) == released
    with xarray.open_dataset(make("map.nc")) as file:
        assert set(file.data_vars) == {"mean", "variance", "crs"}


def test_with_a_warp_every_format_carries_the_quantiles(make):
    positions, times, latent, sources = flown(start=1.7e9)
    warp = {"latent": [0.0, 1.0], "values": [5.0, 8.0]}  # straight, so that the answer is known
    settings = {
        "samples": (positions, times, 5 + 3 * latent, sources),
        "model": MODEL | {"warp": warp, "noise_variance": 9 * MODEL["noise_variance"]},
        "grid": GRID | {"quantiles": [0.1, 0.5]},
        "memory": {"novelty": 0.0},
    }
    path = make("map.csv", **settings)
    assert path.read_text().splitlines()[0] == "x,y,mean,variance,lat,lon,q0.1,q0.5"
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    mean, variance = DenseGP(MODEL).fit(positions, times, latent).predict(table[:, :2], times[-1])
    expected = 5 + 3 * (mean + np.outer([-1.281552, 0], np.sqrt(variance))).reshape(2, 3, 5)
    np.testing.assert_allclose(table[:, -2:].T.reshape(2, 3, 5), expected, atol=0.02)
    arrays = np.load(make("map.npz", **settings))
    np.testing.assert_allclose(arrays["quantiles"], expected, atol=0.02)
    with xarray.open_dataset(make("map.nc", **settings)) as file:
        assert arrays["level"].tolist() == file["level"].values.tolist() == [0.1, 0.5]
        np.testing.assert_allclose(file["quantiles"].sel(level=0.1), expected[0], atol=0.02)
    with rasterio.open(make("map.tif", **settings)) as file:
        assert file.descriptions[2:] == ("quantile 0.1", "quantile 0.5")
        np.testing.assert_allclose(file.read()[2:, ::-1], expected, atol=0.02)
    assert Image.open(make("map.png", **settings)).height == 910  # two rows of panels


@pytest.mark.parametrize("at_points", [False, True])
def test_xarray_opens_a_netcdf_with_its_title_history_and_times(make, tmp_path, at_points):
    (tmp_path / "at.csv").write_text("x,y\n1,2\n3,4\n5,6\n")
    flags = ["--at", tmp_path / "at.csv"] * at_points
    with xarray.open_dataset(make("map.nc", "--when", "flight", *flags, unit="C")) as file:
        assert file.title.endswith(
            "温度 over the whole flight, 2023-11-14 22:13:20 to 22:13:50 UTC"
        )
        assert file.history.endswith("Z kfgp map log.csv --params params.yaml --when flight")
        assert (file["time_bounds"][..., 0] == np.datetime64("2023-11-14T22:13:20")).all()
        assert Unit(file["mean"].units).convert(20, "K") == pytest.approx(293.15)
        assert Unit(file["variance"].units).convert(4, "K2") == pytest.approx(4)


def test_a_unit_that_cf_cannot_express_stays_as_text(make):
    with xarray.open_dataset(make("map.nc", unit="NTU")) as file:
        assert "units" not in file["mean"].attrs | file["variance"].attrs
        assert file["mean"].original_units == "NTU"


@pytest.mark.parametrize("datum", [[47.3, 5.0], [-77.8, 166.7], [0.0, 179.999]])
def test_gdal_places_every_cell_of_a_geotiff_far_from_the_datum(make, datum):
    positions, *rest = flown()
    corner = [40_000.0, -25_000.0]
    settings = {"samples": (positions + corner, *rest), "grid": GRID | {"origin": corner}}
    arrays = np.load(make("map.npz", datum=datum, **settings))
    with rasterio.open(make("map.tif", datum=datum, **settings)) as file:
        assert file.descriptions[:3] == ("mean", "standard deviation", "quantile 0.025")
        x, y = transform("EPSG:4326", file.crs, arrays["lon"].ravel(), arrays["lat"].ravel())
        mean, deviation, low, *_ = np.array(list(file.sample(zip(x, y, strict=True)))).T
        columns, rows = np.reshape(~file.transform, (3, 3))[:2] @ [x, y, np.ones(len(x))]
    np.testing.assert_allclose(np.array([columns, rows]) % 1, 0.5, atol=0.01)
    np.testing.assert_array_equal(mean, arrays["mean"].ravel())
    np.testing.assert_allclose(deviation**2, arrays["variance"].ravel())
    np.testing.assert_allclose(low, mean - 1.959964 * deviation, atol=1e-5)


def test_a_volume_has_a_geotiffs_bands_for_each_height(make):
    model = MODEL | {"space": {"kernel": "matern52", "length_scale": [30.0] * 3}}
    grid = GRID | {"origin": [0.0] * 3, "size": [100.0, 60.0, 40.0]}
    settings = {"samples": flown(20, model), "model": model, "grid": grid}
    with rasterio.open(make("map.tif", **settings)) as file:
        upper = file.read(file.descriptions.index("mean, z = 30 m") + 1)
    np.testing.assert_array_equal(upper[::-1], np.load(make("map.npz", **settings))["mean"][1])
