"""The camera's height, pitch and roll, from the floor in a depth image."""

import math
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.geometry.mount import Mount

_MOST_POINTS, _FEWEST_POINTS, _TRIALS = 800, 40, 120
_TOLERANCE = 0.04  # of the camera's height, by which a point of the floor may lie off the plane
_BENEATH, _BENEATH_COST = 0.25, 3  # so far down, as a share of that height, a point shows that the plane is a table's
_TILT = 0.6  # rad from the expected normal; a wall is further
_TRIPLES = np.random.default_rng(0).random((3, _TRIALS))


@dataclass(frozen=True)
class Floor:
    """In metres and radians. `deviation` is that of the angles, and of the height as a share."""

    height: float
    pitch: float
    roll: float
    deviation: float


def find_floor(points: Array, expected: Mount) -> Floor | None:
    """By RANSAC. `points` are in the camera's axes.

    A plane is the vector p with p · x = 1: the downward normal over the height.
    """
    down = -expected.rotation[2]
    points = points[points @ down > 0]
    points = points[:: len(points) // _MOST_POINTS + 1]
    if len(points) < _FEWEST_POINTS:
        return None
    # They come row by row, and the floor is likeliest in the last rows.
    a, b, c = points[((1 - _TRIPLES**2) * (len(points) - 1)).astype(int)]
    normals = np.cross(b - a, c - a)
    planes = normals / ((normals * a).sum(axis=1, keepdims=True) + 1e-12)
    planes = planes[planes @ down > math.cos(_TILT) * np.linalg.norm(planes, axis=1)]
    if not len(planes):
        return None
    misses = planes @ points.T - 1
    scores = (np.abs(misses) < _TOLERANCE).sum(axis=1) - _BENEATH_COST * (misses > _BENEATH).sum(axis=1)
    if scores.max() < _FEWEST_POINTS:
        return None
    plane = planes[scores.argmax()]
    for tolerance in (_TOLERANCE, _TOLERANCE, _TOLERANCE / 2):
        on = points[np.abs(points @ plane - 1) < tolerance]
        rays = on / on[:, 2:]  # the noise is even in inverse depth
        covariance = np.linalg.inv(rays.T @ rays + 1e-9 * np.eye(3))
        plane = covariance @ (rays.T @ (1 / on[:, 2]))
    # A strip across a wall also fits a level plane, but leaves its tilt open.
    if len(on) < _FEWEST_POINTS or np.linalg.eigvalsh(np.cov(on.T))[1] * (plane @ plane) < (3 * _TOLERANCE) ** 2:
        return None
    height, misfit = 1 / float(np.linalg.norm(plane)), float(np.std(rays @ plane - 1 / on[:, 2]))
    right, lower, forward = (plane * height).tolist()
    deviation = math.hypot(0.005, 3 * misfit * height * math.sqrt(covariance.trace()))
    return Floor(height, math.asin(forward), math.atan2(right, lower), deviation)
