"""One robot's recent positions, for placing its readings."""

from array import array
from bisect import bisect_left

from kfgp_ros.intake.frames import Position
from kfgp_ros.intake.ledger import Cause, Rejection

# Ten minutes at 50 Hz, in about a megabyte.
MAX_POSES = 30_000

_SAME_INSTANT = 1e-6


class Track:
    """Positions in order of time, however they arrive."""

    def __init__(self, dimension: int, max_gap: float) -> None:
        self._max_gap = max_gap
        self._times = array("d")
        self._axes = [array("d") for _ in range(dimension)]

    def __len__(self) -> int:
        return len(self._times)

    @property
    def latest(self) -> Position | None:
        return self._position(-1) if self._times else None

    def add(self, time: float, position: Position) -> None:
        index = bisect_left(self._times, time)
        if index < len(self._times) and self._times[index] == time:
            raise Rejection(Cause.DUPLICATE)
        self._times.insert(index, time)
        for axis, coordinate in zip(self._axes, position, strict=True):
            axis.insert(index, coordinate)
        if len(self._times) > MAX_POSES:
            self._drop(MAX_POSES // 10)

    def at(self, time: float) -> Position:
        """Interpolated, and never extrapolated: a stale pose would put the reading elsewhere."""
        times = self._times
        after = bisect_left(times, time - _SAME_INSTANT)
        if after == len(times):
            detail = f"the latest is {time - times[-1]:.1f} s older" if times else "none has come"
            raise Rejection(Cause.NO_POSE, detail)
        if times[after] <= time + _SAME_INSTANT:
            return self._position(after)
        if after == 0:
            raise Rejection(Cause.NO_POSE, f"the first is {times[0] - time:.1f} s newer")
        gap = times[after] - times[after - 1]
        if gap > self._max_gap:
            raise Rejection(Cause.POSE_GAP, f"{gap:.1f} s")
        share = (time - times[after - 1]) / gap
        return tuple(a[after - 1] + share * (a[after] - a[after - 1]) for a in self._axes)

    def forget_before(self, time: float) -> None:
        # In batches, since every deletion moves the rest.
        if (count := bisect_left(self._times, time - self._max_gap)) > 256:
            self._drop(count)

    def clear(self) -> None:
        self._drop(len(self._times))

    def _position(self, index: int) -> Position:
        return tuple(axis[index] for axis in self._axes)

    def _drop(self, count: int) -> None:
        for column in (self._times, *self._axes):
            del column[:count]
