"""One robot's recent positions, for placing its readings."""

import math
from array import array
from bisect import bisect_left, bisect_right, insort

from kfgp_ros.intake.ledger import Cause, Rejection

Position = tuple[float, ...]

# Ten minutes at 50 Hz, in about a megabyte.
MAX_POSES = 30_000

_SAME_INSTANT = 1e-6
# So many metres between two poses may be noise, however close their stamps.
_JITTER = 3.0
# One wild pose breaks a track twice. So many breaks close together are two robots on one topic.
_CONTESTED = 4
# So are this many poses in a row that each swing back, by so many metres, to the last but one.
_SWINGS, _LEAST_SWING = 6, 10.0
_TO_TOP_SPEED = 5.0  # seconds that a robot needs at least


class Track:
    """Positions in order of time, however they arrive. Entries after the third only ride along.

    It breaks where no robot could have flown from one to the next, and nothing is placed there.
    """

    def __init__(self, dimension: int, max_gap: float, max_speed: float = math.inf) -> None:
        self._max_gap, self._max_speed = max_gap, max_speed
        self._width, self._axes = dimension, min(dimension, 3)
        self._times = array("d")
        self._rows = array("d")
        self._breaks = array("d")  # each cuts the stretch that ends at or after it

    def __len__(self) -> int:
        return len(self._times)

    @property
    def latest(self) -> Position | None:
        """Not one that the track has just leapt to."""
        last = len(self._times) - 1
        return None if last < 0 else self._position(last - (last > 0 and self._is_cut(last)))

    def add(self, time: float, position: Position) -> str:
        """Returns a description of the leap, if the track cannot have come here."""
        times = self._times
        index = len(times) if not times or time > times[-1] else bisect_left(times, time)
        if index < len(times) and times[index] == time:
            if leap := self._leap(index, time, position):
                self.cut(time)
                self.cut(math.nextafter(time, math.inf))
                raise Rejection(Cause.POSE_JUMP, leap)
            raise Rejection(Cause.DUPLICATE)
        if arriving := self._leap(index - 1, time, position) if index else "":
            self.cut(time)
        if leaving := self._leap(index, time, position) if index < len(times) else "":
            self.cut(times[index])
        times.insert(index, time)
        self._rows[index * self._width : index * self._width] = array("d", position)
        swings = self._cut_swings(index) if self._swing(index) else ""
        if len(times) > MAX_POSES:
            self._drop(MAX_POSES // 10)
        return arriving or leaving or swings

    def cut(self, time: float) -> None:
        """Break the track between the pose at `time` and the one before it."""
        if not self._breaks_in(math.nextafter(time, -math.inf), time):
            insort(self._breaks, time)

    def at(self, time: float) -> Position:
        before, after, share = self.around(time)
        return tuple([a + share * (b - a) for a, b in zip(before, after, strict=True)])

    def around(self, time: float) -> tuple[Position, Position, float]:
        """The poses before and after, and the share of the way from one to the other.

        Never extrapolated: a stale pose would put the reading elsewhere.
        """
        times = self._times
        after = bisect_left(times, time - _SAME_INSTANT)
        if after == len(times):
            detail = f"the latest is {time - times[-1]:.1f} s older" if times else "none has come"
            raise Rejection(Cause.NO_POSE, detail)
        is_exact = times[after] <= time + _SAME_INSTANT
        if after == 0 and not is_exact:
            raise Rejection(Cause.NO_POSE, f"the first is {times[0] - time:.1f} s newer")
        if self._breaks:
            self._require_unbroken(time, after, is_exact)
        if is_exact:
            return self._position(after), self._position(after), 0.0
        gap = times[after] - times[after - 1]
        if gap > self._max_gap:
            raise Rejection(Cause.POSE_GAP, f"{gap:.1f} s")
        return self._position(after - 1), self._position(after), (time - times[after - 1]) / gap

    def forget_before(self, time: float) -> None:
        # In batches, since every deletion moves the rest.
        if (count := bisect_left(self._times, time - self._max_gap)) > 256:
            self._drop(count)

    def clear(self) -> None:
        self._drop(len(self._times))

    def _leap(self, index: int, time: float, position: Position) -> str:
        start = index * self._width
        distance = math.dist(self._rows[start : start + self._axes], position[: self._axes])
        span = abs(time - self._times[index])
        is_leap = distance > _JITTER + self._max_speed * span
        return f"{distance:.0f} m in {span:.2f} s" if is_leap else ""

    def _cut_swings(self, index: int) -> str:
        """Two robots that are close, or seldom heard, take turns at no impossible speed."""
        ends = range(index, index - _SWINGS, -1)
        if not all(map(self._swing, ends)):
            return ""
        for end in ends:
            self.cut(self._times[end])
        return f"{self._swing(index):.0f} m to and fro"

    def _swing(self, index: int) -> float:
        """How far the track has come back with this pose, if no robot turns so fast; else 0."""
        if index < 2:
            return 0.0
        middle, last = (self._position(i)[: self._axes] for i in (index - 1, index))
        if (step := math.dist(middle, last)) <= _LEAST_SWING:
            return 0.0
        start, turn, end = self._times[index - 2 : index + 1]
        reach = 0.5 * self._max_speed / _TO_TOP_SPEED * (turn - start) * (end - turn)
        is_back = 3 * math.dist(self._position(index - 2)[: self._axes], last) < step
        return step if is_back and step > _LEAST_SWING + reach else 0.0

    def _require_unbroken(self, time: float, after: int, is_exact: bool) -> None:
        if self._breaks_in(time - self._max_gap, time + self._max_gap) >= _CONTESTED:
            raise Rejection(Cause.POSE_JUMP, "they leap to and fro")
        # A pose itself is believed if a neighbour bears it out.
        stretches = [after, after + 1] if is_exact else [after]
        cuts = [self._is_cut(end) for end in stretches]
        is_borne_out = any(
            0 < end < len(self._times) and not cut for end, cut in zip(stretches, cuts, strict=True)
        )
        if any(cuts) and not is_borne_out:
            raise Rejection(Cause.POSE_JUMP, "they leap or are reset there")

    def _is_cut(self, end: int) -> bool:
        """Whether the stretch that ends at this index is."""
        times = self._times
        start = times[end - 1] if end else -math.inf
        return bool(self._breaks_in(start, times[end] if end < len(times) else math.inf))

    def _breaks_in(self, after: float, until: float) -> int:
        return bisect_right(self._breaks, until) - bisect_right(self._breaks, after)

    def _position(self, index: int) -> Position:
        return tuple(self._rows[index * self._width : (index + 1) * self._width])

    def _drop(self, count: int) -> None:
        del self._times[:count], self._rows[: count * self._width]
        del self._breaks[: bisect_left(self._breaks, self._times[0]) if self._times else None]
