"""All the checks over all sources: for the node as samples come, and for a log."""

from collections import defaultdict
from collections.abc import Callable

from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.checks.finding import Finding
from kfgp_ros.intake.checks.levels import LevelCheck, disagreements
from kfgp_ros.intake.checks.positions import PositionCheck
from kfgp_ros.intake.checks.repeats import RepeatCheck
from kfgp_ros.intake.checks.warm_up import WarmUpCheck
from kfgp_ros.intake.ledger import Cause
from kfgp_ros.intake.track import Position

Reading = tuple[float, float, Position]  # time, value and place


class _Source:
    def __init__(self, positions: PositionCheck | None) -> None:
        self.positions, self.repeats = positions, RepeatCheck()
        self.levels, self.warm_up = LevelCheck(), WarmUpCheck()
        self._count = self._reviewed = 0

    def faults(self, readings: list[Reading]) -> list[Cause | None]:
        for reading in readings:
            self.repeats.add(*reading)
        self._count += len(readings)
        if self._count - self._reviewed >= min(4 + self._count // 16, 32):
            self._reviewed = self._count
            self.repeats.review()
        return [self._fault(*reading) for reading in readings]

    def _fault(self, time: float, value: float, place: Position) -> Cause | None:
        if self.positions:
            if self.positions.is_null(place):
                text = "its position jumped to exactly 0"
                self.positions.findings["null"] = Finding(text, Cause.NULL_POSE.value, time)
                return Cause.NULL_POSE
            self.positions.add(time, place)
        if not (fault := self.repeats.fault(time, value)):
            self.levels.add(time, value, place)
            self.warm_up.add(time, value, place)
        return fault


class Watch:
    """`position_check` gives a new source its own, or None if its poses are checked elsewhere."""

    def __init__(self, position_check: Callable[[str], PositionCheck | None]) -> None:
        self._position_check = position_check
        self._sources: dict[str, _Source] = {}

    def faults(self, samples: Samples) -> dict[int, Cause]:
        """By row, the samples that are no readings of their place. Give them in order of time."""
        places = map(tuple, samples.positions.tolist())
        readings = list(zip(samples.times.tolist(), samples.values.tolist(), places, strict=True))
        rows: defaultdict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(samples.labels):
            rows[name].append(row)
        found: dict[int, Cause] = {}
        for name, own in rows.items():
            if name not in self._sources:
                self._sources[name] = _Source(self._position_check(name))
            faults = self._sources[name].faults([readings[row] for row in own])
            found |= {row: fault for row, fault in zip(own, faults, strict=True) if fault}
        return found

    def findings(self) -> dict[str, dict[str, Finding]]:
        """By source and kind: the latest of each, however long ago."""
        found: dict[str, dict[str, Finding]] = {name: {} for name in self._sources}
        for name, source in self._sources.items():
            for check in (source.positions, source.repeats, source.levels, source.warm_up):
                found[name] |= check.findings if check else {}
        levels = {name: s.levels.level for name, s in self._sources.items() if s.levels.level}
        for name, finding in disagreements(levels).items():
            found[name]["disagrees"] = finding
        return found

    def clear(self) -> None:
        self._sources.clear()
