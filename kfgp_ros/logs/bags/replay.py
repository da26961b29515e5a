"""Feeds a bag's messages to the node's own pipeline, on the clock that the node would have had."""

import math
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.core.samples import Samples
from kfgp_ros.core.screening.ground import ON_GROUND
from kfgp_ros.intake.clock import Moment, header_stamp, seconds
from kfgp_ros.intake.ledger import Ledger
from kfgp_ros.intake.pipeline import GATHER, Pipeline
from kfgp_ros.intake.topics import InputTopic, placed_by_tf
from kfgp_ros.intake.transforms import TransformTree, tf_topic
from kfgp_ros.logs.bags.storage import Bags, open_bags
from kfgp_ros.logs.bags.subscriptions import subscriptions, with_robots
from kfgp_ros.logs.flight import Flight, Progress, WindChange
from kfgp_ros.logs.log import Log
from kfgp_ros.parameters import Parameters

_CLOCK = "/clock"
_YEAR_2000 = 946_684_800


def replay_bags(
    paths: Sequence[Path],
    parameters: Parameters,
    namespace: str | None = None,
    progress: Progress = lambda share: None,
) -> Flight:
    """The flight's log holds the samples that the filter took, and counts the rest by cause."""
    with open_bags(paths) as bags:
        parameters = with_robots(parameters, bags.types, namespace)
        replay = _Replay(bags, parameters, namespace, reads_tf=bool(placed_by_tf(parameters)))
        # TF can be most of a bag, so it is read only once a frame has turned up that needs it.
        if not replay.run(progress):
            replay = _Replay(bags, parameters, namespace, reads_tf=True)
            replay.run(progress)
    return replay.flight(", ".join(map(str, paths)))


class _Replay:
    def __init__(
        self, bags: Bags, parameters: Parameters, namespace: str | None, reads_tf: bool
    ) -> None:
        self._bags, self._parameters = bags, parameters
        self._inputs = subscriptions(parameters, bags.types, namespace)
        self._tf = [name for name, topics in self._inputs.items() if topics[0].tf_topic]
        self._skips_tf = bool(self._tf) and not reads_tf
        if self._skips_tf:
            self._inputs = {
                name: each for name, each in self._inputs.items() if name not in self._tf
            }
        self._taken = _Taken()
        self._forgotten = 0
        # Launch files set use_sim_time, so a parameter file's silence does not mean "no".
        self._has_clock = _CLOCK in bags.types and parameters.given.get("use_sim_time", True)
        self._follows_stamps = parameters["use_sim_time"] and not self._has_clock
        self._simulated_time = 0.0
        self._pipeline = Pipeline(
            parameters.changed({"use_sim_time": self._has_clock or self._follows_stamps}),
            warn=lambda _: None,
            inform=lambda _: None,
            on_samples=self._keep,
        )
        self._pipeline.on_wind = lambda wind, since: self._taken.winds.append((since, wind))
        if self._tf and reads_tf:
            self._pipeline.pairing.listen_to_tf(TransformTree)

    def run(self, progress: Progress) -> bool:
        """Returns False, early, if it should have read TF."""
        topics = {*self._inputs, *([_CLOCK] if self._has_clock else [])}
        total, unchecked, absorbed_at = self._bags.count(topics), set(self._inputs), -math.inf
        for done, (recorded, name, message) in enumerate(self._bags.messages(topics)):
            self._advance(recorded, name, message)
            if recorded - absorbed_at >= GATHER:
                if self._misses_tf():
                    return False
                absorbed_at = recorded
                self._pipeline.absorb()
                progress(done / total)
            for topic in self._inputs.get(name, ()):
                if name in unchecked:
                    topic.check_readable(message, self._parameters)
                self._pipeline.add(topic, message)
            unchecked.discard(name)
        self._pipeline.finish()
        return not self._misses_tf()

    def flight(self, label: str) -> Flight:
        pipeline, taken = self._pipeline, self._taken
        if not taken.sources:
            reasons = [*self._pipeline.ledger.first_warnings.values(), *self._absences()]
            raise ValueError(f"{label}: no sample can be used. {'; '.join(reasons)}")
        rows = np.frombuffer(taken.numbers).reshape(-1, 4 + self._parameters.dimension)
        log = Log(
            times=rows[:, 0],
            values=rows[:, 1],
            variances=rows[:, 2],
            sources=rows[:, 3].astype(np.int32),
            positions=rows[:, 4:],
            source_names=tuple(taken.sources),
            datum=pipeline.pairing.frame.datum,
            dated=bool(rows[0, 0] > _YEAR_2000),
            notes=(f"{label}: a bag", *(f"  {note}" for note in self._notes())),
            warnings=tuple(self._bags.warnings),
            skipped=_skipped(pipeline.ledger, self._forgotten),
        )
        aloft = log.without(pipeline.pairing.ground.holds(log.named(slice(None))), ON_GROUND)
        final = pipeline.estimator if aloft is log else None
        return Flight(aloft, self._parameters, taken.winds, final, is_gated=True)

    def _advance(self, recorded: float, name: str, message: Any) -> None:
        if self._follows_stamps:
            self._simulated_time = max(self._simulated_time, header_stamp(message) or 0.0)
        elif name == _CLOCK:
            self._simulated_time = seconds(message.clock)
        is_simulated = self._has_clock or self._follows_stamps
        before = self._pipeline.estimator
        now = Moment(self._simulated_time if is_simulated else recorded, recorded)
        if self._pipeline.advance(now):
            self._forgotten += before.sample_count
            self._taken = _Taken()
            self._taken.winds.append((self._pipeline.clock.now.clock, before.wind.tolist()))

    def _misses_tf(self) -> bool:
        trees = self._pipeline.pairing.transforms.values()
        return self._skips_tf and any(transforms.is_needed for transforms in trees)

    def _keep(self, samples: Samples) -> None:
        known = self._taken.sources
        sources = [known.setdefault(source, len(known)) for source in samples.labels]
        columns = samples.times, samples.values, samples.variances, sources, samples.positions
        self._taken.numbers.frombytes(np.column_stack(columns).tobytes())

    def _notes(self) -> list[str]:
        clock = "the stamps, as there is no /clock" if self._follows_stamps else "the recorder's"
        notes = [f"clock: {_CLOCK if self._has_clock else clock}"]
        for name, topics in self._inputs.items():
            if name in self._bags.types:
                notes += [f"{_purpose(topic)}: {name}, {topic.type_name}" for topic in topics]
        return [*notes, *self._absences(), *self._pipeline.ledger.first_warnings.values()]

    def _absences(self) -> list[str]:
        read = {topic.tf_topic for topics in self._inputs.values() for topic in topics}
        wanted = {tf_topic(self._parameters, robot) for robot in placed_by_tf(self._parameters)}
        return [f"tf: the bag has no message on {name}" for name in sorted(wanted - read)] + [
            f"{_purpose(topic)}: the bag has no message on {name}"
            for name, topics in self._inputs.items()
            for topic in topics
            if name not in self._bags.types and topic.role != "placed"
        ]


class _Taken:
    """What the filter has taken, packed so that a long bag costs little memory."""

    def __init__(self) -> None:
        self.numbers = array("d")
        self.sources: dict[str, int] = {}
        self.winds: list[WindChange] = []


def _purpose(topic: InputTopic) -> str:
    return f"{topic.role} of {topic.robot}" if topic.robot else topic.role


def _skipped(ledger: Ledger, forgotten: int) -> dict[str, int]:
    counts = {cause.label: count for cause, count in ledger.rejections().items()}
    return counts | ({"taken before the clock jumped back": forgotten} if forgotten else {})
