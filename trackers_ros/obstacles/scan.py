"""The rays that a planner takes as it takes a lidar's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount
from trackers_ros.tracking.track import Track

DEGREE = math.pi / 180


@dataclass(frozen=True, eq=False)
class Scan:
    """Rays from the vehicle frame's origin, a degree apart. `bearings` are in radians, and rise to the left.

    Each of the `ranges` is the metres to the nearest thing that stands out of the ground, `inf` if the ray was seen to
    be clear up to `max_range`, and `nan` if it is not known.
    """

    bearings: Array
    ranges: Array
    max_range: float

    @property
    def points(self) -> Array:
        """The returns in the vehicle frame, shape (n, 2)."""
        hit = np.isfinite(self.ranges)
        return self.ranges[hit, None] * np.column_stack([np.cos(self.bearings[hit]), np.sin(self.bearings[hit])])


def bearings_in_view(camera: Camera, mount: Mount) -> Array:
    """The whole degrees between the image's left and right borders, in radians."""
    (left, _), (right, _) = camera.rays(np.array([[0, camera.centre_y], [camera.width - 1, camera.centre_y]])).tolist()
    first, last = ((mount.yaw - math.atan(side)) / DEGREE for side in (right, left))
    return np.arange(math.ceil(first), max(math.floor(last), math.ceil(first)) + 1) * DEGREE


def footprint_ranges(bearings: Array, tracks: Sequence[Track], growth: float = 1) -> Array:
    """Where each ray enters the first of the tracks' footprints, grown by a factor; or infinity."""
    if not tracks:
        return np.full(len(bearings), np.inf)
    x, y, yaw, length, width = np.array([(*each.state[:3], *each.size[:2]) for each in tracks]).T[..., None]
    origin, rays = -(x + 1j * y) * np.exp(-1j * yaw), np.exp(1j * (bearings - yaw))
    enters, leaves = [], []
    for start, step, side in ((origin.real, rays.real + 1e-12, length), (origin.imag, rays.imag + 1e-12, width)):
        middle, half = -start / step, growth * side / 2 / np.abs(step)
        enters.append(middle - half)
        leaves.append(middle + half)
    entry = np.maximum(*enters)
    return np.where((entry > 0) & (entry <= np.minimum(*leaves)), entry, np.inf).min(axis=0)
