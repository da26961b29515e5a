"""The viewer and its page, over real DDS and in a real Chromium with no GPU. Times are wall times.

latency: from a published 100 x 100 grid to the screen.
large: 32 vehicles with full tracks and a 500 x 500 grid, while the map is clicked and dragged.
pages: the real estimator with and without a viewer and ten pages, one of them stalled.
memory: the viewer with those ten pages, over a flight and one ten times as long, both sped up.
"""

import argparse
import os
import random
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.processes import cpu_seconds, resident_megabytes
from kfgp_ros.core import Grid
from kfgp_ros.core.maps.band import Band
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import FieldBand, FieldGrid, SampleBatch
from kfgp_ros.nodes import conversions
from support.boards import batch
from support.browser import Page, chromium
from support.ros import LATCHED, Rig
from support.viewer_node import ViewerNode

_SIDE = 1000.0  # metres
_READINGS = 5  # of each vehicle, per second

# Notes when each map and each click has been painted, and how long each frame of a drag took.
_WATCH = """() => {
  Object.assign(window, {painted: {}, clicks: [], frames_: []});
  const afterPaint = (note) => requestAnimationFrame(() => setTimeout(note));
  const when = document.getElementById("when");
  new MutationObserver(() => {
    const time = parseFloat(when.textContent.split("=")[1]);
    setTimeout(() => (painted[time] ??= Date.now() / 1000));
  }).observe(when, {childList: true});
  addEventListener("pointerup", ({timeStamp}) =>
    afterPaint(() => clicks.push(performance.now() - timeStamp)));
  addEventListener("pointermove", ({buttons, timeStamp}) =>
    buttons && afterPaint(() => frames_.push(performance.now() - timeStamp)));
}"""


class Publisher:
    """A made-up flight on the estimator's topics, so that a grid of any size comes on time."""

    def __init__(self, rig: Rig, cells: int, vehicles: int) -> None:
        topics = {"field": FieldGrid, "band": FieldBand, "samples": SampleBatch}
        self._field, self._band, self._samples = (
            rig.publisher(kind, f"adaptive_estimator/{name}", LATCHED)
            for name, kind in topics.items()
        )
        self._grid, self._vehicles = Grid([0, 0], [_SIDE, _SIDE], _SIDE / cells), vehicles
        self._points = self._grid.points
        self.sent_at: dict[int, float] = {}

    def send_map(self, second: int) -> None:
        mean = _field(self._points, second)
        mapped = FieldMap(self._grid, second, mean, 0.05 + 0.04 * np.sin(3 * mean))
        head = conversions.header(second, "map")
        field = conversions.field_grid(head, self._grid, mapped.mean, mapped.variance, unit="ppm")
        band = conversions.field_band(head, self._grid, Band.of(mapped, 1.0))
        self.sent_at[second] = time.time()
        self._field.publish(field)
        self._band.publish(band)

    def send_samples(self, second: int) -> None:
        times = np.repeat(second - np.arange(_READINGS)[::-1] / _READINGS, self._vehicles)
        who = np.tile(np.arange(self._vehicles), _READINGS)
        phases = np.column_stack([times / (41 + who) + who, times / (59 - who) + 2 * who])
        places = _SIDE * (0.5 + 0.48 * np.sin(phases))
        samples = batch(places, times, _field(places, second), [f"drone_{each}" for each in who])
        self._samples.publish(
            SampleBatch(header=conversions.header(second, "map"), **samples.fields())
        )

    def fly(self, span: range, period: float) -> None:
        for second in span:
            due = time.monotonic() + period
            self.send_samples(second)
            self.send_map(second)
            time.sleep(max(due - time.monotonic(), 0))


def _field(places: np.ndarray, second: float) -> np.ndarray:
    x, y = places.T
    return np.sin(x / 70 + second / 50) + np.cos(y / 45 + np.sin(x / 130))


def _spread(values: Any) -> str:
    median, most = np.quantile(values, [0.5, 0.95])
    return (
        f"median {median:.0f} ms, 95 % {most:.0f} ms, worst {max(values):.0f} ms, of {len(values)}"
    )


def _watched_flight(
    rig: Rig, browser: Any, cells: int, vehicles: int, meanwhile: Callable[[Page], None]
) -> Page:
    """A minute at one grid a second, after ten minutes of tracks."""
    viewer = ViewerNode(rig)
    publisher, page = Publisher(rig, cells, vehicles), Page(browser, viewer.address)
    for second in range(600):
        publisher.send_samples(second)
        time.sleep(0.02)
    publisher.send_map(599)
    page.wait_for("when", "599")
    page.tab.evaluate(_WATCH)
    # The period is out of step with the page's questions, as a real one is.
    flying = threading.Thread(target=publisher.fly, args=(range(600, 660), 1.013))
    flying.start()
    while flying.is_alive():
        meanwhile(page)
        page.tab.wait_for_timeout(500)
    page.wait_for("when", "659")
    painted = page.tab.evaluate("painted")
    delays = [1e3 * (when - publisher.sent_at[int(second)]) for second, when in painted.items()]
    print(f"from each of 60 grids to the screen: {_spread(delays)}")
    print(f"the viewer holds {resident_megabytes(viewer.process.popen.pid):.0f} MB")
    return page


def latency(rig: Rig, browser: Any) -> None:
    _watched_flight(rig, browser, 100, 4, lambda page: None)


def large(rig: Rig, browser: Any) -> None:
    def work(page: Page) -> None:
        mouse = page.tab.mouse
        mouse.click(*page.pixel(0.5, 0.6))
        mouse.down()
        for right in 0.55, 0.5:
            mouse.move(*page.pixel(right, 0.6), steps=5)
        mouse.up()

    page = _watched_flight(rig, browser, 500, 32, work)
    print(f"from a click to the screen: {_spread(page.tab.evaluate('clicks'))}")
    print(f"from a step of a drag to the screen: {_spread(page.tab.evaluate('frames_'))}")


@contextmanager
def _ten_pages(browser: Any, viewer: ViewerNode) -> Iterator[None]:
    """The tenth asks for a thousand maps, and takes none."""
    nine = [Page(browser, viewer.address) for _ in range(9)]
    for page in nine:
        page.wait_for("legend")
    with socket.create_connection(("127.0.0.1", viewer.port)) as stalled:
        stalled.sendall(b"GET /maps/latest HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)
        yield
    for page in nine:
        assert page.state != "lost"
        page.tab.close()


def pages(rig: Rig, browser: Any) -> None:
    grid = {"origin": [0.0, 0.0], "size": [_SIDE, _SIDE], "resolution": _SIDE / 100}
    settings = {"robots": [f"drone_{each}" for each in range(4)], "grid": grid, "threshold": 1.0}
    estimator = rig.start("adaptive_estimator", settings).popen.pid
    rig.start("simulator", {**settings, "sim.sample_rate": float(_READINGS)})
    grids = rig.listen(FieldGrid, "adaptive_estimator/field")
    rig.wait_for(lambda: rig.status().get("samples_used", 0) > 400)

    def measure(label: str) -> None:
        def counts() -> np.ndarray:
            asked = time.time()
            rig.wait_for(lambda: seconds(grids[-1].header.stamp) > asked)
            used = rig.status()["samples_used"]
            return np.array([time.monotonic(), len(grids), used, cpu_seconds(estimator)])

        before = counts()
        rig.wait_for(lambda: time.monotonic() > before[0] + 45)
        duration, *amounts = counts() - before
        rates = np.divide(amounts, duration)
        print("{}: {:.2f} grids/s, {:.1f} samples/s, {:.2f} cores".format(label, *rates))

    measure("no viewer")
    viewer = ViewerNode(rig)
    with _ten_pages(browser, viewer):
        measure("ten pages")
    viewer.process.stop()
    measure("no viewer")


def memory(rig: Rig, browser: Any) -> None:
    viewer = ViewerNode(rig)
    publisher = Publisher(rig, 100, 4)
    publisher.send_map(0)
    with _ten_pages(browser, viewer):
        for start, end in (1, 600), (600, 3000), (3000, 6000):
            publisher.fly(range(start, end), 0.05)
            held, taken = resident_megabytes(viewer.process.popen.pid), viewer.news["maps"][-1]
            print(f"after {end // 60} minutes of flight: {held:.0f} MB, having taken {taken} maps")


def main() -> None:
    trials = {trial.__name__: trial for trial in (latency, large, pages, memory)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("trial", choices=trials)
    trial = trials[parser.parse_args().trial]
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(1, 100)))
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        rig = Rig(Path(folder))
        try:
            trial(rig, browser)
        finally:
            rig.close()


if __name__ == "__main__":
    main()
