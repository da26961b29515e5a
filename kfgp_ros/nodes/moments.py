"""Reads a node's clock and steady time together."""

import time
from functools import partial

from rclpy.clock import Clock

from kfgp_ros.intake.clock import Moment

_AT_ONCE = 0.02

# Unlike the monotonic clock, this counts a suspend, which must not pass for a step of the clock.
_STEADY = getattr(time, "CLOCK_BOOTTIME", None)
_real_time = time.monotonic if _STEADY is None else partial(time.clock_gettime, _STEADY)


def moment_of(clock: Clock) -> Moment:
    while True:
        real = _real_time()
        whole, nanoseconds = divmod(clock.now().nanoseconds, 10**9)
        # A thread that is held up between the two would see a step where there is none.
        if _real_time() - real < _AT_ONCE:
            return Moment(whole + nanoseconds * 1e-9, real)
