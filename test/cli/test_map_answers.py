"""`kfgp map`'s summary, its files for a GIS as GDAL reads them, and its sections."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.core.geodesy import Datum
from support.commands import kfgp, refusal
from support.dense_gp import DenseGP
from support.flights import MODEL, flown, write_parameter_file, write_table

GRID = {"origin": [0.0, 0.0], "size": [100.0, 60.0], "resolution": 2.0}
CELLS = Grid(**GRID).points
STILL = {**MODEL, "mean": 0.0, "variance": 9.0, "time": {"kernel": "constant"}}
VOLUME = {**STILL, "space": {"kernel": "matern52", "length_scale": [20.0, 20.0, 10.0]}}


def crater(points):
    """A ring, so that its zones have a hole, which is highest in the east."""
    gaps = points - [50, 30]
    return (6 + gaps[:, 0] / 10) * np.exp(-((np.hypot(*gaps.T) - 18) ** 2) / 100)


def survey(folder, field=crater, model=STILL, places=None, **parameters):
    places = Grid([0, 0], [100, 60], 6).points if places is None else places
    log = write_table(folder, places, np.arange(len(places)), field(places), ["a"] * len(places))
    return log, "--params", write_parameter_file(folder, model=model, **parameters)


def figures(out, label):
    """Median, low and high."""
    found = re.search(rf"{label}[^:]*: (\S+) .*?\((\S+) to (\S+)\)", out)
    return [float(each.replace(",", "")) for each in found.groups()]


@pytest.mark.parametrize("when", ["last", "flight", "+50"])
def test_the_summary_of_a_still_field_is_printed_for_any_time(tmp_path, when):
    words = *survey(tmp_path, grid=GRID), "--threshold", 3, "--when", when
    out = kfgp("map", *words, "--output", tmp_path / "map.npz").out
    assert figures(out, "area above 3")[0] == pytest.approx(4 * (crater(CELLS) > 3).sum(), rel=0.05)
    assert figures(out, "total")[0] == pytest.approx(4 * crater(CELLS).sum(), rel=0.02)
    assert figures(out, "peak 1")[0] == pytest.approx(7.8, abs=0.4)
    assert "peak 2" not in out


def test_a_past_moments_total_is_the_dense_smoothers(tmp_path):
    model = {**MODEL, "wind": [1.5, -0.5]}
    samples = flown(60, model)
    words = "--params", write_parameter_file(tmp_path, model=model, grid={**GRID, "resolution": 10})
    words += "--when", 1005, "--threshold", 20, "--output", tmp_path / "map.npz"
    median, low, high = figures(kfgp("map", write_table(tmp_path, *samples), *words).out, "total")

    dense, cells = DenseGP(model).fit(*samples[:3]), Grid([0, 0], [100, 60], 10).points
    then = np.full(60, 1005.0)
    cross = dense.covariance(cells, then, dense.positions, dense.times).sum(axis=0)
    prior = dense.covariance(cells, then, cells, then).sum()
    deviation = 100 * (prior - cross @ np.linalg.solve(dense.gram, cross)) ** 0.5
    assert median == pytest.approx(100 * dense.predict(cells, 1005)[0].sum(), abs=0.3 * deviation)
    assert high - low == pytest.approx(3.29 * deviation, rel=0.2)


@pytest.mark.parametrize("name", ["zones.geojson", "zones.kml"])
def test_gdal_reads_nested_zones_and_the_peak(tmp_path, name):
    shapely, gdal = pytest.importorskip("shapely"), pytest.importorskip("pyogrio.raw")
    words = *survey(tmp_path, grid=GRID, datum=[47.0, 8.0]), "--threshold", 3
    kfgp("map", *words, "--output", tmp_path / name)
    kfgp("map", *words, "--output", tmp_path / "map.npz")
    meta, _, shapes, columns = gdal.read(tmp_path / name)
    columns = dict(zip(map(str.lower, meta["fields"]), columns, strict=True))
    assert meta["crs"] == "EPSG:4326"
    assert list(columns["name"]) == ["possibly", "probably", "surely", "peak 1"]
    *zones, peak = shapely.transform(
        shapely.from_wkb(shapes), lambda at: Datum(47, 8).to_local(at[:, 1], at[:, 0], 0)[:, :2]
    )
    with np.load(tmp_path / "map.npz") as stored:
        scores = (stored["mean"] - 3).ravel() / np.sqrt(stored["variance"]).ravel()
    for zone, least in zip(zones, (-1.645, 0, 1.645), strict=True):
        (polygon,), is_clear = zone.geoms, np.abs(scores - least) > 0.02
        assert zone.is_valid
        assert (polygon.exterior.is_ccw, len(polygon.interiors)) == (True, 1)
        assert (shapely.contains_xy(zone, *CELLS.T) == (scores > least))[is_clear].all()
    assert peak.distance(shapely.Point(68, 30)) < 3


def test_geojson_gives_areas_and_intervals_and_takes_the_parameter_files_threshold(tmp_path):
    words = survey(tmp_path, grid=GRID, datum=[-17.0, 179.9996], threshold=3.0)
    kfgp("map", *words, "--output", tmp_path / "zones.geojson")
    collection = json.loads((tmp_path / "zones.geojson").read_text())
    _, probably, _, peak = collection["features"]
    assert probably["properties"]["area"] == pytest.approx(collection["size"]["median"], rel=0.03)
    low, median, high = (peak["properties"][f"height{end}"] for end in ("_low", "", "_high"))
    assert low < median < high
    assert median == pytest.approx(7.8, abs=0.4)
    assert np.ptp(probably["geometry"]["coordinates"][0][0], axis=0).max() < 0.001


def test_a_checkpoint_has_the_librarys_summary_and_zones(tmp_path):
    estimator, zones = FieldEstimator.from_parameters({"model": STILL}), tmp_path / "zones.geojson"
    estimator.update(CELLS[::7], 0.0, crater(CELLS[::7]))
    estimator.save(tmp_path / "node.npz")
    words = "--params", write_parameter_file(tmp_path, grid=GRID, datum=[47.0, 8.0])
    kfgp("map", tmp_path / "node.npz", *words, "--threshold", 3, "--output", zones)
    expected = vars(estimator.summary(Grid(**GRID), 3).size)
    assert json.loads(zones.read_text())["size"] == pytest.approx(expected, rel=0.01)


def test_users_text_stays_text(tmp_path):
    text = '</name><b a="1">&amp;]]> µ\\'
    words = survey(tmp_path, grid=GRID, datum=[47.0, 8.0], quantity=text, unit="a\x01b")
    for name in ("zones.geojson", "zones.kml"):
        kfgp("map", *words, "--threshold", 3, "--output", tmp_path / name)
    features = json.loads((tmp_path / "zones.geojson").read_text())["features"]
    assert {each["properties"]["quantity"] for each in features} == {text}
    kml = ElementTree.parse(tmp_path / "zones.kml")
    assert {each.text for each in kml.findall(".//*[@name='quantity']") if each.text} == {text}
    assert not kml.findall(".//{*}b")


@pytest.mark.parametrize(("threshold", "count"), [(100, 0), (-100, 3)])
def test_a_threshold_beyond_all_gives_no_zone_or_the_whole_grid(tmp_path, threshold, count):
    words = *survey(tmp_path, grid=GRID, datum=[47.0, 8.0]), "--threshold", threshold
    kfgp("map", *words, "--output", tmp_path / "zones.geojson")
    found = json.loads((tmp_path / "zones.geojson").read_text())["features"]
    areas = [each["properties"]["area"] for each in found if each["properties"]["kind"] == "zone"]
    assert areas == pytest.approx([6000] * count)


def ball(points):
    return 8 * np.exp(-(((points - [70, 30, 30]) / [20, 20, 10]) ** 2).sum(axis=1))


@pytest.fixture
def volume(tmp_path):
    grid = {"origin": [0.0, 0.0, 0.0], "size": [100.0, 60.0, 40.0], "resolution": 4.0}
    places = np.random.default_rng(0).uniform(0, grid["size"], (250, 3))
    return survey(tmp_path, ball, VOLUME, places, grid=grid, datum=[47.0, 8.0])


def test_a_volume_is_summed_up_whole_though_its_picture_is_a_slice(tmp_path, volume):
    out = kfgp("map", *volume, "--threshold", 4, "--output", tmp_path / "slice.png").out
    _, low, high = figures(out, "volume above 4")
    assert low < 4 / 3 * np.pi * 4000 * np.log(2) ** 1.5 < high


def test_a_volume_has_zones_at_each_height(tmp_path, volume):
    kfgp("map", *volume, "--threshold", 4, "--output", tmp_path / "zones.geojson")
    facts = [
        each["properties"]
        for each in json.loads((tmp_path / "zones.geojson").read_text())["features"]
    ]
    assert [each["z"] for each in facts if each["name"] == "surely"] == [26, 30, 34]


@pytest.mark.parametrize(
    ("flag", "is_right"), [("--section", True), ("--section=100,30,0,30", False)]
)
def test_a_section_shows_the_ball_where_it_is(tmp_path, volume, flag, is_right):
    kfgp("map", *volume, flag, "--output", tmp_path / "section.png")
    image = np.asarray(Image.open(tmp_path / "section.png"), dtype=int)
    upper = image[: len(image) // 2, : int(0.88 * image.shape[1])]
    rows, columns = np.nonzero(np.abs(upper - [253, 231, 37]).sum(axis=2) < 40)
    assert np.median(rows) < 0.45 * len(upper)
    assert np.median(columns) / upper.shape[1] == pytest.approx(0.7 if is_right else 0.34, abs=0.07)


@pytest.mark.parametrize(
    ("words", "name", "cause"),
    [
        (["--threshold", 3], "zones.kml", "no latitude and longitude"),
        (["--threshold", 3], "zones.geojson", "no latitude and longitude"),
        ([], "zones.geojson", "give --threshold"),
        (["--threshold", "nan"], "map.csv", "threshold is nan"),
        (["--threshold", 3, "--at", __file__], "map.csv", "cannot go with --at"),
        (["--section"], "map.png", "needs a volume"),
        (["--section"], "map.csv", "must end in .png"),
        (["--section", "1,2,1,2"], "map.png", "two places"),
        (["--section", "1,2,3"], "map.png", "two places"),
    ],
)
def test_refusals_name_their_cause(tmp_path, words, name, cause):
    assert cause in refusal("map", *survey(tmp_path), *words, "--output", tmp_path / name)
    assert not (tmp_path / name).exists()
