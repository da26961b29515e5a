"""TF in the node, by tf2_ros. The node runs without that, as long as no setting needs it."""

from typing import Any

from rclpy.duration import Duration
from rclpy.time import Time

from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.frames import frame_of
from kfgp_ros.intake.ledger import Cause, Rejection
from kfgp_ros.intake.track import Position
from kfgp_ros.intake.transforms import KEEP, TransformTree, moved, rigid_of
from kfgp_ros.nodes.distributions import deserialize_message

try:
    import tf2_ros
    from tf2_msgs.msg import TFMessage

    IS_INSTALLED = True
except ImportError:
    IS_INSTALLED = False


class Tf2Tree(TransformTree):
    """tf2 gives the transform. It bridges any gap or leap, so our own tree says where it may."""

    def __init__(self, max_gap: float, max_speed: float) -> None:
        super().__init__(max_gap, max_speed)
        self._buffer = tf2_ros.Buffer(Duration(seconds=KEEP))

    def add(self, transform: Any, is_static: bool) -> None:
        super().add(transform, is_static)
        transform.header.frame_id = frame_of(transform)
        transform.header.stamp = _time(seconds(transform.header.stamp)).to_msg()
        add = self._buffer.set_transform_static if is_static else self._buffer.set_transform
        add(transform, "kfgp_ros")

    def clear(self) -> None:
        super().clear()
        self._buffer.clear()

    def carry(self, point: Position, source: str, target: str, stamp: float) -> Position:
        self.path(source, target, stamp)
        try:
            transform = self._buffer.lookup_transform_core(target, source, _time(stamp))
        except tf2_ros.TransformException as error:
            raise Rejection(Cause.NO_TRANSFORM, str(error)[:300]) from None
        return moved(point, rigid_of(transform))


class Undecoded:
    """A `TFMessage` that costs nothing unless it is read."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    @property
    def transforms(self) -> Any:
        try:
            return deserialize_message(self._data, TFMessage).transforms
        except Exception:  # each middleware has its own
            raise Rejection(Cause.MALFORMED) from None


def _time(stamp: float) -> Time:
    """Transforms' stamps are rounded as readings' are, so that equal ones stay equal."""
    return Time(nanoseconds=1000 * round(1e6 * max(stamp, 0.0)))
