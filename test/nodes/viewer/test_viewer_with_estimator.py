"""The real estimator, the real viewer and a real Chromium."""

import signal

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.geodesy import Datum
from support.browser import figures
from support.estimator_node import GRID, EstimatorNode
from support.flights import MODEL, flown
from support.messages import placed
from support.viewer_node import ViewerNode

SKEWED = {
    **MODEL,
    "space": {"kernel": "matern52", "length_scale": [30.0, 20.0, 20.0]},
    "floor": 19.0,
    "warp": {"latent": [19.0, 21.0, 23.0], "values": [19.0, 21.0, 29.0]},
}


def fed(rig, flight, **parameters):
    estimator = EstimatorNode(rig, flight[1][-1], **parameters)
    estimator.send(*(placed(t, p, v, source=s) for p, t, v, s in zip(*flight, strict=True)))
    estimator.wait_for_counts(samples_used=len(flight[0]))
    return estimator


def test_a_click_in_a_skewed_volume_gives_what_the_query_service_does(rig, open_page):
    positions, times, values, sources = flight = flown(model={**MODEL, "space": SKEWED["space"]})
    grid = {**GRID, "origin": [0.0, 0.0, 0.0], "size": [100.0, 60.0, 40.0], "rate": 2.0}
    grid["quantiles"] = [0.3]
    labels = {"threshold": 20.5, "datum": [47.0, 8.0], "quantity": "methane", "unit": "ppm"}
    estimator = fed(rig, flight, model=SKEWED, grid=grid, **labels)
    page = open_page(ViewerNode(rig).address)
    page.wait_for("chance", "20.5 ppm")
    page.wait_for("summary", "Volume above 20.5 ppm")
    assert "red" in page.wait_for("sensor-rows", "blue")
    assert "skewed, and 19 ppm or less is background" in page.text("model")

    library = FieldEstimator.from_parameters({"model": SKEWED})
    library.update(positions, times, values, sources=sources)
    lopsided = []
    for level, shares in enumerate([(0.3, 0.3), (0.8, 0.3), (0.5, 0.6), (0.75, 0.7)]):
        page.slide("height", level)
        found = figures(page.probe(*shares))
        assert found["place"][2] == 5 + 10 * level
        (mean,), (variance,) = estimator.query([found["place"]])
        digit = variance**0.5 / 19 + 1e-3
        assert found["value"] == pytest.approx(mean, abs=digit)
        field = library.map(np.array([found["place"]]))
        assert found["band"] == pytest.approx(field.quantiles([0.025, 0.975])[0], abs=digit)
        assert found["chance"] == pytest.approx(field.exceedance(20.5)[0], abs=0.011)
        assert found["degrees"] == pytest.approx(
            Datum(47, 8).to_geodetic(*found["place"][:2]), abs=1e-6
        )
        lopsided.append(abs(np.mean(found["band"]) - mean) > 4 * digit)
    assert any(lopsided)


def test_the_page_survives_restarts_of_the_viewer_and_the_estimator(rig, open_page):
    viewer = ViewerNode(rig)
    estimator, page = (
        fed(rig, flown(), threshold=21.0, datum=[47.0, 8.0]),
        open_page(viewer.address),
    )
    page.wait_for("sensor-rows", "blue")

    assert viewer.process.stop() == 0
    page.wait_for("notice", "Connection lost")
    assert page.state == "lost"
    viewer = ViewerNode(rig, viewer.port)
    estimator.set_clock(1030.0)
    page.wait_for("when", "t = 1030 s")
    page.wait_for("sensor-rows", "blue")  # the estimator has kept them for a late joiner
    page.wait_for("summary", "Area")
    assert "(lat, lon)" in page.probe(0.5, 0.5)
    page.wait_until_gone("notice")

    rig.processes.remove(estimator.process)
    estimator.process.stop(signal.SIGKILL)
    page.wait_for("notice", "Stale map")
    assert "estimator still runs" in page.text("problems")

    grid = {**GRID, "origin": [500.0, 500.0], "size": [40.0, 90.0]}
    estimator = EstimatorNode(rig, 5.0, grid=grid, robots=["hawk"])
    estimator.send(placed(5.0, [520, 545], 23.0, source="green"))
    estimator.wait_for_counts(samples_used=1)
    page.wait_for("when", "t = 5 s")
    assert "blue" not in page.wait_for("sensor-rows", "green")
    assert "ros2 topic info" in page.wait_for("problems", "hawk/pose: nothing received")
    place = figures(page.probe(0.53, 0.45))["place"]
    page.wait_for("probe", f"^\\W*{estimator.query([place])[0][0]:.2f}")
    page.tab.locator("#probe", has_not_text="(lat, lon)").wait_for()
    page.wait_until_gone("summary")
    page.wait_until_gone("notice")
