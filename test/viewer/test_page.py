"""The page in a real Chromium, on maps whose every cell is known."""

from dataclasses import replace

import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.model import Model
from kfgp_ros.parameters import Parameters
from kfgp_ros.viewer.health import Problem
from support.boards import WIDE, batch, chart, slope
from support.browser import PHONE, figures, numbers_in

PURPLE, YELLOW = (68, 1, 84), (253, 231, 37)
MARKUP = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def showing(served, open_page):
    def show(*parts, **options):
        served.show(*parts)
        page = open_page(served.address, **options)
        page.wait_for("legend")
        return page

    return show


def colour_at(page, right, down):
    x, y = page.pixel(right, down)
    return page.picture()[round(y), round(x)]


def count_of(page, colour):
    """Of the map's pixels that are about this colour."""
    (left, top), (right, bottom) = np.array([page.pixel(0, 0), page.pixel(1, 1)], dtype=int)
    return int((np.abs(page.picture()[top:bottom, left:right] - colour).max(axis=2) < 12).sum())


def probed(page, right, down):
    return figures(page.probe(right, down))


@pytest.mark.parametrize("size", [(300, 200), (200, 300)])
def test_north_is_up_and_east_is_right_at_one_scale(showing, size):
    grid = Grid([100, -50], size, 2)

    def north_east(points):
        return (points > np.add(grid.origin, np.multiply(size, 0.6))).all(axis=1) * 1.0

    page = showing(chart(grid, field=north_east))
    corners = {(0.7, 0.25): YELLOW, (0.4, 0.25): PURPLE, (0.7, 0.7): PURPLE, (0.4, 0.7): PURPLE}
    for shares, colour in corners.items():
        assert colour_at(page, *shares) == pytest.approx(colour, abs=6)
    lower, upper = probed(page, 0.4, 0.7), probed(page, 0.7, 0.25)
    assert (lower["value"], upper["value"]) == (0, 1)
    pixels = np.subtract(page.pixel(0.7, 0.25), page.pixel(0.4, 0.7)) * [1, -1]
    bar = page.tab.locator("#scale-bar").bounding_box()["width"]
    metres = pixels * numbers_in(page.text("scale"))[0] / bar
    assert np.subtract(upper["place"], lower["place"]) == pytest.approx(metres, abs=2.5)
    assert page.text("north") == "N"


def test_a_click_gives_the_cells_value_band_chance_and_degrees(showing):
    datum = Datum(-33.9, 179.999)
    page = showing(chart(threshold=-1000.0, datum=datum))
    found = probed(page, 0.6, 0.3)
    value = slope(np.array([found["place"]]))[0]
    assert found["value"] == pytest.approx(value, abs=0.006)
    assert found["band"] == pytest.approx([value - 0.0196, value + 0.0196], abs=0.006)
    assert "over 99 %" in page.text("probe")
    assert found["degrees"] == pytest.approx(datum.to_geodetic(*found["place"]), abs=1e-6)
    assert page.probe(0.5, 0.01) == ""


def test_the_colour_bar_tells_the_maps_colours(showing):
    def heavy_tail(points):
        return 100 * np.exp(-(((points - [250, 50]) / 45) ** 2).sum(axis=1))

    for time, field in (1, slope), (2, heavy_tail):
        page = showing(chart(Grid(WIDE.origin, WIDE.size, 1), time, field))
        ticks = page.tab.locator("#ticks span:not([class])")
        values = [numbers_in(text)[0] for text in ticks.all_inner_texts()]
        middles = [box["x"] + box["width"] / 2 for box in (t.bounding_box() for t in ticks.all())]
        colour, ramp = colour_at(page, 0.6, 0.5), page.tab.locator("#ramp").bounding_box()
        row = page.picture()[round(ramp["y"]) + 7, : round(ramp["x"] + ramp["width"])]
        read_off = np.interp(np.abs(row - colour).sum(axis=1).argmin(), middles, values)
        assert read_off == pytest.approx(probed(page, 0.6, 0.5)["value"], abs=3)
        assert page.text("colour-title") == "Estimate (ppm)"


def test_the_three_layers_and_the_veil(showing):
    page = showing(chart(threshold=50.0, informed=WIDE.points[:, 0] < 300))
    assert np.ptp(colour_at(page, 0.8, 0.3)) < 30 < np.ptp(colour_at(page, 0.3, 0.3))
    assert "No reading informs" in page.probe(0.8, 0.3)
    assert "No reading informs" not in page.probe(0.5, 0.3)
    page.press("probe-close")
    page.press("chance")
    assert page.text("colour-title") == "Chance of more than 50 ppm"
    assert colour_at(page, 0.3, 0.2).max() < 100 < 240 < colour_at(page, 0.3, 0.7).min()
    page.press("uncertainty")
    assert page.text("colour-title") == "Standard deviation (ppm)"
    assert numbers_in(page.text("ticks"))[-1] == pytest.approx(0.01, abs=0.002)


def test_a_volume_opens_at_the_readings_height_and_keeps_the_chosen_one(served, showing):
    grid = Grid([0, 0, 700], [60, 40, 50], 10)
    page = showing(batch([[1, 1, 712]], [1], [0], "hawk"), chart(grid))
    page.wait_for("height-text", "715 m")
    page.slide("height", 3)
    served.show(chart(replace(grid, origin=[0, 0, 720]), time=2))
    page.wait_for("when", "t = 2 s")
    found = probed(page, 0.5, 0.5)
    assert found["place"][2] == 735
    assert found["value"] == pytest.approx(slope(np.array([found["place"]]))[0], abs=0.06)


@pytest.mark.parametrize(
    ("size", "rising"), [([100], [1]), ([0, 0, 100], [0, 0, 1]), ([100, 0, 70], [1, 0, 1])]
)
def test_lines_profiles_and_sections_have_no_north_and_heights_run_up(showing, size, rising):
    page = showing(chart(Grid([5] * len(size), size, 1)))
    lower, upper = probed(page, 0.4, 0.7), probed(page, 0.7, 0.3)
    assert np.sign(np.subtract(upper["place"], lower["place"])).tolist() == rising
    assert upper["value"] == pytest.approx(slope(np.array([upper["place"]]))[0], abs=0.51)
    assert not page.text("north")


def test_a_drag_and_the_wheel_move_the_map_until_it_is_fitted_again(showing):
    page = showing(chart())
    place, mouse = probed(page, 0.5, 0.5)["place"], page.tab.mouse
    mouse.down()
    mouse.move(*page.pixel(0.7, 0.6), steps=3)
    mouse.up()
    assert probed(page, 0.7, 0.6)["place"] == place
    mouse.wheel(0, -600)
    page.wait_for("scale-text", "^(5|10) m")
    assert probed(page, 0.7, 0.6)["place"] == place
    page.press("fit")
    assert probed(page, 0.5, 0.5)["place"] == place


def test_a_phone_taps_and_pinches_and_nothing_sticks_out(showing):
    long = replace(chart(threshold=2.0, unit="µ" * 80), quantity="long" * 50)
    track = batch([[200, 0]], [1], [0], "name" * 60)
    page = showing(track, long, size=PHONE, has_touch=True, is_mobile=True)
    page.tab.touchscreen.tap(*page.pixel(0.5, 0.6))
    page.wait_for("probe", "95 % band")
    assert page.tab.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    page.press("probe-close")
    before, (x, y) = numbers_in(page.text("scale"))[0], page.pixel(0.5, 0.5)
    screen = page.tab.context.new_cdp_session(page.tab)
    for kind, gap in ("touchStart", 15), ("touchMove", 50), ("touchMove", 120), ("touchEnd", 0):
        fingers = [{"x": x + side * gap, "y": y} for side in (-1, 1) if gap]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.wait_for("fit")
    assert numbers_in(page.text("scale"))[0] < before / 3


def test_tracks_take_their_readings_colours_and_the_mission_is_drawn(served, showing):
    def dark(points):
        return (np.arange(len(points)) == 0) * 10.0

    page, facts = showing(chart(field=dark, informed=1)), served.board.facts
    marks = {"reading": (33, 145, 140), "fence": (217, 95, 0), "keep-out": (179, 20, 15)}
    before = {name: count_of(page, colour) for name, colour in marks.items()}
    ring = np.array([[0, 0, 0], [50, 0, 0], [50, 50, 0], [0, 0, 0]])
    for is_keep_out, corner in (False, [150, 60, 0]), (True, [300, 60, 0]):
        facts.fence.append({"isKeepOut": is_keep_out, "places": (ring + corner).tolist()})
    facts.goals["hawk"] = [350.0, -20.0, 0.0]
    facts.set_model(Model.from_parameters(Parameters({"model.wind": [3, -3]})), "Model", "ppm")
    places = np.linspace([150, 0], [300, 0], 30)
    served.show(batch(places, np.linspace(0, 1, 30), np.full(30, 2.5), "hawk"))
    assert "2.5" in page.wait_for("sensor-rows", "hawk")
    for name, colour in marks.items():
        assert count_of(page, colour) > before[name] + 150, name
    assert {"goal", "fence", "keep out"} <= set(page.text("keys").splitlines())
    assert page.text("wind") == "Wind 4.2 m/s from NW"
    assert "wind: 3, -3 m/s" in page.text("model")


def test_a_sensors_latest_readings_fill_its_plot_on_the_wall_clock(served, showing):
    times = 1.8e9 + np.arange(401)
    page = showing(batch([[200, 0]] * 21, times[:21], np.arange(21), "hawk"), chart(time=times[20]))
    assert page.wait_for("sensors-span", "last") == "last 20 s, 0 to 20.0 ppm"
    plot, line = (page.tab.locator(f".sensor {tag}").bounding_box() for tag in ("svg", "path"))
    assert line["width"] > 0.9 * plot["width"]
    served.show(batch([[200, 0]] * 380, times[21:], np.arange(21, 401), "hawk"))
    page.wait_for("sensors-span", "last 300 s, 100 to 400 ppm")
    served.show(batch([[200, 0]] * 2, times[-1] + np.array([0.1, 0.2]), [65535, 2.1], "hawk"))
    page.wait_for("sensor-rows", r"hawk\s*2.1 ppm")


def test_the_slider_goes_back_and_the_download_is_the_map_on_show(served, showing):
    datum, grids = Datum(47, 8), [WIDE.shifted(np.array([50.0 * step, 0])) for step in range(4)]
    charts = [chart(grid, time, threshold=40.0, datum=datum) for time, grid in enumerate(grids)]
    page = showing(*charts[:3])
    page.slide("slider", 1)
    page.wait_for("when", "Looking back, at t = 1 s")
    served.show(charts[3])
    page.tab.locator("#slider[max='3']").wait_for()
    table, (field, band) = page.downloaded(), (charts[1].field, charts[1].band)
    wanted = dict(zip("xy", field.points.T, strict=True)) | field.layers | field.geodetic(datum)
    wanted |= {"q0.025": band.low, "q0.975": band.high, "chance": band.chance}
    assert list(table.dtype.names) == list(wanted)
    for name, values in wanted.items():
        within = 2e-5 * np.ptp(values) + 1e-7
        np.testing.assert_allclose(table[name], values.ravel(), atol=within, rtol=0, err_msg=name)
    page.press("latest")
    page.wait_for("when", "^at t = 3 s")


def test_a_high_level_and_tiny_values_keep_their_digits(served, showing):
    page = showing(chart(field=lambda points: 101_325 + points[:, 1] / 100))
    found = probed(page, 0.5, 0.3)
    assert found["value"] == pytest.approx(101_325 + found["place"][1] / 100, abs=1e-3)
    tiny = chart(time=2, field=lambda points: points[:, 1] * 1e-12)
    served.show(replace(tiny, field=replace(tiny.field, variance=tiny.field.variance * 1e-20)))
    page.wait_for("when", "t = 2 s")
    assert probed(page, 0.5, 0.3)["value"] == pytest.approx(found["place"][1] * 1e-12, abs=1e-13)


def test_cells_without_a_value_and_grids_of_any_shape_break_nothing(served, showing):
    def holed(points):
        return np.where(points[:, 0] < 250, np.where(points[:, 1] < 0, np.inf, np.nan), 3.0)

    page = showing(chart(field=holed, threshold=1.0))
    assert page.probe(0.3, 0.3).startswith("No value")
    assert probed(page, 0.7, 0.3)["value"] == 3
    shapes = [([0], [50]), ([4e6, 5e5], [9, 1]), ([0, 0], [0, 0]), ([0, 0, 0], [3, 2, 2])]
    for time, (origin, size) in enumerate(shapes * 2, start=2):
        value = 7.0 if time < 6 else np.nan
        served.show(chart(Grid(origin, size, 1), time, lambda p, v=value: np.full(len(p), v)))
        page.wait_for("when", f"t = {time} s")
        assert probed(page, 0.53, 0.47)["value"] == (7 if time < 6 else None)


def test_markup_stays_text(served, showing):
    served.board.facts.set_model(Model.from_parameters(Parameters()), "Model", MARKUP)
    served.board.health.note("node", Problem(MARKUP, MARKUP), 0)
    marked = replace(chart(threshold=1.0, unit=MARKUP), quantity=MARKUP)
    page = showing(batch([[200, 0]], [1], [0], MARKUP), marked)
    page.probe(0.5, 0.5)
    for name in "title", "headline", "problems", "sensor-rows", "model", "probe", "chance":
        assert MARKUP in page.wait_for(name, "img"), name
    assert page.tab.locator("img").count() == 0


def test_before_any_map_and_after_the_last_the_page_says_so(served, open_page):
    page = open_page(served.address)
    assert "start the estimator" in page.wait_for("problems").lower()
    assert page.text("notice") == "No map yet"
    served.show(chart(informed=0.0))
    page.wait_for("notice", "No readings yet")
    served.show(batch([[200, 0]], [1], [0], "hawk"), chart(time=2))
    page.wait_for("headline", "All is well")
    page.wait_for("when", "t = 2 s")
    page.wait_until_gone("notice")
    assert not page.text("problems")
    served.now = 30
    served.show()
    page.wait_for("notice", "Stale map: none has come for 30 s")
    assert np.ptp(colour_at(page, 0.5, 0.2)) <= 1
    assert all(address.startswith((served.address, "data:")) for address in page.requests)


def test_a_map_that_a_weak_link_holds_up_is_called_stale(served, showing):
    page, held = showing(chart()), []
    page.tab.route("**/maps/latest", lambda route: held.append(route), times=1)
    served.show(chart(time=2))
    page.wait_for("notice", "Stale map")
    assert "too slow" in page.text("problems")
    held[0].continue_()
    page.wait_for("when", "t = 2 s")
    assert not page.text("notice")
