"""The parameters of the MAVLink bridge."""

from kfgp_ros.parameters.limits import MAX_ROBOTS
from kfgp_ros.parameters.parameter import Parameter

# fmt: off
MAVLINK = (
    Parameter("mavlink.connect", str, ("udpin:127.0.0.1:14551",),
              "One [address](autopilots.md#links) for each robot, or one that all share.",
              count=(1, 2 * MAX_ROBOTS)),
    Parameter("mavlink.system_ids", int, None,
              "One for each robot. By default 1, 2 and so on, or the only one at its address.",
              minimum=1, maximum=254, count=(1, MAX_ROBOTS)),
    Parameter("mavlink.reading", str, "",
              "The name of a `NAMED_VALUE_FLOAT` or `_INT`, or `MESSAGE.field`."),
)
# fmt: on
