"""Images through an ideal lens, and the camera's motion between two of them to a fraction of a pixel."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from trackers_ros import _core
from trackers_ros.arrays import Array, Image, Indices
from trackers_ros.egomotion.motion import EgoMotion
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import body_rotation
from trackers_ros.geometry.picture import Picture, working_level

_CORNER_NOISE = 0.4  # px
_ROBUST_SCALES = 10, 4, 1.5, 1  # of Cauchy weights, in units of that noise
# Of the ego-motion's roll, pitch, yaw, bearing and slope between two views, in radians.
_PRIOR = np.array([0.01, 0.005, 0.005, 0.02, 0.01])


@dataclass(frozen=True, eq=False)
class View:
    """A small `raw` image, the `maps` that show it through the ideal `camera`, and where it was taken.

    `raw_free` is zero where it shows no still scene. `corner_rays` are unit vectors in the camera's axes. Most views
    are never searched, so they are rectified on demand.
    """

    ego: EgoMotion
    camera: Camera
    raw: Image
    raw_free: Image
    maps: tuple[Array, Array] | None
    corner_ids: Indices
    corner_rays: Array

    @cached_property
    def grey(self) -> Image:
        return cv2.remap(self.raw, *self.maps, cv2.INTER_LINEAR) if self.maps else self.raw

    @cached_property
    def free(self) -> Image:
        return cv2.remap(self.raw_free, *self.maps, cv2.INTER_NEAREST) if self.maps else self.raw_free

    @property
    def rotation(self) -> Array:
        """From the camera's axes into the ground-fixed ones."""
        return body_rotation(self.ego.pose.yaw, 0, 0) @ self.ego.mount.rotation

    @cached_property
    def position(self) -> Array:
        return np.append(self.ego.pose.to_parent(self.ego.mount.position[:2]), 0)

    def distance(self, other: "View") -> float:
        return math.dist(self.position, other.position)


class Rectifier:
    """Makes the views of one camera."""

    def __init__(self, camera: Camera) -> None:
        self.source, self._level = camera, working_level(camera.width)
        scale = 2**self._level
        pinhole = (value / scale for value in (camera.focal_x, camera.focal_y, camera.centre_x, camera.centre_y))
        self.camera = ideal = Camera(-(-camera.width // scale), -(-camera.height // scale), *pinhole)
        self._maps: tuple[Array, Array] | None = None
        if any(camera.distortion):
            to_rays = np.linalg.inv(ideal.matrix)[:, [1, 0, 2]]
            self._maps = _core.project_grid(camera.packed, to_rays, rows=ideal.height, columns=ideal.width, scale=scale)

    def view(
        self, picture: Picture, ego: EgoMotion, corners: tuple[Indices, Array], wanted: Image, boxes: Array
    ) -> View:
        """`wanted` covers the image at any size, and is zero where not to look. `boxes` are those of road users."""
        grey = picture.grey(self._level)
        free = cv2.resize(wanted, grey.shape[::-1], interpolation=cv2.INTER_NEAREST)
        for left, top, right, bottom in np.maximum(boxes / 2**self._level + (-2, -2, 3, 3), 0).astype(int):
            free[top:bottom, left:right] = 0
        rays = np.column_stack([self.source.rays(corners[1]), np.ones(len(corners[0]))])
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        return View(ego, self.camera, grey, free, self._maps, corners[0], rays)


@dataclass(frozen=True, eq=False)
class Baseline:
    """A point x of the later camera is at `rotation` x + `translation` in the earlier one's axes, in metres.

    `error` is the deviation in radians that the rotation leaves in a ray.
    """

    rotation: Array
    translation: Array
    error: float


def baseline(earlier: View, later: View) -> Baseline:
    """The ego-motion gives its length, and the corners that both views have refine the rest."""
    step = later.position - earlier.position
    axes = body_rotation(math.atan2(step[1], step[0]), 0, 0)  # the first is along the travel
    into_axes = axes.T @ earlier.rotation
    _, first, second = np.intersect1d(earlier.corner_ids, later.corner_ids, assume_unique=True, return_indices=True)
    before, after = earlier.corner_rays[first] @ into_axes.T, later.corner_rays[second]
    rotation: Array = axes.T @ later.rotation
    direction, total = np.array([1.0, 0, 0]), np.zeros(5)
    noise, precision = _CORNER_NOISE / later.camera.focal_x, np.diag(_PRIOR**-2)
    for scale in _ROBUST_SCALES:
        misses, rows, _ = _core.epipolar_residuals(before, after, rotation, direction, softening=0.01)
        weighted = rows.T / (noise**2 + (misses / scale) ** 2)
        covariance = np.linalg.inv(precision + weighted @ rows)
        change = -covariance @ (weighted @ misses + precision @ total)
        total += change
        rotation, direction = cv2.Rodrigues(change[:3])[0] @ rotation, np.array([1, *total[3:]])
    translation = into_axes.T @ direction * np.linalg.norm(step) / np.linalg.norm(direction)
    return Baseline(into_axes.T @ rotation, translation, math.sqrt((covariance[1, 1] + covariance[2, 2]) / 2))
