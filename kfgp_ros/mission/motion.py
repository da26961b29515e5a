"""How a drone moves, from its positions alone, since a GPS fix has no heading."""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

_SPAN = 0.55  # seconds; over less, the positions' noise and the stamps' jitter would show
_HELD, _LONGEST_SPAN = 1.2, 5.0  # seconds
_LEAST_SPEED = 1.0  # m/s; a slower drone has no course
_AIR_MEMORY = 60.0  # seconds
_TELLING_TURN = math.radians(120)
_GUESS_WEIGHT = 0.1  # in seconds of flight


class Motion(NamedTuple):
    velocity: complex  # over the ground, as x + iy
    turn_rate: float  # of that velocity
    time: float


class Odometer:
    """Follows one drone."""

    def __init__(self) -> None:
        self._places: deque[tuple[float, complex]] = deque()
        self._motion: Motion | None = None

    def add(self, time: float, place: complex) -> Motion | None:
        """None while it stands, and at first."""
        # Some drivers repeat a fix until the receiver has the next.
        if not (
            self._places and place == self._places[-1][1] and 0 < time - self._places[-1][0] < _HELD
        ):
            self._motion = self._moved(time, place)
        return self._motion

    def _moved(self, time: float, place: complex) -> Motion | None:
        places = self._places
        if places and not 0 < time - places[-1][0] <= _LONGEST_SPAN:
            places.clear()
        places.append((time, place))
        if (middle := self._before(time)) is None:
            return None
        chord = (place - middle[1]) / (span := time - middle[0])
        growth = 0j  # of the velocity's logarithm, per second
        if first := self._before(middle[0]):
            while places[0] != first:
                places.popleft()
            former = (middle[1] - first[1]) / (middle[0] - first[0])
            if min(abs(chord), abs(former)) >= _LEAST_SPEED:
                growth = 2 * cmath.log(chord / former) / (time - first[0])
        if abs(chord) < _LEAST_SPEED:
            return None
        # A chord has the velocity that the arc had halfway along it.
        change = complex(min(max(growth.real * span / 2, -0.1), 0.1), growth.imag * span / 2)
        return Motion(chord * cmath.exp(change), growth.imag, time)

    def _before(self, time: float) -> tuple[float, complex] | None:
        return next((each for each in reversed(self._places) if each[0] <= time - _SPAN), None)


class AirFit:
    """The wind and a plane's airspeed: its velocities over the ground lie on a circle.

    That is |v|² = 2 v·wind + airspeed² - |wind|², fitted by least squares with fading weights.
    A guess, as four velocities of little weight, stands for what its turns have not yet shown.
    """

    def __init__(self) -> None:
        self._sums = np.zeros((4, 4))
        self.time = math.nan  # of the latest velocity
        self._first, self._widest = 0j, 0.0

    @property
    def has_turned(self) -> bool:
        """Whether it has ever flown on courses so far apart that they showed the wind."""
        return self._widest > _TELLING_TURN

    def add(self, time: float, velocity: complex) -> None:
        step, self.time = time - self.time, time
        self._first = self._first or velocity
        self._widest = max(self._widest, abs(cmath.phase(velocity / self._first)))
        if step > 0:
            faded = self._sums * math.exp(-step / _AIR_MEMORY)
            self._sums = faded + min(step, 1.0) * _products(velocity)

    def fitted(self, wind: complex, speed: float) -> tuple[complex, float]:
        """From a guess at the same two."""
        guess = sum(_products(wind + speed * 1j**quarter) for quarter in range(4))
        sums = self._sums + _GUESS_WEIGHT / 4 * guess
        east, north, rest = np.linalg.solve(sums[:3, :3], sums[:3, 3])
        return complex(east, north), math.sqrt(max(rest + east**2 + north**2, _LEAST_SPEED))


def _products(velocity: complex) -> np.ndarray:
    terms = [2 * velocity.real, 2 * velocity.imag, 1.0, abs(velocity) ** 2]
    return np.outer(terms, terms)
