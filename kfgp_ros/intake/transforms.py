"""Places points of other frames by TF. A bag needs no ROS for it; the node adds tf2's buffer."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from kfgp_ros.intake.clock import Clock, seconds
from kfgp_ros.intake.frames import Unplaced, frame_of
from kfgp_ros.intake.ledger import Account, Cause, Ledger, Rejection
from kfgp_ros.intake.track import Position, Track
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_COORDINATE

# Seconds for which transforms are kept: longer than a link's burst, and six times tf2's default.
KEEP = 60.0
MAX_FRAMES = 4096

# Until something is to be placed, so many of the latest messages are kept unread.
_UNREAD = 2000

Rigid = tuple[float, ...]  # a translation x, y, z, then a unit quaternion x, y, z, w


class _Link(NamedTuple):
    parent: str
    motion: Rigid | Track


class TransformTree:
    """Frames by their parents. A moving one has a track, with the gaps and leaps of any other."""

    def __init__(self, max_gap: float, max_speed: float) -> None:
        self._limits = max_gap, max_speed
        self._links: dict[str, _Link] = {}

    def add(self, transform: Any, is_static: bool) -> None:
        """A `geometry_msgs/TransformStamped`."""
        parent, child = frame_of(transform), transform.child_frame_id.lstrip("/")
        rigid, stamp = rigid_of(transform), seconds(transform.header.stamp)
        if not parent or not child or parent == child:
            raise Rejection(Cause.WRONG_FRAME, f"from {child[:80]!r} to {parent[:80]!r}")
        link = self._links.get(child)
        if link is None and len(self._links) >= MAX_FRAMES:
            raise Rejection(Cause.OVERLOAD, f"more than {MAX_FRAMES} frames")
        if is_static:
            self._links[child] = _Link(parent, rigid)
            return
        track = link.motion if link and link.parent == parent else None
        if not isinstance(track, Track):
            track = Track(7, *self._limits)
            self._links[child] = _Link(parent, track)
        track.add(stamp, rigid)
        track.forget_before(stamp - KEEP)

    def clear(self) -> None:
        """Forget all but the static transforms, which are sent only once."""
        links = self._links.items()
        self._links = {name: link for name, link in links if not isinstance(link.motion, Track)}

    def carry(self, point: Position, source: str, target: str, stamp: float) -> Position:
        upward, downward = self.path(source, target, stamp)
        for rigid in upward:
            point = moved(point, rigid)
        for x, y, z, i, j, k, w in reversed(downward):
            point = moved((point[0] - x, point[1] - y, point[2] - z), (0, 0, 0, -i, -j, -k, w))
        return point

    def path(self, source: str, target: str, stamp: float) -> tuple[list[Rigid], list[Rigid]]:
        """The transforms from each of the two up to their nearest common ancestor."""
        above_source, above_target = self._lineage(source), self._lineage(target)
        common = next((frame for frame in above_source if frame in above_target), None)
        if common is None:
            raise Rejection(Cause.NO_TRANSFORM, "no transforms join them")
        return (
            [self._at(frame, stamp) for frame in above_source[: above_source.index(common)]],
            [self._at(frame, stamp) for frame in above_target[: above_target.index(common)]],
        )

    def _lineage(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _at(self, frame: str, stamp: float) -> Rigid:
        parent, motion = self._links[frame]
        try:
            return _between(*motion.around(stamp)) if isinstance(motion, Track) else motion
        except Rejection as rejection:
            cause = Cause.NO_TRANSFORM if rejection.cause is Cause.NO_POSE else rejection.cause
            detail = f"of {frame[:80]!r} in {parent[:80]!r}, {rejection.detail}"
            raise Rejection(cause, detail) from None


TreeMaker = Callable[[float, float], TransformTree]


class Transforms:
    """One TF topic with its static twin. It costs next to nothing until it `is_needed`."""

    def __init__(self, topic: str, parameters: Parameters, clock: Clock, ledger: Ledger) -> None:
        self.account = Account(topic)
        self.is_needed = False
        self._target = parameters["frame_id"].lstrip("/")
        self._lead = parameters["timing.max_lead"] + parameters["timing.max_wait"]
        self._clock, self._ledger = clock, ledger
        users = [r for r in parameters["robots"] if tf_topic(parameters, r) == topic] or [""]
        self._max_gap, self._max_speed = (
            max(parameters.for_robot(robot, f"inputs.pose.{name}") for robot in users)
            for name in ("max_gap", "max_speed")
        )
        self._tree: TransformTree | None = None
        self._unread: deque[Any] = deque(maxlen=_UNREAD)

    @property
    def is_open(self) -> bool:
        return self._tree is not None

    def open(self, make_tree: TreeMaker) -> None:
        self._tree = make_tree(self._max_gap, self._max_speed)

    def add(self, message: Any, is_static: bool) -> None:
        """A `tf2_msgs/TFMessage`."""
        if is_static or self.is_needed:
            self._read(message, is_static)
        else:
            self._unread.append(message)

    def clear(self) -> None:
        self._unread.clear()
        if self._tree:
            self._tree.clear()

    def carry(self, frame: str, point: Position, stamp: float | None) -> Unplaced:
        """The point in the map frame, once the transforms for that stamp, or for now, have come."""
        self.is_needed = True
        if (tree := self._tree) is None:
            detail = f"{frame[:80]!r}, not {self._target!r}, and there is no TF"
            raise Rejection(Cause.WRONG_FRAME, detail)
        while self._unread:
            self._read(self._unread.popleft(), is_static=False)
        when = self._clock.stamp_of(self._clock.now.clock) if stamp is None else stamp

        def carried() -> Position:
            try:
                return tree.carry(point, frame, self._target, when)
            except Rejection as rejection:
                frames = f"from {frame[:80]!r} to {self._target!r} on {self.account.topic}"
                raise Rejection(rejection.cause, f"{frames}: {rejection.detail}") from None

        return carried

    def _read(self, message: Any, is_static: bool) -> None:
        try:
            transforms = message.transforms
        except Rejection as rejection:
            self._ledger.miss(self.account, rejection.cause, 1)
            return
        for transform in transforms:
            self.account.received += 1
            try:
                self._take(transform, is_static)
            except Rejection as rejection:
                detail = f"{transform.child_frame_id[:80]!r} {rejection.detail}".rstrip()
                self._ledger.reject(self.account, rejection.cause, detail)
            else:
                self.account.used += 1

    def _take(self, transform: Any, is_static: bool) -> None:
        assert self._tree
        time = self._clock.time_at(seconds(transform.header.stamp))
        # One stamp far ahead would push all others out of the buffer.
        if not is_static and self._clock.has_started and time > self._clock.now.clock + self._lead:
            raise Rejection(Cause.FUTURE_STAMP)
        try:
            self._tree.add(transform, is_static)
        except Rejection as rejection:
            # Broadcasters repeat a transform until they have a new one.
            if rejection.cause is not Cause.DUPLICATE:
                raise


def tf_topic(parameters: Parameters, robot: str) -> str:
    """Empty for none. Samples that belong to no robot have none if each robot has its own."""
    is_common = "{robot}" not in parameters["inputs.tf_topic"]
    return parameters.for_robot(robot, "inputs.tf_topic") if robot or is_common else ""


def rigid_of(transform: Any) -> Rigid:
    shift, turn = transform.transform.translation, transform.transform.rotation
    norm = math.hypot(turn.x, turn.y, turn.z, turn.w)
    # The tolerance is tf2's.
    if not (math.hypot(shift.x, shift.y, shift.z) <= MAX_COORDINATE and abs(norm - 1) < 5e-3):
        raise Rejection(Cause.BAD_POSITION, "is not a shift and a unit quaternion")
    return shift.x, shift.y, shift.z, turn.x / norm, turn.y / norm, turn.z / norm, turn.w / norm


def moved(point: Position, rigid: Rigid) -> Position:
    """p + 2 w (v × p) + 2 v × (v × p), for the quaternion (v, w), and then the translation."""
    (a, b, c), (x, y, z, i, j, k, w) = point, rigid
    d, e, f = 2 * (j * c - k * b), 2 * (k * a - i * c), 2 * (i * b - j * a)
    return (
        a + w * d + j * f - k * e + x,
        b + w * e + k * d - i * f + y,
        c + w * f + i * e - j * d + z,
    )


def _between(before: Rigid, after: Rigid, share: float) -> Rigid:
    """Along a straight line, turning the shorter way at a steady rate."""
    cosine = sum(a * b for a, b in zip(before[3:], after[3:], strict=True))
    first, second = 1 - share, share
    if (angle := math.acos(min(abs(cosine), 1.0))) > 1e-6:
        first, second = (math.sin(part * angle) / math.sin(angle) for part in (first, second))
    second = math.copysign(second, cosine)
    return (
        *(a + share * (b - a) for a, b in zip(before[:3], after[:3], strict=True)),
        *(first * a + second * b for a, b in zip(before[3:], after[3:], strict=True)),
    )
