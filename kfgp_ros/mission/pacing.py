"""Keeps a fast simulation from outrunning the programs that are in its loop."""

import math


class Brake:
    """Slows the simulation to real time while a program that it has heard from lags behind.

    A mission on a slow computer then takes longer, but flies as it would on a fast one. Nothing
    can stall it: a program that has died only holds it to real time.
    """

    def __init__(self, step: float) -> None:
        self._step = step
        self._deadlines: dict[str, float] = {}
        self._stepped_at = -math.inf

    def expect(self, program: str, by: float) -> None:
        """The program should be heard from again by this simulated time."""
        self._deadlines[program] = by

    def allows_step(self, simulated_time: float, real_time: float) -> bool:
        lags = simulated_time >= min(self._deadlines.values(), default=math.inf)
        if lags and real_time < self._stepped_at + self._step:
            return False
        self._stepped_at = real_time
        return True
