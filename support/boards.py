"""The viewer's server without its node, and maps whose every cell is known."""

import http.client
from urllib.parse import urlsplit

import numpy as np

from kfgp_ros.core.maps.band import Band
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.sharing.batch import Batch
from kfgp_ros.viewer.board import Board
from kfgp_ros.viewer.chart import Chart
from kfgp_ros.viewer.health import Health
from kfgp_ros.viewer.listening import address_of, listening
from kfgp_ros.viewer.server import Server

WIDE = Grid([100.0, -50.0], [300.0, 200.0], 10.0)


def slope(points):
    """Each axis has digits of its own."""
    return points @ [0.001, 1.0, 100.0][: points.shape[1]]


def chart(grid=WIDE, time=1.0, field=slope, informed=1.0, threshold=None, datum=None, unit="ppm"):
    mapped = FieldMap(grid, time, field(grid.points), np.full(grid.cell_count, 1e-4))
    band = Band.of(mapped, threshold)
    band = Band(**vars(band) | {"informed": band.informed * informed})
    return Chart(mapped, band, "methane", unit, f"at t = {time:g} s", datum)


def batch(places, times, values, sources, datum=None):
    samples = Samples.of(places, times, values, sources=sources)
    return Batch("estimator", 1, 0, float(samples.times[-1]), "map", datum, "", "", samples)


class Served:
    """The test sets its time, so it is never stale by chance."""

    def __init__(self):
        self.now = 0.0
        self.board = Board(Health("/field", 1.0, 1.0), self.now)
        listener = listening("127.0.0.1", 0)
        self.address = address_of(listener)
        self._server = Server(listener, "127.0.0.1", self.board.posted(self.now))

    def show(self, *parts):
        """Charts and batches."""
        for part in parts:
            if isinstance(part, Batch):
                self.board.add_batch(part, self.now)
            else:
                self.board.add_chart(part, self.now)
                self.board.health.note_map(self.now)
        self._server.post(self.board.posted(self.now))

    def close(self):
        self._server.close()


def ask(address, path="/", method="GET", **headers):
    """The status, the headers and the body. The path is sent as it is."""
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    try:
        connection.request(
            method, path, headers={k.replace("_", "-"): v for k, v in headers.items()}
        )
        answer = connection.getresponse()
        return answer.status, answer.headers, answer.read()
    finally:
        connection.close()
