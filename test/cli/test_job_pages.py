"""The manual's page for each job runs as written, and finds what it says the made-up log holds."""

import json
import re
import shlex
from pathlib import Path

import pytest

from support.commands import kfgp

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.fixture
def follow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def output(page):
        (block,) = re.findall(r"```sh\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
        return "".join(kfgp(*shlex.split(line)[1:]).out for line in block.splitlines())

    return output


def test_the_cloud(follow):
    out = follow("clouds.md").replace(",", "")
    volume, total = (float(re.search(rf"{name}.*: (\d+)", out)[1]) for name in ("volume", "total"))
    assert (volume, total) == pytest.approx((4.06e6, 1.59e6), rel=0.07)
    assert Path("cloud.png").exists()


def test_the_hot_spots(follow):
    follow("hot-spots.md")
    found = [
        each["properties"] for each in json.loads(Path("site.geojson").read_text())["features"]
    ]
    heights = [each["height"] for each in found if each["kind"] == "peak"]
    assert heights == pytest.approx([985, 590, 345], rel=0.1)
    assert Path("site.kml").read_text().count("<Placemark>") == len(found) == 6


def test_the_emission_rate(follow):
    follow("flux.md")
    rate = json.loads(Path("rate.json").read_text())["rate"]
    assert rate["low"] < 2 < rate["high"]
