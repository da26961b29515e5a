"""A recorded flight, played through the learning node over DDS, beside the library on the same.

The folder is as `benchmarks.recorded` reads it. Run this under `scripts/env`.
A speed above 1 leaves the node less real time to learn in.
"""

import argparse
import os
import random
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.recorded import Flight
from kfgp_ros.core import FieldEstimator
from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import QuantileGrid
from kfgp_ros.nodes import conversions
from support.estimator_node import EstimatorNode
from support.messages import placed
from support.ros import LATCHED, Rig

START = 1000.0  # the node's clock when the flight begins


class Player:
    """Has the library's `update` and `quantiles`, with the node behind them."""

    def __init__(self, rig: Rig, points: np.ndarray, speed: float) -> None:
        axes = [np.unique(coordinates) for coordinates in points.T]
        edge = float(axes[0][1] - axes[0][0])
        grid = {"resolution": edge, "rate": 0.2, "size": [edge * len(axis) for axis in axes]}
        grid["origin"] = [float(axis[0]) - edge / 2 for axis in axes]
        model = {"learn": True, "dimension": len(axes)}
        self.node = EstimatorNode(rig, START, model=model, grid=grid, diagnostics={"period": 0.5})
        self._grids = rig.listen(QuantileGrid, "adaptive_estimator/quantiles", LATCHED)
        self._rig, self._speed, self._sent = rig, speed, 0
        self._now, self._ticked_at = START, time.monotonic()

    def update(self, positions: Any, times: Any, values: Any, sources: Any) -> None:
        for position, when, value, source in zip(positions, times, values, sources, strict=True):
            self._advance(START + when)
            self.node.send(placed(START + when, position, value, source=source))
            self._sent += 1

    def quantiles(self, points: np.ndarray, levels: np.ndarray, when: float) -> np.ndarray:
        self._advance(START + when)
        self.node.wait_for_counts(samples_received=self._sent)
        self._grids.clear()
        assert self.node.set({"grid.quantiles": levels.tolist()}).successful  # it brings a grid

        def is_wanted(grid: Any) -> bool:
            is_now = abs(seconds(grid.header.stamp) - START - when) < 1e-5
            return is_now and len(grid.levels) == len(levels)

        message = self._rig.wait_for(lambda: next(filter(is_wanted, self._grids), None))
        cells = conversions.grid_of(message.grid, points.shape[1]).points
        np.testing.assert_allclose(cells, points, atol=1e-3, err_msg="the cells must be cubic")
        self._ticked_at = time.monotonic()
        return conversions.quantile_layers(message).T

    def _advance(self, now: float) -> None:
        self._ticked_at += (now - self._now) / self._speed
        while (rest := self._ticked_at - time.monotonic()) > 0:
            self._rig.executor.spin_once(timeout_sec=rest)
        self._now = now
        self.node.tick(now)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the flight")
    parser.add_argument("--speed", type=float, default=1.0, help="flight seconds per real one")
    arguments = parser.parse_args()
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(1, 100)))
    flight = Flight(arguments.folder)

    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder))
        try:
            player = Player(rig, flight.points, arguments.speed)
            scores = {"Node": flight.score(player.update, player.quantiles)}
            status = rig.status()
        finally:
            rig.close()
    model = {"learn": True, "dimension": flight.points.shape[1]}
    library = FieldEstimator.from_parameters({"model": model})
    scores["Library"] = flight.score(
        lambda *columns: library.update(*columns[:3], sources=columns[3]), library.quantiles
    )
    print("| | " + " | ".join(scores["Node"]) + " |\n" + "|---" * 5 + "|")
    for name, row in scores.items():
        print(f"| {name} | " + " | ".join(f"{score:.3f}" for score in row.values()) + " |")
    print(f"\nThe node used {status['samples_used']:.0f} of {status['samples_received']:.0f}.")


if __name__ == "__main__":
    main()
