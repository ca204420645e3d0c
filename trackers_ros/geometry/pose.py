"""Poses in the road plane."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array


def wrap(angles: Array | float) -> Array:
    """Angles in radians, brought into [-pi, pi)."""
    return _core.wrap_angles(np.asarray(angles))


def turn(vectors: Array, angles: Array | float) -> Array:
    """Planar vectors, shape (..., 2), turned to the left."""
    cos, sin = np.cos(angles), np.sin(angles)
    x, y = vectors[..., 0], vectors[..., 1]
    return np.stack([cos * x - sin * y, sin * x + cos * y], axis=-1)


@dataclass(frozen=True)
class Pose:
    """Where a frame lies in its parent, in metres and radians."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    @property
    def rotation(self) -> Array:
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return np.array([[cos, -sin], [sin, cos]])

    def to_parent(self, points: Array) -> Array:
        return points @ self.rotation.T + (self.x, self.y)

    def to_local(self, points: Array) -> Array:
        return (points - (self.x, self.y)) @ self.rotation

    def moved(self, forward: float, left: float) -> "Pose":
        """By so many metres along its own axes."""
        shift = complex(forward, left) * cmath.rect(1, self.yaw)
        return Pose(self.x + shift.real, self.y + shift.imag, self.yaw)

    def driven(self, forward: float, left: float, yaw_rate: float, duration: float) -> "Pose":
        """The pose after `duration` seconds on an arc, at a steady velocity in its own axes."""
        half_turn = yaw_rate * duration / 2
        shortening = math.sin(half_turn) / half_turn if half_turn else 1
        chord = complex(forward, left) * cmath.rect(duration * shortening, self.yaw + half_turn)
        return Pose(self.x + chord.real, self.y + chord.imag, float(wrap(self.yaw + 2 * half_turn)))
