"""Drones that obey velocity commands, and the law that steers them to a goal.

Positions are (k, 3) in the map frame, and headings (k,) in radians from x towards y. A command is
(forward, left, up, turn) in the drone's own frame, as in a `geometry_msgs/Twist`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.motion import Motion
from kfgp_ros.parameters import Parameters

# The follower closes a gap in this time. Commands that come up to half of it late do no harm.
RESPONSE_TIME = 1.0
# A drone this far below its least altitude may still touch the ground if it leans.
_TAKE_OFF_GAP = 10.0
_SIDEWAYS = 9.81  # m/s², in a bank of 45°, which is as far as autopilots go unless told


@dataclass(frozen=True)
class Limits:
    speed: float
    turn_rate: float
    climb_rate: float
    min_speed: float = 0.0  # above 0 it is a plane, and its speeds are through the air

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "Limits":
        speed, turn_rate, climb_rate, least = (
            parameters[f"follower.{name}"]
            for name in ("max_speed", "max_turn_rate", "max_climb_rate", "min_speed")
        )
        if least > speed:
            raise ValueError(
                f"follower.min_speed is {least:g}, above follower.max_speed, {speed:g}"
            )
        return cls(
            speed, min(turn_rate, _SIDEWAYS / speed) if least else turn_rate, climb_rate, least
        )

    @property
    def hovers(self) -> bool:
        return not self.min_speed

    @property
    def radius(self) -> float:
        """Of the circle that a plane flies about its goal; 0 for a drone that hovers.

        It is twice the tightest, and so can be held downwind in a wind of 0.4 times the speed.
        """
        return 0.0 if self.hovers else 2 * self.speed / self.turn_rate

    @property
    def swerve(self) -> float:
        """A bound on how far a drone strays from the line to its goal, or a plane from its goal."""
        return 1.4 * self.radius or self.speed * max(1 / self.turn_rate, RESPONSE_TIME) / 2

    def applied_to(self, commands: Array) -> Array:
        """The nearest (k, 4) commands that a drone can fly."""
        speeds = np.hypot(commands[:, :1], commands[:, 1:2])
        level = commands[:, :2] * (self.speed / np.maximum(speeds, self.speed))
        if not self.hovers:
            level = np.clip(commands[:, :2], [self.min_speed, 0], [self.speed, 0])
        rates = np.array([self.climb_rate, self.turn_rate])
        return np.hstack([level, np.clip(commands[:, 2:], -rates, rates)])


@dataclass(frozen=True)
class Fleet:
    positions: Array
    headings: Array
    motions: tuple[Motion | None, ...] = ()  # over the ground, which is what planes are steered by

    def moved(self, commands: Array, duration: float, wind: Array | float = 0.0) -> "Fleet":
        """After flying the arcs that these commands describe, through air that moves so."""
        forward, left, up, turn = commands.T * duration
        chord = (forward + 1j * left) * np.sinc(turn / (2 * np.pi))
        step = chord * np.exp(1j * (self.headings + turn / 2))
        steps = np.column_stack([step.real, step.imag, up])
        return Fleet(self.positions + steps + wind * duration, wrapped(self.headings + turn))


def steer(fleet: Fleet, goals: Array, limits: Limits) -> Array:
    """(k, 4) commands that turn each drone to its goal, slower while it faces elsewhere."""
    offsets = goals - fleet.positions
    distances = np.hypot(offsets[:, 0], offsets[:, 1])
    # At its goal a drone would otherwise spin after every rounding error.
    under_way = distances > 0.01 * limits.speed * RESPONSE_TIME
    errors = under_way * wrapped(bearings(offsets) - fleet.headings)
    cruise = under_way * np.minimum(distances / RESPONSE_TIME, limits.speed)
    forward = cruise * np.maximum(np.cos(errors), 0) ** 2
    rates = np.column_stack([offsets[:, 2], 1.5 * errors]) / RESPONSE_TIME
    return limits.applied_to(np.column_stack([forward, 0 * forward, rates]))


def lifted(position: Array, goal: Array, min_altitude: float) -> Array:
    """The goal, no lower than `min_altitude`; from far below that, the point straight above."""
    x, y, z = position if position[2] < min_altitude - _TAKE_OFF_GAP else goal
    return np.array([x, y, max(z, min_altitude)])


def leaning(command: Array, orientation: tuple[float, ...]) -> Array:
    """A level command in the frame of a drone with this (x, y, z, w) quaternion.

    Else "forward" would point at the ground whenever the drone speeds up.
    """
    if not any(orientation):
        return command
    attitude = Rotation.from_quat(orientation)
    level = Rotation.from_rotvec([0.0, 0.0, bearings(attitude.apply([1.0, 0.0, 0.0]))])
    return np.append((attitude.inv() * level).apply(command[:3]), command[3])


def bearings(offsets: Array) -> Array:
    return np.arctan2(offsets[..., 1], offsets[..., 0])


def wrapped(angles: Array) -> Array:
    """Within ±π."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def in_space(vectors: Array, rest: Array | float = 0.0) -> Array:
    """(..., d) vectors as (..., 3), with the axes that they lack taken from `rest`."""
    full = np.zeros((*vectors.shape[:-1], 3)) + rest
    full[..., : vectors.shape[-1]] = vectors
    return full


def time_to_meet(offsets: Array, wind: Array, limits: Limits) -> Array:
    """How long a drone needs to reach points that are (n, 3) away and drift; inf if it cannot.

    The least T ≥ 0 with |offset + wind T| = speed T in the plane, or the climb's if that is longer.
    """
    squared, along = (offsets[:, :2] ** 2).sum(axis=1), offsets[:, :2] @ wind[:2]
    discriminant = along**2 + (limits.speed**2 - wind[:2] @ wind[:2]) * squared
    closing = np.sqrt(np.maximum(discriminant, 0)) - along
    level = np.where(squared > 0, np.inf, 0.0)
    np.divide(squared, closing, out=level, where=(discriminant >= 0) & (closing > 0))
    return np.maximum(level, np.abs(offsets[:, 2]) / limits.climb_rate)
