"""Notices a sensor whose clock is a few seconds off its robot's, so that nothing is rejected."""

_TOLERATED = 2.0
_LASTING = 10.0


class Skew:
    """How far readings' stamps keep ahead of the latest pose's; 0 while they agree.

    After a burst, or a pause of the poses, they agree again. With two clocks they never do.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._since: tuple[float, float] | None = None

    def add(self, reading: float, latest_pose: float | None, clock: float) -> None:
        if latest_pose is None or abs(reading - latest_pose) <= _TOLERATED:
            self.seconds, self._since = 0.0, None
        elif self._since is None:
            self._since = (latest_pose, clock)
        elif min(latest_pose - self._since[0], clock - self._since[1]) > _LASTING:
            self.seconds = reading - latest_pose
