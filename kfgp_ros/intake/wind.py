"""Takes the wind and its time out of any of the accepted `geometry_msgs` types."""

from typing import Any

from kfgp_ros.core.limits import MAX_WIND
from kfgp_ros.core.parameters import Parameters
from kfgp_ros.intake.clock import Clock, header_stamp
from kfgp_ros.intake.frames import MapFrame
from kfgp_ros.intake.ledger import Cause, Rejection


def read_wind(
    message: Any, parameters: Parameters, frame: MapFrame, clock: Clock
) -> tuple[list[float], float]:
    """The air's velocity, and the time from which it holds."""
    stamp = header_stamp(message)
    if stamp is not None:
        frame.require(message)
    since = clock.time_of(stamp if parameters["inputs.stamp"] == "header" else None)
    # A change that lies a little ahead need not wait: it takes effect when its time comes.
    if clock.is_early(since - parameters["timing.max_wait"]):
        raise Rejection(Cause.FUTURE_STAMP)
    for field in ("vector", "twist", "twist", "linear"):
        message = getattr(message, field, message)
    wind = [message.x, message.y, message.z][: frame.dimension]
    if not all(abs(speed) <= MAX_WIND for speed in wind):
        raise Rejection(Cause.BAD_VALUE, str(wind))
    return wind, since
