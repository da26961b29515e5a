"""`kfgp map --output report.html`, opened from the disk in a real Chromium."""

import numpy as np
import pytest

from kfgp_ros.core import FieldEstimator
from kfgp_ros.logs.parameter_files import write_parameters
from kfgp_ros.parameters import Parameters
from support.browser import figures, numbers_in
from support.commands import kfgp, refusal
from support.flights import MODEL, flown

MARKUP = "</script><!--<img src=x onerror=alert(1)>"


def opened(open_page, path):
    page = open_page(path.as_uri(), offline=True)
    page.wait_for("legend")
    return page


def given(folder, count=60, model=MODEL, source="", **parameters):
    """The words for a small log and its model."""
    positions, times, values, sources = flown(count, model)
    head = ",".join(["time", *"xyz"[: positions.shape[1]], "value", "source"])
    rows = np.column_stack([times, positions, values, np.char.add(sources, source)])
    np.savetxt(folder / "log.csv", rows, "%s", ",", header=head, comments="")
    write_parameters(folder / "model.yaml", Parameters({"model": model, **parameters}))
    return "map", folder / "log.csv", "--params", folder / "model.yaml"


def test_the_tutorials_report(tmp_path, monkeypatch, open_page):
    monkeypatch.chdir(tmp_path)
    kfgp("example")
    report = tmp_path / "report.html"
    printed = kfgp("map", tmp_path / "example.csv", "--threshold", 5, "--output", report).out
    assert report.stat().st_size < 2_000_000
    assert tmp_path.name not in report.read_text("utf-8")

    page = opened(open_page, report)
    assert (page.text("title"), page.state) == ("Methane (ppm)", "well")
    area = next(line for line in printed.splitlines() if "area above" in line)
    assert area.partition(": ")[2].replace("m2", "m²") in page.text("summary")
    assert "response time 6" in page.text("model")
    for words in "RMSE", "coverage of the 95 % band", "example.csv: separator", "skipped 61 rows":
        assert words in page.text("notes")
    found = figures(page.probe(0.5, 0.5))
    assert found["degrees"] == pytest.approx([47.001, 8.0014], abs=5e-4)
    page.slide("slider", 0)
    page.wait_for("when", "Looking back, at 2024-06-12 09:3")
    assert "No reading informs" in page.probe(0.5, 0.1)
    assert not page.text("summary")
    assert {address.partition(":")[0] for address in page.requests} <= {"file", "data", "blob"}


@pytest.mark.parametrize(("scales", "when"), [([30.0], "last"), ([30.0, 20.0, 20.0], "+10")])
def test_it_holds_the_map_that_a_table_does(tmp_path, open_page, scales, when):
    """With a floor, whose band is not the mean's plus or minus two deviations."""
    model = {**MODEL, "floor": 19.5, "space": {"kernel": "matern52", "length_scale": scales}}
    words = *given(tmp_path, model=model, threshold=21.0), "--when", when, "--output"
    kfgp(*words, tmp_path / "map.csv")
    kfgp(*words, tmp_path / "report.HTML")
    wanted = np.genfromtxt(tmp_path / "map.csv", delimiter=",", names=True, deletechars="")
    page = opened(open_page, tmp_path / "report.HTML")
    table = page.downloaded()
    for name in set(wanted.dtype.names) - {"q0.5"}:
        np.testing.assert_allclose(table[name], wanted[name], rtol=5e-5, atol=1e-9, err_msg=name)
    assert table["q0.025"].min() == 19.5
    is_above = wanted["q0.5"] > 21
    assert table["chance"][is_above].min() >= 0.5 >= table["chance"][~is_above].max()
    assert page.tab.is_visible("#slider") == (when == "last")
    assert page.text("model").startswith("Model, as given")


def test_a_poor_model_is_warned_of_and_markup_stays_text(tmp_path, open_page):
    words = given(tmp_path, source=MARKUP, unit=MARKUP, quantity=MARKUP)
    wrong = {"model": {**MODEL, "variance": 0.04, "noise_variance": 4e-4}, "gate.deviations": 0}
    write_parameters(words[-1], Parameters({**wrong, "unit": MARKUP, "quantity": MARKUP}))
    assert "overconfident on held-out" in kfgp(*words, "--output", tmp_path / "r.html").err
    page = opened(open_page, tmp_path / "r.html")
    assert page.state == "warning"
    assert "overconfident on held-out" in page.text("problems")
    assert numbers_in(page.text("notes").partition("z-score")[2])[0] > 2
    for name in "title", "sensor-rows", "notes":
        assert MARKUP in page.wait_for(name, "img")
    assert page.tab.locator("img").count() == 0


def test_a_few_samples_and_a_checkpoint_are_said_to_be_unchecked(tmp_path, open_page):
    kfgp(*given(tmp_path, count=3), "--output", tmp_path / "few.html")
    assert "the map is unchecked" in opened(open_page, tmp_path / "few.html").text("problems")
    estimator = FieldEstimator.from_parameters({"model": MODEL})
    estimator.update(*flown()[:3])
    estimator.save(tmp_path / "saved.npz")
    kfgp("map", tmp_path / "saved.npz", "--output", tmp_path / "saved.html")
    page = opened(open_page, tmp_path / "saved.html")
    assert "no held-out check" in page.text("problems")
    assert not page.text("sensors")  # its stored places are no readings
    found = figures(page.probe(0.5, 0.5))
    assert found["value"] == pytest.approx(estimator.predict([found["place"]])[0][0], abs=0.06)


def test_single_points_make_no_report(tmp_path):
    words = *given(tmp_path), "--at", tmp_path / "log.csv", "--output", tmp_path / "r.html"
    assert "with --at, --output must end in" in refusal(*words)
