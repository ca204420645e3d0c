"""The road plane as a fixed camera sees it."""

from dataclasses import dataclass

import numpy as np

from trackers_ros.arrays import Array
from trackers_ros.geometry.boxes import footprints
from trackers_ros.geometry.camera import Camera
from trackers_ros.geometry.mount import Mount

FARTHEST = 2000.0
"""Metres at which what lies on or above the horizon is placed."""


@dataclass(frozen=True)
class RoadView:
    """Places are (x, y) in the vehicle frame, whose origin is on the road below the camera."""

    camera: Camera
    mount: Mount

    def places(self, pixels: Array, height: float = 0.0) -> Array:
        """Where the pixels' rays are `height` metres above the road."""
        rays = self.mount.directions(self.camera.rays(np.asarray(pixels, dtype=float)))
        drop = self.mount.height - height
        return self.mount.position[:2] + rays[..., :2] * drop / np.maximum(-rays[..., 2:], abs(drop) / FARTHEST + 1e-9)

    def pixels(self, places: Array, height: Array | float = 0.0) -> Array:
        points = self.mount.to_camera(np.concatenate([places, places[..., :1] * 0 + height], axis=-1))
        return self.camera.pixels(points[..., :2] / np.maximum(points[..., 2:], 0.1))

    def pixels_a_metre(self, places: Array) -> Array:
        depths = self.mount.to_camera(np.concatenate([places, places[..., :1] * 0], axis=-1))[..., 2]
        return self.camera.focal_x / np.maximum(depths, 0.1)

    def shows(self, pixels: Array) -> Array:
        return ((pixels >= 0) & (pixels <= (self.camera.width, self.camera.height))).all(axis=-1)

    def boxes(self, poses: Array, size: tuple[float, float, float]) -> Array:
        """The image boxes of cars of this size at poses (x, y, yaw), whose roofs are smaller than their bodies."""
        rings = [
            self.pixels(footprints(poses, np.multiply(size, share)), size[2] * up)
            for share, up in ((0.95, 0), (0.75, 1))
        ]
        corners = np.concatenate(rings, axis=-2)
        return np.concatenate([corners.min(axis=-2), corners.max(axis=-2)], axis=-1)
