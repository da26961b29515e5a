"""A million samples at fresh positions, with faults mixed in, through the node's pipeline.

The messages are real ones, but skip DDS so that hours of flight take minutes. It runs under
`scripts/env`, on Linux, and ends with status 1 if a check fails.
"""

import argparse
import math
import os
import sys
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Vector3
from scipy.linalg import eigvalsh

from benchmarks.patrol import MODEL, SIDE, Patrol
from benchmarks.processes import peak_megabytes
from kfgp_ros.cli.progress import Progress
from kfgp_ros.core import FieldEstimator
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.pipeline import Pipeline
from kfgp_ros.intake.topics import input_topics
from kfgp_ros.parameters import Parameters
from support.dense_gp import coverage_percent
from support.messages import pose, reading

DRONES, RATE, EPOCH = 8, 10, 1.8e9
STAGES, GRIDS_PER_STAGE = 10, 20
FAULT_SHARE = 0.002  # of the messages, for each kind of fault

ROBOTS = [f"drone_{index}" for index in range(DRONES)]
GRID = {"origin": [0.0, 0.0], "size": [SIDE, SIDE], "resolution": 15.0}
PARAMETERS = Parameters(
    {"robots": ROBOTS, "model": MODEL, "grid": GRID, "wind": {"topic": "wind", "type": "Vector3"}}
)
TOPICS = {(topic.role, topic.robot): topic for topic in input_topics(PARAMETERS)}


class Stage(NamedTuple):
    microseconds: float  # of CPU time per sample, with its pose
    megabytes: float
    coverage: float
    explained: tuple[float, float]


class Traffic:
    """Each second's messages. One drone delivers in 30 s bursts, and another loses its poses."""

    def __init__(self, seed: int) -> None:
        self.patrol, self._random = Patrol(DRONES, seed), np.random.default_rng(seed)
        self.samples = 0
        self._delayed: list[tuple[Any, Any]] = []

    def during(self, second: int, is_last: bool = False) -> list[tuple[Any, Any]]:
        wind = math.nan if second % 50 == 0 else MODEL["wind"][0]
        messages = [(TOPICS["wind", ""], Vector3(x=wind, y=MODEL["wind"][1]))]
        for elapsed in second + np.arange(RATE) / RATE:
            places = self.patrol.positions(elapsed + 0.5 / RATE)
            values = self.patrol.readings(elapsed)
            for robot, place, value in zip(ROBOTS, places, values, strict=True):
                link = self._delayed if robot == ROBOTS[0] else messages
                for message in self._readings(EPOCH + elapsed, value):
                    link.append((TOPICS["measurement", robot], message))
                    self.samples += 1
                if robot != ROBOTS[1] or second % 200 >= 10:
                    message = self._pose(EPOCH + elapsed + 0.5 / RATE, place)
                    link.append((TOPICS["pose", robot], message))
        if second % 30 == 0 or is_last:
            messages, self._delayed = messages + self._delayed, []
        return messages

    def _readings(self, stamp: float, value: float) -> list[Any]:
        faults = [
            [(stamp, math.nan)],
            [(stamp, math.inf)],
            [(stamp, value, -1.0)],
            [(stamp, 184.0)],
            [(0.0, value)],
            [(stamp + 86400, value)],
            [(stamp - 86400, value)],
            [(stamp, value)] * 2,
        ]
        return [reading(*content) for content in self._spoilt([(stamp, value)], faults)]

    def _pose(self, stamp: float, place: Any) -> Any:
        faults = [(stamp, (math.nan, 0)), (stamp, (0, 0), "odom"), (stamp + 86400, (0, 0))]
        return pose(*self._spoilt((stamp, place), faults))

    def _spoilt(self, sound: Any, faults: list[Any]) -> Any:
        index = int(self._random.random() / FAULT_SHARE)
        return faults[index] if index < len(faults) else sound


class Soak:
    def __init__(self, seed: int) -> None:
        self.traffic, self.used, self._real_time = Traffic(seed), 0, 0.0
        self.pipeline = Pipeline(PARAMETERS, lambda _: None, print, on_samples=self._count)

    def fly(self, seconds: int) -> Iterator[Stage]:
        # A first minute ends with the clock jumping back, as when a bag loops.
        for second in range(60):
            self._play(second)
        with Progress("soak") as progress:
            for stage in np.array_split(np.arange(seconds), STAGES):
                cpu, coverages, before = 0.0, [], self.traffic.samples
                for part in np.array_split(stage, GRIDS_PER_STAGE):
                    cpu += sum(self._play(second, second == seconds - 1) for second in part)
                    coverages.append(self._coverage())
                    progress(part[-1] / seconds)
                yield Stage(
                    1e6 * cpu / (self.traffic.samples - before),
                    peak_megabytes(os.getpid()),
                    float(np.mean(coverages)),
                    _explained_shares(self.pipeline.estimator),
                )
        self.pipeline.finish()

    def _play(self, second: int, is_last: bool = False) -> float:
        messages = self.traffic.during(second, is_last)
        self._real_time += 1
        started = time.process_time()
        self.pipeline.advance(Moment(EPOCH + second + 1, self._real_time))
        for topic, message in messages:
            self.pipeline.add(topic, message)
        self.pipeline.absorb()
        return time.process_time() - started

    def _coverage(self) -> float:
        now = self.pipeline.time
        grid = self.pipeline.grid_at(now)
        truth = self.traffic.patrol.field.on_grid(grid, now - EPOCH)
        return coverage_percent(*self.pipeline.estimator.predict_grid(grid, now), truth)

    def _count(self, block: Any) -> None:
        self.used += len(block)


def _explained_shares(estimator: FieldEstimator) -> tuple[float, float]:
    """The least and most of its prior variance that the data explain in any direction of the state.

    The posterior covariance is valid if both lie between 0 and 1.
    """
    state = estimator._belief.state
    in_time = estimator.model.time.state_covariance(np.array([state.time]))[0]
    shares = eigvalsh(state.explained_matrix, np.kron(in_time, state.factor @ state.factor.T))
    return shares[0], shares[-1]


def _checks(soak: Soak, stages: list[Stage], rejected: Counter) -> dict[str, bool]:
    # The first stage fills the buffers.
    early, last = stages[1:4], stages[-1]
    usual_time = np.median([stage.microseconds for stage in early])
    late_time = np.median([stage.microseconds for stage in stages[-3:]])
    shares = np.array([stage.explained for stage in stages])
    return {
        "peak memory stays within 5 %": last.megabytes <= 1.05 * early[0].megabytes,
        "time per sample stays within 25 %": late_time <= 1.25 * usual_time,
        "the covariance stays valid": shares.min() > -1e-6 and shares.max() < 1,
        "the band covers 92-98 % at the end": 92 <= last.coverage <= 98,
        "every sample is accounted for": soak.traffic.samples == soak.used + rejected.total(),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    soak, stages = Soak(arguments.seed), []

    print("| Samples | CPU µs per sample | Peak MB | In the 95 % band, % | Explained shares |")
    print("|---" * 5 + "|")
    for stage in soak.fly(max(arguments.samples // (DRONES * RATE), STAGES * GRIDS_PER_STAGE)):
        stages.append(stage)
        print(
            f"| {soak.traffic.samples} | {stage.microseconds:.0f} | {stage.megabytes:.1f} "
            f"| {stage.coverage:.1f} | {stage.explained[0]:.1e} to {stage.explained[1]:.6f} |",
            flush=True,
        )
    rejected = soak.pipeline.ledger.rejections()
    print(f"\nSent {soak.traffic.samples}, used {soak.used}, rejected {rejected.total()}:")
    print(", ".join(f"{cause.label} {count}" for cause, count in rejected.most_common()))
    checks = _checks(soak, stages, rejected)
    for claim, holds in checks.items():
        print(f"{'ok' if holds else 'FAILED'}: {claim}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
