"""Positions that a vehicle cannot have: frozen ones, null ones, and those from a new origin."""

import math
from collections import deque
from itertools import pairwise

from kfgp_ros.intake.checks.finding import Finding
from kfgp_ros.intake.track import Position

_RECENT_SECONDS, _RECENT_STEPS = 3.0, 10
# A jump is at least so many metres long, and so many times the longest recent step.
_LEAST_JUMP, _JUMP_STEPS = 10.0, 5.0
_AT_ORIGIN = 3.0  # metres
# A vehicle that is faster than this, in m/s, brakes before it stands.
_MUST_BRAKE = 1.0
_LONGEST_STEP = 2.5  # seconds; a longer one could hide the braking
_FROZEN_AFTER = 3.0  # seconds


class PositionCheck:
    """Of one source. `origin` is where its own zero lies in the map; None if the Earth fixes it."""

    def __init__(self, origin: Position | None) -> None:
        self.findings: dict[str, Finding] = {}
        self._origin = origin
        self._way: deque[tuple[float, Position]] = deque()  # each place, and when it was reached
        self._latest = -math.inf
        self._stopped_dead: bool | None = None  # None until it has stood for long enough to ask
        self._is_null = False
        self._moved_from: Position | None = None

    def is_null(self, position: Position) -> bool:
        """Whether it is the exact zero that a lost odometry sends, reached by a jump."""
        if position != self._origin:
            self._is_null = False
        elif not self._is_null and len(self._way) > 2:
            self._is_null = self._is_jump(position) and all(p != position for _, p in self._way)
        return self._is_null

    def add(self, time: float, position: Position, has_rebooted: bool = False) -> None:
        if time <= self._latest:
            return
        way = self._way
        if way and position == way[-1][1]:
            self._stand(time)
        else:
            if len(way) > 2 or (way and (has_rebooted or self._stopped_dead is not None)):
                self._arrive(time, position, has_rebooted)
            way.append((time, position))
            self._stopped_dead = None
            while len(way) > _RECENT_STEPS and way[1][0] < time - _RECENT_SECONDS:
                way.popleft()
        self._latest = time
        if self._moved_from:
            away = math.dist(self._moved_from[:2], (self._origin or ())[:2])
            text = f"its origin seems to have moved by {away:.0f} m, as after a restart"
            advice = "place it by GPS fixes, or give each flight's origin as its offset"
            self.findings["origin"] = Finding(text, advice, time)

    def _stand(self, time: float) -> None:
        if time - self._way[-1][0] < _FROZEN_AFTER:
            return
        if self._stopped_dead is None:
            self._stopped_dead = self._was_at_speed()
        if self._stopped_dead and time - self._way[-1][0] > 3 * self._usual_step():
            self._name_frozen(time)

    def _arrive(self, time: float, position: Position, has_rebooted: bool) -> None:
        before = self._way[-1][1]
        is_jump = self._is_jump(position)
        frozen = self.findings.get("frozen")
        if frozen and frozen.until == self._latest and not is_jump:
            del self.findings["frozen"]  # it goes on from there, so it did stand there
        stood = self._latest - self._way[-1][0]
        if is_jump and len(self._way) > 2 and stood > 5 * (time - self._latest) + _FROZEN_AFTER:
            self._name_frozen(self._latest)
        if not is_jump or self._origin is None:
            return
        was, now = (math.dist(place[:2], self._origin[:2]) for place in (before, position))
        if was > _LEAST_JUMP and now < (was / 2 if has_rebooted else _AT_ORIGIN):
            self._moved_from = before
        elif self._moved_from and math.dist(position, self._moved_from) < now / 2:
            self._moved_from = None

    def _name_frozen(self, until: float) -> None:
        text = f"its position froze, bit for bit, for {until - self._way[-1][0]:.0f} s"
        advice = "its readings pile up on one spot; check the receiver and its driver"
        self.findings["frozen"] = Finding(text, advice, until)

    def _is_jump(self, position: Position) -> bool:
        if (distance := math.dist(position, self._way[-1][1])) < _LEAST_JUMP:
            return False
        steps = (math.dist(one, two) for (_, one), (_, two) in pairwise(self._way))
        return distance > _JUMP_STEPS * max(steps, default=0)

    def _usual_step(self) -> float:
        steps = sorted(two - one for (one, _), (two, _) in pairwise(self._way))
        return steps[len(steps) // 2]

    def _was_at_speed(self) -> bool:
        """Whether it stopped without braking. The last step may be a part of one."""
        if len(self._way) < 4 or self._usual_step() > _LONGEST_STEP:
            return False
        end, place = self._way[-1]
        start, far = next(each for each in self._way if each[0] >= min(end - 3, self._way[-3][0]))
        steps = [*pairwise(self._way)][-2 if end - self._way[-3][0] < 1 else -1 :]
        last = max(math.dist(one, two) / (late - early) for (early, one), (late, two) in steps)
        cruise = math.dist(place, far) / (end - start)
        # Noise and a position's coarse last digit make short steps look fast, but lead nowhere.
        return cruise * (end - start) > 2 and _MUST_BRAKE < cruise < last / 0.8
