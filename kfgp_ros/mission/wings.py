"""How a plane flies to a goal: towards it, and then clockwise round it for as long as it is left.

The law is of the kind that autopilots use (Park, Deyst and How's guidance to get there, and a
damped spring on the circle), with ArduPlane's usual period and damping. So one forecast serves for
our follower, and for an autopilot that is given only the goal and the radius.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.motion import Motion
from kfgp_ros.mission.outline import Places, flat
from kfgp_ros.mission.vehicles import RESPONSE_TIME, Limits

ROLL_TIME = 0.5  # seconds to 63 % of a change of bank
MOST_DELAY = 1.5  # seconds that a goal may take to reach a plane

_FREQUENCY, _DAMPING = 2 * math.pi / 17, 0.75
_FORECAST_TURN = 25.0  # radians of the tightest turn: time to fly a leg and settle

# A forecast has three tracks, and the true one should lie among them. The first plane is as told.
# The second hears of its goal late, banks less, and flies a wider circle, as in thin air. The third
# banks more, and keeps to a tighter circle of its own, as PX4 does.
_DELAYS, _TURN_SHARES, _RADIUS_SHARES = np.transpose(
    [[[0, 1, 1], [MOST_DELAY, 0.85, 1.15], [0, 1.5, 0.75]]]
)
_RING = np.exp(2j * np.pi * np.arange(24) / 24)


def steer_plane(
    position: Array, motion: Motion, goal: Array, limits: Limits, radius: float
) -> Array:
    """The command to circle the goal; with no radius, to fly through it."""
    offset, velocity = np.array(flat(position - goal)), np.array(motion.velocity)
    turn = _sideways(offset, velocity, radius) / limits.speed
    command = [limits.speed, 0.0, (goal[2] - position[2]) / RESPONSE_TIME, float(turn)]
    return limits.applied_to(np.array([command]))[0]


def circling(limits: Limits) -> Array:
    """The command for a plane whose place is unknown. Its circle drifts with the wind."""
    return np.array([limits.speed, 0.0, 0.0, -limits.speed / limits.radius])


def own_centre(place: complex, motion: Motion, limits: Limits) -> complex:
    """Of the circle that a plane is on already, if it turns right now."""
    return place - 1j * limits.radius * motion.velocity / abs(motion.velocity)


@dataclass(frozen=True)
class Plane:
    place: complex
    motion: Motion
    wind: complex
    airspeed: float

    def forecast(
        self, goals: Places, time: float, sent: Sequence[tuple[float, complex]], limits: Limits
    ) -> Places:
        """The tracks to (n,) goals, as (n, 3, places): `forecast_step` apart, then the circle.

        The goal is to be sent at `time`. Until it arrives, the plane obeys those that were `sent`
        before, of which there must be one. The tracks begin when the plane was last seen.
        """
        step, through_air = forecast_step(limits), self.motion.velocity - self.wind
        sent_at, formers = (np.array(column) for column in zip(*sent, strict=True))

        def obeyed(since: float) -> Places:
            heard = self.motion.time + since - _DELAYS
            latest = np.maximum(np.searchsorted(sent_at, heard, side="right") - 1, 0)
            return np.where(heard >= time, goals, formers[latest])

        places = np.full((len(_DELAYS), len(goals)), self.place)
        air = np.full_like(places, self.airspeed * np.exp(1j * np.angle(through_air)))
        most, radii = _TURN_SHARES * limits.turn_rate, _RADIUS_SHARES * limits.radius
        present = self.motion.turn_rate * abs(self.motion.velocity) / self.airspeed
        turns = np.clip(np.full(places.shape, present), -most, most)
        # Of the old bank, so much is left at a step's end, and so much on average.
        left = math.exp(-step / ROLL_TIME)
        mean_left, tracks = (1 - left) * ROLL_TIME / step, []
        for index in range(math.ceil(_FORECAST_TURN / limits.turn_rate / step)):
            # The law is asked halfway through the step, or its delay would be the step's.
            velocities = air * np.exp(0.5j * step * turns) + self.wind
            middles = places + step / 2 * (air + self.wind)
            is_heard = self.motion.time + index * step >= time + MOST_DELAY
            aims = (
                goals[None, None]
                if is_heard
                else np.array([obeyed((index + part) * step) for part in (0.25, 0.75)])
            )
            rates = _sideways(middles - aims, velocities, radii) / self.airspeed
            wanted = np.clip(rates, -most, most).mean(axis=0)
            half = np.exp(0.5j * step * (wanted + (turns - wanted) * mean_left))
            places = places + step * (air * half + self.wind)
            air, turns = air * half * half, wanted + (turns - wanted) * left
            tracks.append(places)
        tracks += [goals + radii * point for point in _RING]
        return np.transpose(tracks, (2, 1, 0))


def forecast_step(limits: Limits) -> float:
    return min(1.0, 0.45 / limits.turn_rate)


def _sideways(offsets: Places, velocities: Places, radius: Array | float) -> Array:
    """The acceleration to the left, for planes that are so far from their goals."""
    distances = np.maximum(np.abs(offsets), 1e-9)
    # Outwards, and anticlockwise.
    polar = velocities * offsets.conj() / distances
    off_course = np.clip(np.angle(-polar.conj()), -np.pi / 2, np.pi / 2)
    towards = 2 * _DAMPING * _FREQUENCY * np.abs(velocities) * np.sin(off_course)
    if not np.any(radius):
        return towards
    spring = _FREQUENCY**2 * (distances - radius) + 2 * _DAMPING * _FREQUENCY * polar.real
    # While it leaves the wrong way round, the spring would turn it further that way.
    spring = np.where((polar.real > 0) & (polar.imag > 0), np.maximum(spring, 0), spring)
    around = -spring - polar.imag**2 / np.maximum(distances, radius / 2)
    return np.where(distances > radius, np.maximum(towards, around), around)
