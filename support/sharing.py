"""Estimators that share, without their nodes: a test carries the batches between them."""

import numpy as np

from kfgp_ros.intake.sharing.exchange import Exchange
from kfgp_ros.intake.sharing.report import fleet_statuses
from kfgp_ros.msg import SampleBatch
from kfgp_ros.nodes.conversions import sample_batch
from support.mapping import Mapping
from support.messages import header, placed


def batch(count=3, time=1000.0, frame="map", **changes):
    """A sound one, but for the changes."""
    fields = {
        "sender": "/kite/adaptive_estimator",
        "session": 7,
        "dimension": 2,
        "sources": ["kite"],
        "positions": np.repeat(10.0 + np.arange(count), 2).tolist(),
        "times": [time] * count,
        "values": [21.0] * count,
        "variances": [0.0] * count,
        "source_indices": [0] * count,
    }
    return SampleBatch(header=header(time, frame), **{**fields, **changes})


class Member(Mapping):
    def __init__(self, name="hawk", **parameters):
        super().__init__(**{"robots": [], "fleet": {"share": True}, **parameters})
        self.name, self.exchange = name, Exchange(self.pipeline, f"/{name}/adaptive_estimator")

    def measure(self, positions, times, values, source=None):
        """Gives the batches that it sends of them."""
        rows = zip(times, positions, values, strict=True)
        self.send("placed", *(placed(*row, source=source or self.name) for row in rows))
        return self.sent()

    def sent(self):
        return [sample_batch(each) for each in self.exchange.outgoing(at_once=True)]

    def hear(self, *messages):
        for message in messages:
            self.exchange.receive(message)
        self.set_clock(self.pipeline.clock.now.clock, real_seconds=2.0)
        self.exchange.absorb()

    def save(self, path):
        self.exchange.annotate()
        self.pipeline.save(path)

    def status(self, part="fleet"):
        statuses = fleet_statuses(self.exchange, self.pipeline, "")
        (found,) = [each for each in statuses if each.part.startswith(part)]
        return {**found.values, "warning": found.warning}

    @property
    def count(self):
        return self.pipeline.estimator.sample_count
