"""The whole node under a fleet's traffic, over DDS: losses, memory, delay and CPU time.

Each robot sends poses at 50 Hz and readings at 20 Hz; the node publishes a 100 × 100 grid at 1 Hz.
Run it under `scripts/env`, on Linux. With several fleet sizes, it names the largest that holds.
"""

import argparse
import os
import random
import sys
import tempfile
import time
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped

from benchmarks.patrol import MODEL, SIDE, Patrol
from benchmarks.processes import cpu_seconds, peak_megabytes
from kfgp_ros.cli.progress import Progress
from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import FieldGrid, ScalarMeasurement
from kfgp_ros.nodes.conversions import stamp
from support.ros import LATCHED, Rig

TICK = 0.01
POSE_TICKS, READING_TICKS = 2, 5
MAX_MEGABYTES, MAX_DELAY = 250, 1.5

# While learning, a second process runs, and each swap holds up a grid.
MAX_LEARNING_MEGABYTES, MAX_LATENESS = 500, 1.0

# A fleet that could not be sent at its full rate has shown nothing.
MAX_SENDER_LAG = 1.0


@dataclass
class Outcome:
    robots: int
    samples: int
    lost: int
    delay: float  # the 99th percentile, from a sample's stamp to the arrival of a grid with it
    megabytes: float
    cores: float
    microseconds: float  # of CPU time per message, with the filter and the grids
    sender_lag: float
    lateness: float  # of the latest grid: the longest time between two, less their period
    learns: bool

    @property
    def holds(self) -> bool:
        if self.lost or self.sender_lag >= MAX_SENDER_LAG:
            return False
        if self.learns:
            return self.lateness <= MAX_LATENESS and self.megabytes < MAX_LEARNING_MEGABYTES
        return self.delay <= MAX_DELAY and self.megabytes < MAX_MEGABYTES

    def __str__(self) -> str:
        return (
            f"| {self.robots} | {self.samples} | {self.lost} | {self.delay:.2f} "
            f"| {self.lateness:.2f} | {self.megabytes:.0f} | {self.cores:.2f} "
            f"| {self.microseconds:.0f} | {self.sender_lag:.2f} | {'yes' if self.holds else 'no'} |"
        )


class Flight:
    """Sends a fleet's messages to one node, and notes what comes back."""

    def __init__(self, rig: Rig, robots: int, cap: int, learns: bool) -> None:
        self.rig, self.names = rig, [f"drone_{index}" for index in range(robots)]
        grid = {"origin": [0.0, 0.0], "size": [SIDE, SIDE], "resolution": SIDE / 100, "rate": 1.0}
        memory = {"max_locations": cap}
        self.learns, model = learns, {"learn": True} if learns else MODEL
        parameters = {"robots": self.names, "model": model, "grid": grid, "memory": memory}
        self.pid = rig.start("adaptive_estimator", parameters).popen.pid
        self.grids: list[tuple[float, float]] = []  # stamp, arrival
        self.reports: list[tuple[float, int]] = []  # stamp, samples used
        rig.node.create_subscription(FieldGrid, "adaptive_estimator/field", self._on_grid, LATCHED)
        rig.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_report, 10)
        # A node that is never spun: waiting on so many publishers would cost more than sending.
        self._sender = rclpy.create_node("fleet", namespace=rig.namespace, context=rig.context)
        self.poses = self._publishers(PoseStamped, "pose")
        self.sensors = self._publishers(ScalarMeasurement, "measurement")
        rig.wait_for(lambda: len(self.grids) > 2 and self.reports, "the first grids")

    def fly(self, duration: float) -> Outcome:
        robots, patrol = len(self.names), Patrol(len(self.names), seed=0)
        # Poses go on for a moment at both ends, so that every reading lies between two.
        times = np.arange(-2 * READING_TICKS, round(duration / TICK) + 2 * READING_TICKS) * TICK
        sampled = range(2 * READING_TICKS, len(times) - 2 * READING_TICKS, READING_TICKS)
        readings = {tick: patrol.readings(times[tick]) for tick in sampled}
        start, cpu, lag = time.time() - times[0], total(cpu_seconds, self.pid), 0.0
        with Progress(f"{robots} robots") as progress:
            for tick, elapsed in enumerate(times):
                self._wait_until(start + elapsed)
                lag = max(lag, time.time() - start - elapsed)
                if tick % POSE_TICKS == 0:
                    self._send_poses(start + elapsed, patrol.positions(elapsed))
                if tick in readings:
                    self._send_readings(start + elapsed, readings[tick])
                progress(tick / len(times))
        cpu = total(cpu_seconds, self.pid) - cpu
        self._wait_until(time.time() + 4 * MAX_DELAY)

        # Before the flight, the sender is busy making publishers, and hears grids late.
        arrivals = [arrival for _, arrival in self.grids if arrival > start]
        stamps = np.repeat(start + times[sampled], robots)
        messages = len(stamps) + robots * len(times) // POSE_TICKS
        return Outcome(
            robots,
            len(stamps),
            lost=len(stamps) - self.reports[-1][1],
            delay=float(np.sort(self._arrivals(len(stamps)) - stamps)[len(stamps) * 99 // 100]),
            megabytes=total(peak_megabytes, self.pid),
            cores=cpu / (times[-1] - times[0]),
            microseconds=1e6 * cpu / messages,
            sender_lag=lag,
            lateness=float(np.diff(arrivals).max()) - 1,
            learns=self.learns,
        )

    def _publishers(self, kind: type, topic: str) -> list[Any]:
        made = [self._sender.create_publisher(kind, f"{name}/{topic}", 100) for name in self.names]
        self.rig.wait_for(lambda: all(each.get_subscription_count() for each in made), topic)
        return made

    def _arrivals(self, count: int) -> np.ndarray:
        """When each sample was first seen in a grid, which holds those reported used before it."""
        arrivals, report_stamps = np.full(count, np.inf), [entry[0] for entry in self.reports]
        for grid_stamp, arrival in reversed(self.grids):
            if earlier := bisect_right(report_stamps, grid_stamp):
                arrivals[: self.reports[earlier - 1][1]] = arrival
        return arrivals

    def _send_poses(self, when: float, positions: np.ndarray) -> None:
        message = PoseStamped()
        message.header.stamp, place = stamp(when), message.pose.position
        for publisher, (place.x, place.y) in zip(self.poses, positions.tolist(), strict=True):
            publisher.publish(message)

    def _send_readings(self, when: float, values: np.ndarray) -> None:
        message = ScalarMeasurement()
        message.header.stamp = stamp(when)
        for publisher, message.value in zip(self.sensors, values.tolist(), strict=True):
            publisher.publish(message)

    def _wait_until(self, when: float) -> None:
        self.rig.executor.spin_once(timeout_sec=0)
        while (remaining := when - time.time()) > 0:
            self.rig.executor.spin_once(timeout_sec=remaining)

    def _on_grid(self, grid: Any) -> None:
        self.grids.append((seconds(grid.header.stamp), time.time()))

    def _on_report(self, report: Any) -> None:
        values = {entry.key: entry.value for entry in report.status[0].values}
        self.reports.append((seconds(report.header.stamp), int(values["samples_used"])))


def total(cost: Callable[[int], float], pid: int) -> float:
    """Of a node and of the process that it learns in."""
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    children = [int(child) for each in lists for child in each.read_text().split()]
    return sum(map(cost, [pid, *children]))


def measure(robots: int, duration: float, cap: int, learns: bool) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder))
        try:
            outcome = Flight(rig, robots, cap, learns).fly(duration)
            if outcome.lost:
                print(*rig.processes[0].output.splitlines()[:10], sep="\n", file=sys.stderr)
            return outcome
        finally:
            rig.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, nargs="+", default=[32], help="fleet sizes")
    parser.add_argument("--seconds", type=float, default=120.0, help="the length of each flight")
    parser.add_argument("--cap", type=int, default=300, help="memory.max_locations")
    parser.add_argument("--learn", action="store_true", help="give the node no model")
    arguments = parser.parse_args()
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(1, 100)))

    print("| Robots | Samples | Lost | 99 % in a grid within, s | Latest grid, s ", end="")
    print("| Peak MB | Cores | CPU µs per message | Sender's lag, s | Holds |")
    print("|---" * 10 + "|", flush=True)
    holding = []
    for robots in arguments.robots:
        outcome = measure(robots, arguments.seconds, arguments.cap, arguments.learn)
        print(outcome, flush=True)
        if outcome.holds:
            holding.append(robots)
    print(f"\nThe largest of these fleets that holds: {max(holding, default='none')}")


if __name__ == "__main__":
    main()
