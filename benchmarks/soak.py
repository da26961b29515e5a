"""Ten million samples at fresh positions, with faults mixed in, through the node's pipeline.

The model is learned from nothing. The messages are real ones, but skip DDS so that a day and a
half of flight takes under an hour. It runs under `scripts/env`, on Linux, and ends with status 1
if a check fails.
"""

import argparse
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigvalsh

from benchmarks.faulty_traffic import DRONES, INPUTS, RATE, Traffic
from benchmarks.patrol import MODEL, SIDE
from benchmarks.processes import peak_megabytes
from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.topics import input_topics, transform_topics
from kfgp_ros.intake.transforms import TransformTree
from kfgp_ros.parameters import Parameters

EPOCH = 1.8e9
STAGES, GRIDS_PER_STAGE = 20, 25
SECONDS_PER_BLOCK = 3
# At these seconds of every two hours, the system clock is stepped by so much.
STEPS = {1000: -2.0, 5000: 3600.0}

CELLS = Grid([0.0, 0.0], [SIDE, SIDE], 15.0)
PARAMETERS = Parameters({**INPUTS, "model.learn": True, "memory.max_locations": 64})
TOPICS = {
    (topic.role, topic.robot): topic
    for topic in (*input_topics(PARAMETERS), *transform_topics(PARAMETERS))
}


class Stage(NamedTuple):
    microseconds: float  # of CPU time per sample, with its poses and its share of learning
    megabytes: float
    coverage: float
    error: float  # in standard deviations of the field
    explained: tuple[float, float]
    is_saved: bool


class Soak:
    def __init__(self, seed: int, checkpoint: Path) -> None:
        self.traffic, self.used, self.rejected = Traffic(seed), 0, Counter()
        self.wildest = 0.0  # of the used readings, in standard deviations of the field
        self._checkpoint, self._real_time, self._epoch = checkpoint, 0.0, EPOCH
        self.pipeline = self._started(PARAMETERS.changed({"use_sim_time": True}))

    def rehearse(self) -> None:
        """In a simulator that starts late, restarts twice, and leaves a second clock running."""
        for second in range(10):
            self._play(second, clock=0.0)
        for second in [*range(60), *range(60)]:
            self._play(second)
        for second in range(60):
            self._play(second, rival=300.0 if second < 10 else 0.0)
        self._finish()
        self.pipeline.save(self._checkpoint)
        self.pipeline = self._started(PARAMETERS, self._checkpoint)

    def fly(self, seconds: int) -> Iterator[Stage]:
        """On from the rehearsal's checkpoint, on wall time."""
        for stage in np.array_split(np.arange(60, seconds), STAGES):
            cpu, scores, before = 0.0, [], self.traffic.samples
            for part in np.array_split(stage, GRIDS_PER_STAGE):
                for second in part.tolist():
                    self._epoch += STEPS.get(second % 7200, 0.0)
                    cpu += self._play(second, is_last=second == seconds - 1)
                scores.append(self._score())
            self.pipeline.save(self._checkpoint)
            estimator = self.pipeline.estimator
            yield Stage(
                1e6 * cpu / (self.traffic.samples - before),
                peak_megabytes(os.getpid()),
                *np.mean(scores, axis=0),
                _explained_shares(estimator),
                FieldEstimator.load(self._checkpoint).sample_count == estimator.sample_count,
            )
        self._finish()

    def _started(self, parameters: Parameters, resume_from: Path | None = None) -> LiveMap:
        pipeline = LiveMap(parameters, lambda _: None, lambda _: None, resume_from, self._count)
        pipeline.pairing.listen_to_tf(TransformTree)
        return pipeline

    def _play(
        self, second: int, is_last: bool = False, clock: float | None = None, rival: float = 0.0
    ) -> float:
        contents, pipeline = self.traffic.during(second, self._epoch, is_last), self.pipeline
        now = self._epoch + second + 1 if clock is None else clock
        self._real_time += 1
        started = time.process_time()
        if rival:
            pipeline.advance(Moment(now + rival, self._real_time))
        pipeline.advance(Moment(now, self._real_time))
        for content in contents:
            pipeline.add(TOPICS[content.role, content.robot], self.traffic.message(content))
        if second % SECONDS_PER_BLOCK == 0:
            pipeline.absorb()
        return time.process_time() - started

    def _score(self) -> tuple[float, float]:
        now, grid = self.pipeline.time, Grid(-self.traffic.origin, CELLS.size, CELLS.resolution)
        truth = self.traffic.patrol.field.on_grid(CELLS, now - EPOCH)
        mapped = self.pipeline.estimator.map(grid, now)
        lower, upper = mapped.quantiles([0.025, 0.975]).T
        error = np.sqrt(np.mean((mapped.mean - truth) ** 2))
        return 100 * np.mean((lower <= truth) & (truth <= upper)), error

    def _finish(self) -> None:
        self.pipeline.finish()
        self.rejected += self.pipeline.ledger.rejections()

    def _count(self, block: Any) -> None:
        self.used += len(block)
        self.wildest = max(self.wildest, np.abs(block.values - MODEL["mean"]).max())


def _explained_shares(estimator: FieldEstimator) -> tuple[float, float]:
    """The least and most of its prior variance that the data explain in any direction of the state.

    The posterior covariance is valid if both lie between 0 and 1.
    """
    state = estimator._belief.states[0]
    in_time = estimator.model.time.state_covariance(np.array([state.time]))[0]
    shares = eigvalsh(state.explained_matrix, np.kron(in_time, state.factor @ state.factor.T))
    return shares[0], shares[-1]


def _checks(soak: Soak, stages: list[Stage]) -> dict[str, bool]:
    # The first stage fills the buffers.
    early, last = stages[1:4], stages[-1]
    usual_time = np.median([stage.microseconds for stage in early])
    late_time = np.median([stage.microseconds for stage in stages[-3:]])
    shares = np.array([stage.explained for stage in stages])
    return {
        "peak memory stays within 5 %": last.megabytes <= 1.05 * early[0].megabytes,
        "time per sample stays within 25 %": late_time <= 1.25 * usual_time,
        "the covariance stays valid": shares.min() > -1e-6 and shares.max() < 1,
        "the band covers 92-98 % in every stage": all(92 <= s.coverage <= 98 for s in stages),
        "the error is under the field's spread": all(stage.error < 1 for stage in stages),
        "every checkpoint opens": all(stage.is_saved for stage in stages),
        "a model is learned": soak.pipeline.estimator.is_learned,
        "no spoilt reading is used": soak.wildest < 8,
        "over 95 % of the samples are used": soak.used > 0.95 * soak.traffic.samples,
        "every sample is accounted for": soak.traffic.samples == soak.used + soak.rejected.total(),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000_000)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    print("| Sent | Used | CPU µs a sample | Peak MB | In the band, % | Error | Fits | Swaps |")
    print("|---" * 8 + "|", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        soak, stages = Soak(arguments.seed, Path(folder) / "map.npz"), []
        soak.rehearse()
        for stage in soak.fly(
            max(arguments.samples // (DRONES * RATE), 2 * STAGES * GRIDS_PER_STAGE)
        ):
            stages.append(stage)
            report = soak.pipeline.estimator.learning_report
            print(
                f"| {soak.traffic.samples:,} | {soak.used:,} | {stage.microseconds:.0f} "
                f"| {stage.megabytes:.1f} | {stage.coverage:.1f} | {stage.error:.2f} "
                f"| {report['fits']} | {report['swaps']} |",
                flush=True,
            )
    print(f"\nSent {soak.traffic.samples}, used {soak.used}, rejected {soak.rejected.total()}:")
    print(", ".join(f"{cause.label} {count}" for cause, count in soak.rejected.most_common()))
    print(f"Learned: {soak.pipeline.estimator.model}")
    checks = _checks(soak, stages)
    for claim, holds in checks.items():
        print(f"{'ok' if holds else 'FAILED'}: {claim}")
    return 0 if all(checks.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
