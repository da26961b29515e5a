"""A plane under an autopilot that gets only goals, built apart from the planner's forecast.

It is faster than it is said to be, rolls slowly, hears late, and flies too wide a circle.
"""

import math

import numpy as np

_STEP, _GRAVITY = 0.1, 9.81


class GuidedPlane:
    def __init__(self, place, heading, wind, radius, airspeed=24.0, delay=0.8):
        self.place, self._heading, self._wind = np.array(place[:2], float), heading, np.array(wind)
        self._radius, self._airspeed, self._delay = 1.1 * radius, airspeed, delay
        self._goal = self.place + radius * np.array([math.sin(heading), -math.cos(heading)])
        self._bank = self._time = 0.0  # to the right
        self._under_way = []

    def send(self, goal):
        self._under_way.append((self._time + self._delay, np.array(goal[:2])))

    def fly(self, seconds):
        for _ in range(round(seconds / _STEP)):
            while self._under_way and self._under_way[0][0] <= self._time:
                _, self._goal = self._under_way.pop(0)
            nose = np.array([math.cos(self._heading), math.sin(self._heading)])
            velocity = self._airspeed * nose + self._wind
            wanted = min(max(math.atan(self._rightwards(velocity) / _GRAVITY), -0.785), 0.785)
            self._bank += _STEP * min(max((wanted - self._bank) / 0.5, -1.0), 1.0)
            self._heading -= _STEP * _GRAVITY * math.tan(self._bank) / self._airspeed
            self.place, self._time = self.place + _STEP * velocity, self._time + _STEP

    def _rightwards(self, velocity):
        """L1 guidance with a period of 17 s and a damping of 0.75."""
        speed, distance = math.hypot(*velocity), math.dist(self.place, self._goal)
        x, y = (self.place - self._goal) / distance
        outwards, clockwise = velocity @ (x, y), velocity @ (y, -x)
        eta = min(max(math.atan2(-clockwise, -outwards), -math.pi / 2), math.pi / 2)
        capture = -2.25 * speed**2 / (0.75 * 17 * speed / math.pi) * math.sin(eta)
        omega = 2 * math.pi / 17
        correction = omega**2 * (distance - self._radius) + 1.5 * omega * outwards
        if outwards > 0 and clockwise < 0:
            correction = max(correction, 0)
        circle = correction + clockwise**2 / max(distance, self._radius / 2)
        return min(capture, circle) if distance > self._radius else circle
