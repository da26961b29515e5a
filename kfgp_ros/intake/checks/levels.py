"""Readings that cannot be of one field: in another unit, or far beyond what the field varies by."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from kfgp_ros.intake.checks.finding import Finding
from kfgp_ros.intake.track import Position

_FEWEST = 10  # readings in a row
_APART = 20.0  # times as far as either one's readings have ever ranged
_MOST_LEVELS = 4
_ADVICE = "check the units, and convert with inputs.measurement.scale and offset"


@dataclass(eq=False, slots=True)
class Level:
    """Readings with no wide gap between them. `reach` is how far from `start` they were taken."""

    low: float
    high: float
    start: Position
    mean: float = 0.0
    count: int = 0
    reach: float = 0.0
    until: float = 0.0
    is_steady: bool = False  # whether enough came in a row

    def distance(self, value: float) -> float:
        return max(self.low - value, value - self.high, 0.0)


class LevelCheck:
    """Of one source, against its own past."""

    def __init__(self) -> None:
        self.level: Level | None = None  # the latest steady one
        self._levels: list[Level] = []
        self._latest: Level | None = None
        self._streak = 0

    def add(self, time: float, value: float, place: Position) -> None:
        level = self._latest
        if level is None or not level.low <= value <= level.high:
            level = self._level_of(value, place)
            level.low, level.high = min(level.low, value), max(level.high, value)
        level.count, level.until = level.count + 1, time
        level.mean += (value - level.mean) / level.count
        level.reach = max(level.reach, math.dist(place, level.start))
        self._streak, self._latest = self._streak + 1 if level is self._latest else 1, level
        if self._streak == _FEWEST:
            self.level, level.is_steady = level, True

    @property
    def findings(self) -> dict[str, Finding]:
        """A field may have steps, but not from one unit to another."""
        steady = [level for level in self._levels if level.is_steady]
        for later in steady[1:]:
            if _is_converted(first := steady[0], later):
                text = f"it leapt from {first.mean:.4g} to {later.mean:.4g}, as if to another unit"
                return {"unit": Finding(text, _ADVICE, later.until)}
        return {}

    def _level_of(self, value: float, place: Position) -> Level:
        def holds(level: Level) -> bool:
            # The first few readings do not show how far they range.
            least = 0.0 if level.is_steady else 0.5 * abs(level.mean) or math.inf
            return level.distance(value) <= max(_APART * (level.high - level.low), least)

        if near := [level for level in self._levels if holds(level)]:
            return min(near, key=lambda level: level.distance(value))
        if len(self._levels) == _MOST_LEVELS:
            self._levels.remove(min(self._levels, key=lambda level: level.count))
        self._levels.append(Level(value, value, place))
        return self._levels[-1]


def disagreements(levels: Mapping[str, Level]) -> dict[str, Finding]:
    """Each source against the middle one. Of two, either may be wrong."""
    names, found = sorted(levels, key=lambda name: levels[name].mean), {}
    for name in names:
        other = names[names[0] == name] if len(names) == 2 else names[len(names) // 2]
        one, two = levels[name], levels[other]
        if name != other and (_is_converted(one, two) or _is_apart(one, two)):
            text = f"it reads about {one.mean:.4g} where {other!r} reads {two.mean:.4g}"
            found[name] = Finding(text, _ADVICE, one.until)
    return found


def _is_converted(one: Level, two: Level) -> bool:
    """By a power of ten, or from °C to K or °F."""
    small, large = sorted((one, two), key=lambda level: level.mean)
    width = max(level.high - level.low for level in (one, two))
    is_warm = abs(large.mean - small.mean - 273) < 10 or abs(large.mean - 1.8 * small.mean - 32) < 2
    if is_warm and large.low - small.high > 3 * width and -60 < small.mean < 60:
        return True
    if small.low <= 0 or large.low < 3 * small.high:
        return False
    # Their backgrounds are compared, since only one may have met a plume.
    power = math.log10(large.low / small.low)
    is_flat = all(level.mean < (1.1 if power < 1.5 else 2) * level.low for level in (one, two))
    return is_flat and abs(power - round(power)) < (0.03 if power < 1.5 else 0.1)


def _is_apart(one: Level, two: Level) -> bool:
    """What each has seen on its own way says how much the field may differ between the two."""
    gap = max(one.low - two.high, two.low - one.high)
    width = max(level.high - level.low for level in (one, two))
    reach = min(one.reach, two.reach)
    is_known = reach > 10 and min(one.count, two.count) >= 10 * _FEWEST
    return is_known and gap > _APART * width * max(1, math.dist(one.start, two.start) / reach) > 0
